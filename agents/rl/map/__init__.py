"""The `map` policy, which has one logit for each cell of the retinal image."""

import gymnasium as gym

from cbenv.task.gaze_env import GazeEnv, gaze_env
from cbenv.task.lookup import task_id
from cbenv.task.registry import CHANGE_BLINDNESS, FLICKER, without_tier

from ..bare_network import cue_keys
from ..interface import Policy, SB3Policy, check_has_retina
from .network import NumpyMapNetwork, spread_of


class RetinalMapPolicy(Policy):
    """A small convolutional network gives a priority map over the retinal image. It has no memory.

    1. Eight filters read each cell. Eight more read its difference from the other image, the earlier moment or the
       target, scaled down as the noise grows.
    2. Two 3 x 3 layers of 16 channels follow, with a positional encoding of where each cell looks.
    3. The log of a cell's area on the display is added, so an untrained policy is the `random` agent.

    On `Flicker`, `HeldGaze` makes each action last one cycle of the display, so it needs no memory there either.
    """

    bare_network = NumpyMapNetwork
    _default_for = GazeEnv

    @classmethod
    def wrap(cls, env: gym.Env) -> gym.Env:
        check_has_retina(env)
        return super().wrap(env)

    @classmethod
    def sb3_policy(cls, env: gym.Env) -> SB3Policy:
        from .policy import PriorityMapPolicy

        settings = {
            "spread": spread_of(gaze_env(env).retina),
            "direct": without_tier(task_id(env)) in (CHANGE_BLINDNESS, FLICKER),
            "cues": cue_keys(env.observation_space),
        }
        return PriorityMapPolicy, settings

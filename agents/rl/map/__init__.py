"""The `map` policy, which has one logit for each cell of the retinal image."""

from typing import Any

import gymnasium as gym

from cbenv.task.gaze_env import GazeEnv, gaze_env
from cbenv.task.lookup import task_id
from cbenv.task.registry import CHANGE_BLINDNESS, FLICKER

from ..interface import Policy, check_has_retina
from ..numpy_network import cue_keys
from .network import NumpyMapNetwork, spread_of


class RetinalMapPolicy(Policy):
    """A small convolutional network gives a priority map over the retinal image. It has no memory."""

    numpy_network = NumpyMapNetwork

    @classmethod
    def wrap(cls, env: gym.Env) -> gym.Env:
        check_has_retina(env)
        return super().wrap(env)

    @classmethod
    def sb3_policy(cls, env: gym.Env) -> tuple[Any, dict]:
        from .policy import PriorityMapPolicy

        settings = {
            "spread": spread_of(gaze_env(env).retina),
            "direct": task_id(env) in (CHANGE_BLINDNESS, FLICKER),
            "cues": cue_keys(env.observation_space),
        }
        return PriorityMapPolicy, settings

    @classmethod
    def _is_default(cls, env: gym.Env) -> bool:
        return isinstance(env.unwrapped, GazeEnv)

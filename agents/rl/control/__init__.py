"""The `control` policy, which looks and works the buttons in `PlatformerControl`."""

import gymnasium as gym

from cbenv.core import InputError
from cbenv.core.agent import CONTROL_GRID
from cbenv.platformer.envs import PlatformerControlEnv
from cbenv.platformer.physics import WALK
from cbenv.wrappers import GazeGrid

from ..interface import Policy, Recipe, SB3Policy, check_has_retina
from .surroundings import NumpyControlNetwork
from .wrappers import FollowPlayer


class PlayerPolicy(Policy):
    """It remembers a window around the player, looks, and works the buttons of PlatformerControl.

    It cuts 120 x 120 pixels from its retina, and reads ground, blocks, enemies and motion in cells of 8 pixels. Two
    layers of 128 units choose the buttons, and a round priority map beside the player.
    """

    remembers = True
    bare_network = NumpyControlNetwork
    _default_for = PlatformerControlEnv
    _recipe = Recipe(
        steps=2_000_000,
        gamma=0.9,
        learning_rate=1e-3,
        entropy_bonus=0.03,
        envs=64,
        steps_an_update=4096,
        batch_size=256,
        epochs=4,
    )

    @classmethod
    def wrap(cls, env: gym.Env) -> gym.Env:
        check_has_retina(env)
        task = env.unwrapped
        if not isinstance(task, PlatformerControlEnv):
            raise InputError("this policy plays PlatformerControl alone; choose another --policy")
        env = FollowPlayer(env, WALK * task.frames_per_step)
        return GazeGrid(env, CONTROL_GRID)

    @classmethod
    def sb3_policy(cls, env: gym.Env) -> SB3Policy:
        from .policy import ControlPolicy

        return ControlPolicy, {}

"""The policy that looks and works the buttons in `PlatformerControl`."""

from typing import Any

import gymnasium as gym

from cbenv.core.agent import CONTROL_GRID
from cbenv.core.errors import InputError
from cbenv.platformer.envs import PlatformerControlEnv
from cbenv.platformer.physics import WALK
from cbenv.wrappers import GazeGrid

from ..interface import Policy, Recipe, check_has_retina
from .network import PlayerTwin
from .wrappers import FollowPlayer


class PlayerPolicy(Policy):
    """It remembers a window around the player, looks, and works the buttons of PlatformerControl."""

    remembers, twin = True, PlayerTwin

    @classmethod
    def wrap(cls, env: gym.Env) -> gym.Env:
        check_has_retina(env)
        if not isinstance(task := env.unwrapped, PlatformerControlEnv):
            raise InputError("this policy plays PlatformerControl alone; choose another --policy")
        return GazeGrid(FollowPlayer(env, WALK * task.frames_per_step), CONTROL_GRID)

    @classmethod
    def sb3_policy(cls, env: gym.Env) -> tuple[Any, dict[str, Any]]:
        from .policy import ControlPolicy

        return ControlPolicy, {}

    @classmethod
    def recipe(cls, env_id: str) -> Recipe:
        updates = {"envs": 64, "steps_an_update": 4096, "batch_size": 256, "epochs": 4}
        return Recipe(steps=2_000_000, gamma=0.9, learning_rate=1e-3, entropy_bonus=0.03, **updates)  # type: ignore[arg-type]

    @classmethod
    def _is_default(cls, env: gym.Env) -> bool:
        return isinstance(env.unwrapped, PlatformerControlEnv)

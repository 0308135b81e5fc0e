"""Stable-Baselines3's own network, on our tasks or on any game under `Foveate`."""

from typing import Any

import gymnasium as gym

from cbenv.core import InputError
from cbenv.wrappers import Foveate, GazeGrid, StackViews
from cbenv.wrappers.foveate import foveate_in

from .interface import Policy, Recipe, SB3Policy, held_for_a_cycle, keys_of

_SMALLEST_VIEW = 36
"""The CNN's three layers cannot shrink a smaller image."""


class StockCNN(Policy):
    """Stable-Baselines3's usual CNN, which chooses a cell of the display."""

    _default_for = Foveate
    _track = "reward"
    _recipe = Recipe(
        gamma=0.99,
        gae_lambda=0.95,
        learning_rate=5e-4,
        envs=8,
        steps_an_update=1024,
        batch_size=256,
        epochs=4,
    )
    """These are close to PPO's settings for Atari (Schulman et al. 2017), which need millions of steps."""

    @classmethod
    def wrap(cls, env: Any) -> gym.Env:
        if "retina" in keys_of(env):
            size = env.observation_space["retina"].shape[1::-1]
            if min(size) < _SMALLEST_VIEW:
                raise InputError(f"the CNN cannot take a retina of {size}; give retina_size={_SMALLEST_VIEW} or more")
        if foveate_in(env):
            return env
        return GazeGrid(held_for_a_cycle(env))

    @classmethod
    def sb3_policy(cls, env: gym.Env) -> SB3Policy:
        return "MultiInputPolicy", {}


class StackedCNN(StockCNN):
    """The same CNN, on its last four views."""

    remembers = True

    @classmethod
    def wrap(cls, env: gym.Env) -> gym.Env:
        return StackViews(super().wrap(env), 4)

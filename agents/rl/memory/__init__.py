"""The `memory` policy, which remembers where it has looked, and what it saw there."""

from dataclasses import replace
from typing import Any

import gymnasium as gym
import numpy as np

from cbenv.core import Array
from cbenv.task import registry
from cbenv.task.gaze_env import GazeEnv
from cbenv.task.lookup import task_id
from cbenv.wrappers import GazeGrid

from ..bare_network import cue_keys
from ..interface import FINDING_CHANGES, Policy, Recipe, SB3Policy, check_has_retina, held_for_a_cycle
from .memory import NumpyMemoryNetwork
from .mosaic import COLORS
from .wrappers import Remember

_STILL = (registry.CHANGE_BLINDNESS, registry.VISUAL_SEARCH, registry.FREE_VIEWING)
_GREY_SHARE = 0.25


def kept_share(env: gym.Env) -> float:
    """Choose the share of the memory that outlasts each look. It is less where the picture moves."""
    env_id = registry.without_tier(task_id(env))
    if env_id in _STILL or env_id == registry.FLICKER:
        return 1.0
    return 0.2 if env_id == registry.PLATFORMER else 0.8


class MosaicPolicy(Policy):
    """It pieces its views together on the display, and gives a priority map over that.

    Its channels are made by fixed rules from all the looks so far:

    - a mosaic of its views, each weighted by the retina's sharpness and noise;
    - each cell's color, edges and contrast, and its match to the target or difference between the images;
    - each cell's nearness to earlier fixations, and the length, direction and turn of a saccade to it.

    In a game, where the picture moves, the memory decays to a fifth at each look.
    """

    remembers = True
    bare_network = NumpyMemoryNetwork
    _default_for = GazeEnv

    @classmethod
    def wrap(cls, env: gym.Env) -> gym.Env:
        check_has_retina(env)
        cues = cue_keys(env.observation_space)
        wrapper = Remember(held_for_a_cycle(env), kept_share(env), cues, alert=True)
        return GazeGrid(wrapper, wrapper.memory_grid)

    @classmethod
    def sb3_policy(cls, env: gym.Env) -> SB3Policy:
        from .policy import MemoryPolicy

        return MemoryPolicy, {"cues": cue_keys(env.observation_space)}

    @classmethod
    def recipe(cls, env_id: str) -> Recipe:
        if env_id in _STILL:  # Memory has done much of the work there, so a few updates are enough.
            return replace(FINDING_CHANGES, steps=20_000, steps_an_update=1024)
        return super().recipe(env_id)

    @classmethod
    def augment(cls, observations: Any, actions: Array, rng: np.random.Generator) -> tuple:
        """Make some observations grey, and mirror half of the batches.

        A cell takes the channels that say where it is along with it, so people's bias to one side is still learned.
        """
        memory = observations["memory"]
        is_grey = rng.random(len(memory)) < _GREY_SHARE
        memory[is_grey, ..., COLORS] = 0
        if rng.random() < 0.5:
            return observations, actions

        for key in observations.keys() & {"memory", "alerts"}:
            observations[key] = np.flip(observations[key], 2).copy()
        columns = memory.shape[2]
        return observations, actions + columns - 1 - 2 * (actions % columns)

"""The policy that remembers where it has looked, and what it saw there."""

from dataclasses import replace
from typing import Any

import gymnasium as gym
import numpy as np

from cbenv.platformer.envs import PlatformerControlEnv
from cbenv.task.gaze_env import GazeEnv, gaze_env
from cbenv.task.lookup import task_id
from cbenv.task.registry import CHANGE_BLINDNESS, FLICKER, FREE_VIEWING, PLATFORMER, VISUAL_SEARCH
from cbenv.wrappers import GazeGrid

from ..interface import FINDING_CHANGES, Policy, Recipe, check_has_retina, held_for_a_cycle
from ..twin import cue_keys
from .memory import grid_for
from .network import MosaicTwin
from .scene_planes import COLORS
from .wrappers import Remember

_STILL = (CHANGE_BLINDNESS, VISUAL_SEARCH, FREE_VIEWING)
_ON_A_STILL_PICTURE = replace(FINDING_CHANGES, steps=20_000, steps_an_update=1024)
"""Memory has done much of the work there, so a few updates are enough."""
_KEPT = dict.fromkeys((*_STILL, FLICKER), 1.0) | {PLATFORMER: 0.2}
_GREY_SHARE = 0.25


def kept_share(env_id: str) -> float:
    """Of the memory, from each look to the next."""
    return _KEPT.get(env_id, 0.8)


class MosaicPolicy(Policy):
    """It pieces its views together on the display, and gives a priority map over that."""

    remembers, twin = True, MosaicTwin

    @classmethod
    def wrap(cls, env: gym.Env) -> gym.Env:
        check_has_retina(env)
        keeps, cues = kept_share(task_id(env)), cue_keys(env.observation_space)
        return GazeGrid(Remember(held_for_a_cycle(env), keeps, cues, alert=True), grid_for(gaze_env(env).retina))

    @classmethod
    def sb3_policy(cls, env: gym.Env) -> tuple[Any, dict[str, Any]]:
        from .policy import MemoryPolicy

        return MemoryPolicy, {"cues": cue_keys(env.observation_space)}

    @classmethod
    def recipe(cls, env_id: str) -> Recipe:
        return _ON_A_STILL_PICTURE if env_id in _STILL else super().recipe(env_id)

    @classmethod
    def augment(cls, observations: Any, actions: np.ndarray, rng: np.random.Generator) -> tuple[Any, np.ndarray]:
        """Some are made grey, and half the batches mirrored.

        A cell takes the channels that say where it is along with it, so people's bias to one side is still learned.
        """
        memory, columns = observations["memory"], observations["memory"].shape[2]
        memory[rng.random(len(memory)) < _GREY_SHARE, ..., COLORS] = 0
        if rng.random() < 0.5:
            return observations, actions
        mirrored = {key: observations[key][:, :, ::-1].copy() for key in observations.keys() & {"memory", "alerts"}}
        return observations | mirrored, actions + columns - 1 - 2 * (actions % columns)

    @classmethod
    def _is_default(cls, env: gym.Env) -> bool:
        return isinstance(env.unwrapped, GazeEnv) and not isinstance(env.unwrapped, PlatformerControlEnv)

"""Holding gaze while the agent goes on watching."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box

from ..core import Array, InputError, Observation, arguments
from ..task.gaze_env import Step
from .gaze_wrapper import GazeWrapper


class PacedGaze(GazeWrapper, gym.ObservationWrapper):
    """The agent sees every step, but chooses its gaze only once in `steps`. It first does so halfway through them.

    The observation gains `chooses`, which is 1 where the next action counts. On `Flicker`, four steps are one cycle of
    the display, so each choice follows a sight of both images.
    """

    def __init__(self, env: gym.Env, steps: int = 4):
        super().__init__(env, steps=steps)
        self.steps = arguments.whole("steps", steps, 2)
        if not isinstance(env.action_space, Box) or "gaze" not in self._inner_spaces:
            raise InputError("PacedGaze needs a task's own observation and action; put the other wrappers around it")
        self._declare_keys(chooses=Box(0, 1, (1,)))

    def reset(self, **kwargs: Any) -> tuple[Observation, dict]:
        observation, info = self.env.reset(**kwargs)
        self._begin(observation["gaze"])
        return self.observation(observation), info

    def step(self, action: Any) -> Step:
        return super().step(self._paced(action))  # type: ignore[return-value]

    def observation(self, observation: Observation) -> Observation:
        return observation | {"chooses": self._chooses()}

    def _begin(self, gaze: Array) -> None:
        self._taken = 0
        self._held = np.zeros(self.action_space.shape or (), np.float32)
        self._held[:2] = gaze

    def _paced(self, action: Any) -> Array:
        """Count a step, and give the action that it takes."""
        if chooses(self._taken, self.steps):
            self._held[:] = action
        self._taken += 1
        return self._held.copy()

    def _chooses(self) -> Array:
        return np.array([chooses(self._taken, self.steps)], np.float32)


def chooses(taken: int, steps: int) -> bool:
    """Whether `PacedGaze` heeds the action that follows so many steps of an episode."""
    return taken % steps == steps // 2

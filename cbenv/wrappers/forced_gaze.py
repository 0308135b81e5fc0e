"""Taking gaze out of an agent's hands."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym

from ..core import Array
from ..task.gaze_env import GazeEnv


class ForcedGaze(gym.Wrapper):
    """Moves gaze to `next_gaze(env)`, whatever the action says. Put it on a task, or on a game beneath `Foveate`.

    `env` is that task or `Foveate`, and gaze runs from -1 to 1. With `is_exact`, the points are someone's landings
    already, so a human eye goes to each with no delay or error of its own.
    """

    only_watches = True

    def __init__(
        self,
        env: gym.Env,
        next_gaze: Callable[[Any], Array],
        is_exact: bool = True,
    ):
        super().__init__(env)
        self._next_gaze = next_gaze
        self._is_exact = is_exact

    def imposed_gaze(self, env: Any) -> Array:
        """`Foveate` looks for this method beneath itself, since it may be one of the agent's own wrappers."""
        eye = env._viewer.eye
        if eye:
            eye.is_replayed = self._is_exact
        return self._next_gaze(env)

    def step(self, action: Any) -> Any:
        task = self.unwrapped
        if not isinstance(task, GazeEnv):
            return self.env.step(action)

        gaze = self.imposed_gaze(task)
        eye = task._viewer.eye
        total = 0.0
        while True:  # A saccade may outlast a step.
            observation, reward, terminated, _, info = self.env.step(gaze)
            total += float(reward)
            if terminated or not (eye and eye.is_in_flight):
                return observation, total, terminated, False, info

"""An agent that watches over another's shoulder, and says where it would look."""

from typing import Any

import gymnasium as gym
import numpy as np

from ..core import Agent, Array, InputError
from ..core.eye import ROUNDING_MS
from ..task.gaze_env import Options, gaze_env
from ..wrappers.forced_gaze import ForcedGaze
from .rollout import rollout
from .teacher_forcing import checked_priority


class Shadowed(gym.Wrapper):
    """A `teacher` follows each episode in a `twin` of the task, which may have another eye or show the game's state.

    The twin has the same seed and takes the same aims. So the teacher sees the same scene from the learner's gaze.
    """

    only_watches = True

    def __init__(self, env: gym.Env, teacher: Agent, twin: gym.Env):
        super().__init__(env)
        if env.action_space.shape != (2,):
            raise InputError("a teacher says only where to look, and this task also has answers or buttons")
        self._teacher = teacher
        self._twin = ForcedGaze(twin, lambda _: self._aim, is_exact=False)
        self._rng = np.random.default_rng()

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        self._twin.set_wrapper_attr(name, value, force=force)
        return self.env.set_wrapper_attr(name, value, force=force)

    def reset(self, *, seed: int | None = None, options: Options = None) -> Any:
        if seed is not None:
            self._rng = np.random.default_rng(seed)
        seed = int(self._rng.integers(2**32))
        observation, info = self.env.reset(seed=seed, options=options)
        self._aim = gaze_env(self.env).gaze
        self._rollout = rollout(self._teacher, self._twin, seed, options)
        self._steps = iter(self._rollout)
        next(self._steps)
        self._catch_up()
        return observation, info

    def step(self, action: Any) -> Any:
        result = self.env.step(action)
        self._aim = action
        self._catch_up()
        return result

    def advice(self, count: int) -> Array:
        """Draw gazes from the teacher's priority map. If it has none, each is its action."""
        priority = checked_priority(self._teacher)
        if priority is None or not priority.any():
            action = np.ravel(self._rollout.actions[-1])
            if action.dtype.kind != "f":
                raise InputError("the teacher has no priority map, and its action is no point; choose another")
            return np.tile(action[:2], (count, 1))

        cells = self._rng.choice(priority.size, count, p=priority.ravel() / priority.sum())
        rows, columns = np.unravel_index(cells, priority.shape)
        places = np.column_stack([columns, rows]) + self._rng.random((count, 2))
        return 2 * places / priority.shape[::-1] - 1

    def _catch_up(self) -> None:
        """Let the teacher watch until the end of the learner's present step."""
        task = gaze_env(self.env)
        twin = gaze_env(self._twin)
        end_ms = task.time_ms + task.step_ms
        while twin.time_ms + twin.step_ms < end_ms - ROUNDING_MS and not self._rollout.is_over:
            next(self._steps, None)

"""How long to look, as a further action."""

from typing import Any

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.agent import Observation
from ..core.errors import InputError
from ..task.gaze_env import Step
from .chain import game_in, mark_as_wrapped, shaping_wrappers, viewer_of
from .observations import retina_space


class FixationDuration(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """The action gains a last number, from -1 to 1, which chooses among 1 to `max_steps` steps of holding that gaze.

    The observation has the mean of the views of the last screen, and the largest transients. It goes on before any
    other wrapper, and a cell wrapper around it makes the duration a further whole number, from 0. Around
    `Foveate`, the game's own action is repeated for as long.
    """

    def __init__(self, env: gym.Env, max_steps: int = 4):
        gym.utils.RecordConstructorArgs.__init__(self, max_steps=max_steps)
        gym.Wrapper.__init__(self, env)
        self.max_steps, inner = arguments.whole("max_steps", max_steps, 2, 1000), env.action_space
        retina_space(self), viewer_of(env)
        self._is_game = bool(game := game_in(env))
        if game and game.conditions["gaze_model"]:
            raise InputError("FixationDuration has no gaze to hold, since gaze_model does the looking; leave out one")
        if shaping_wrappers(env)[-1:] not in ([], [game]):
            raise InputError("FixationDuration must be the innermost wrapper; put the others around it")
        if isinstance(inner, gym.spaces.MultiDiscrete):
            self.action_space = gym.spaces.MultiDiscrete([*inner.nvec, self.max_steps])
        else:
            self.action_space = gym.spaces.Box(-1, 1, (inner.shape[0] + 1,), np.float32)  # type: ignore[index]
        self.duration_numbers = ((2 * np.arange(self.max_steps, dtype=np.float32) + 1) / self.max_steps - 1)[:, None]
        """The number in the action for each duration."""
        mark_as_wrapped(self)

    def edge_map(self) -> None:
        """It passes gaze on as it is."""

    def steps_of(self, action: Any) -> int:
        count = self.action_space.shape[0]  # type: ignore[index]
        # A cell wrapper gives a game (x, y) in place of its cell.
        if np.shape(action) not in ((count,), (count + self._is_game,)) or np.isnan(action[-1]):
            raise ValueError(f"the action must lie in {self.action_space}, not {action!r:.80}")
        is_whole = isinstance(self.action_space, gym.spaces.MultiDiscrete)
        return (
            int(np.clip(action[-1] if is_whole else (action[-1] + 1) / 2 * self.max_steps, 0, self.max_steps - 1)) + 1
        )

    def step(self, action: Any) -> Step:
        total, looks = 0.0, LongLook(viewer_of(self))
        for _ in range(self.steps_of(action)):
            observation, reward, terminated, truncated, info = self.env.step(np.asarray(action)[:-1])
            total += float(reward)
            looks.add(observation)
            if terminated or truncated:
                break
        return observation | looks.seen(), total, terminated, truncated, info


class LongLook:
    """The steps of one held gaze, as one observation."""

    def __init__(self, task: Any):
        self._task = task
        self._source: Any = None, None
        self._views, self._transients = list[np.ndarray](), list[np.ndarray]()

    def add(self, observation: Observation) -> None:
        task = self._task
        screen, point = task._sights(), task._point
        if screen is not self._source[0] or point != self._source[1]:
            self._views = []
        self._views.append(observation["retina"])
        # A step that a saccade left no time in is plain grey, and belongs to no screen.
        self._source = (None, None) if task._eye and not task._eye.exposure_ms else (screen, point)
        self._transients += [observation["transients"]] if task._eye and "transients" in observation else []

    def seen(self) -> Observation:
        mean: Any = {"retina": (np.mean(self._views, axis=0, dtype=np.float32) + 0.5).astype(np.uint8)}
        return mean | ({"transients": np.max(self._transients, axis=0)} if self._transients else {})

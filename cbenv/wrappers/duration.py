"""How long to look, as a further action."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box, MultiDiscrete

from ..core import Array, InputError, Observation, arguments
from ..task.gaze_env import Step
from .chain import game_in, mark_as_wrapped, shaping_wrappers, viewer_of
from .gaze_wrapper import GazeWrapper


class FixationDuration(GazeWrapper):
    """The action gains a last number, from -1 to 1, which chooses among 1 to `max_steps` steps of holding that gaze.

    The observation has the mean of the views of the last screen, and the largest transients. It goes on before any
    other wrapper, and a cell wrapper around it makes the duration a further whole number, from 0. Around
    `Foveate`, the game's own action is repeated for as long.
    """

    def __init__(self, env: gym.Env, max_steps: int = 4):
        super().__init__(env, max_steps=max_steps)
        self.max_steps = arguments.whole("max_steps", max_steps, 2, 1000)
        self._retina_space()  # These two refuse an environment that has no retina or no gaze.
        viewer_of(env)
        game = game_in(env)
        self._is_game = bool(game)
        if game and game.conditions["gaze_model"]:
            raise InputError("FixationDuration has no gaze to hold, since gaze_model does the looking; leave out one")
        layers = shaping_wrappers(env)
        if layers and layers[-1] is not game:
            raise InputError("FixationDuration must be the innermost wrapper; put the others around it")

        inner: Any = env.action_space
        if isinstance(inner, MultiDiscrete):
            self.action_space = MultiDiscrete([*inner.nvec, self.max_steps])
        else:
            self.action_space = Box(-1, 1, (inner.shape[0] + 1,))
        durations = np.arange(self.max_steps, dtype=np.float32)[:, None]
        self.duration_numbers = (2 * durations + 1) / self.max_steps - 1
        """The number in the action for each duration."""
        mark_as_wrapped(self)

    def edge_map(self) -> None:
        """It needs none, since it passes gaze on as it is."""

    def steps_of(self, action: Any) -> int:
        """For how many steps this action holds gaze."""
        space: Any = self.action_space
        shapes = [space.shape]
        if self._is_game:  # A cell wrapper gives a game (x, y) in place of its cell.
            shapes.append((space.shape[0] + 1,))
        if np.shape(action) not in shapes or np.isnan(action[-1]):
            raise ValueError(f"the action must lie in {space}, not {action!r:.80}")

        choice = action[-1]
        if isinstance(space, Box):
            choice = (choice + 1) / 2 * self.max_steps
        return int(np.clip(choice, 0, self.max_steps - 1)) + 1

    def step(self, action: Any) -> Step:
        total = 0.0
        looks = LongLook(viewer_of(self))
        steps = self.steps_of(action)
        action = np.asarray(action)[:-1]
        for _ in range(steps):
            observation, reward, terminated, truncated, info = self.env.step(action)
            total += float(reward)
            looks.add(observation)
            if terminated or truncated:
                break
        return observation | looks.seen(), total, terminated, truncated, info


class LongLook:
    """Merges the steps of one held gaze into one observation. `env` is a task or a `Foveate`."""

    def __init__(self, env: Any):
        self._env = env
        self._screens = None
        self._point = None
        self._views: list[Array] = []
        self._transients: list[Array] = []

    def add(self, observation: Observation) -> None:
        viewer = self._env._viewer
        screens = self._env._screens()
        if screens is not self._screens or viewer.point != self._point:
            self._views = []
        self._views.append(observation["retina"])
        self._screens = screens
        self._point = viewer.point

        if viewer.eye and not viewer.eye.exposure_ms:
            self._screens = None  # A step that a saccade left no time in is plain grey, and shows no screen.
        if viewer.has_transients:
            self._transients.append(observation["transients"])

    def seen(self) -> Observation:
        mean = np.mean(self._views, axis=0, dtype=np.float32)
        seen: Any = {"retina": (mean + 0.5).astype(np.uint8)}
        if self._transients:
            seen["transients"] = np.max(self._transients, axis=0)
        return seen

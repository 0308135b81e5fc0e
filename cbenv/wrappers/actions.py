"""Other ways of saying where to look."""

from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.agent import Observation, control_action
from ..core.arguments import Size
from ..core.display import Display, checked_gaze
from ..core.errors import InputError
from ..task.gaze_env import Step, gaze_env
from .chain import mark_as_wrapped
from .layout import EdgeMap, Edges
from .observations import retina_space

CELL_SIDE = 4


class RelativeSaccades(gym.ActionWrapper, gym.utils.RecordConstructorArgs):
    """The action is a saccade from the present gaze. An action of 1 moves `max_amplitude_deg` along that axis."""

    def __init__(self, env: gym.Env, max_amplitude_deg: float = 15.0):
        gym.utils.RecordConstructorArgs.__init__(self, max_amplitude_deg=max_amplitude_deg)
        gym.ActionWrapper.__init__(self, env)
        if not isinstance(env.action_space, gym.spaces.Box):
            raise InputError(f"RelativeSaccades needs an action that is gaze alone, not {env.action_space}")
        display = gaze_env(env).display
        reach_px = arguments.positive("max_amplitude_deg", max_amplitude_deg) * display.pixels_per_degree
        self.reach = (2 * reach_px / np.array(display.size)).astype(np.float32)
        mark_as_wrapped(self)

    def action(self, action: Any) -> np.ndarray:
        has_button = np.shape(action) == self.action_space.shape == (3,)
        gaze = np.clip(gaze_env(self).gaze + checked_gaze(action[:2] if has_button else action) * self.reach, -1, 1)
        return np.append(gaze, np.float32(action[2])) if has_button else gaze

    def edge_map(self) -> EdgeMap:
        return partial(_after_saccades, self.reach)


class _Cells(gym.ActionWrapper, gym.utils.RecordConstructorArgs):
    """Where the environment has buttons, the action is (cell, buttons). The flicker task's one is 0 or 1."""

    def __init__(self, env: gym.Env, grid: Size):
        gym.utils.RecordConstructorArgs.__init__(self, grid=grid)
        gym.ActionWrapper.__init__(self, env)
        self.grid = arguments.size("grid", grid)
        cells, inner = self.grid[0] * self.grid[1], env.action_space
        self._is_control = isinstance(inner, gym.spaces.MultiDiscrete)
        choices = inner.nvec[-1] if isinstance(inner, gym.spaces.MultiDiscrete) else 2 * (inner.shape == (3,))
        self._has_buttons = bool(choices)
        self.action_space = gym.spaces.MultiDiscrete([cells, choices]) if choices else gym.spaces.Discrete(cells)

    @property
    def gaze_grid(self) -> Size:
        return self.grid

    def action(self, action: Any) -> np.ndarray:
        (columns, rows), numbers = self.grid, np.ravel(action)
        is_whole = numbers.size == 1 + self._has_buttons and numbers.dtype.kind in "iu"
        if not is_whole or not 0 <= numbers[0] < columns * rows:
            buttons = " and then the buttons" * self._has_buttons
            raise ValueError(f"the action is a cell number from 0 to {columns * rows - 1}{buttons}, not {action!r:.80}")
        gaze = self._gaze_at(cell_center(int(numbers[0]), self.grid))
        if self._is_control:
            return control_action(gaze, numbers[1])
        return np.append(gaze, np.float32(numbers[1])) if self._has_buttons else gaze

    def _gaze_at(self, shares: np.ndarray) -> np.ndarray:
        raise NotImplementedError


class GazeGrid(_Cells):
    """The action is a cell of a (columns, rows) grid over the display, numbered row by row."""

    def __init__(self, env: gym.Env, grid: Size = (16, 12)):
        super().__init__(env, grid)
        mark_as_wrapped(self)

    def _gaze_at(self, shares: np.ndarray) -> np.ndarray:
        return (2 * shares - 1).astype(np.float32)

    def edge_map(self) -> None:
        """Its cells are even in the action beneath."""


class RetinalCells(_Cells):
    """The action is a cell of a (columns, rows) grid over the retinal image. Gaze goes to what that cell shows.

    By default, a cell is 4 x 4 retinal pixels.
    """

    def __init__(self, env: gym.Env, grid: Size | None = None):
        width, height = gaze_env(env).retina.size
        super().__init__(env, (max(width // CELL_SIDE, 1), max(height // CELL_SIDE, 1)) if grid is None else grid)

    def _gaze_at(self, shares: np.ndarray) -> np.ndarray:
        env = gaze_env(self)
        return env.display.to_action(env.retina.to_display(shares * env.retina.size, env.display.to_pixels(env.gaze)))

    def edge_map(self) -> EdgeMap:
        return partial(_shown_by, gaze_env(self).retina)


class HeldGaze(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """Each action lasts `steps` steps. The observation gains `earlier_retina`, the view from halfway through.

    On `Flicker`, four steps are one cycle of the display, so the two views show the two images.
    """

    def __init__(self, env: gym.Env, steps: int = 4):
        gym.utils.RecordConstructorArgs.__init__(self, steps=steps)
        gym.Wrapper.__init__(self, env)
        self.steps = arguments.whole("steps", steps, 2)
        view, inner = retina_space(self), getattr(env.observation_space, "spaces", {})
        self.observation_space = gym.spaces.Dict({**inner, "earlier_retina": view})
        mark_as_wrapped(self)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, dict]:
        observation, info = self.env.reset(seed=seed, options=options)
        return observation | {"earlier_retina": observation["retina"].copy()}, info

    def step(self, action: Any) -> Step:
        total, views = 0.0, []
        for _ in range(self.steps):
            observation, reward, terminated, truncated, info = self.env.step(action)
            total += float(reward)
            views.append(observation["retina"])
            if terminated or truncated:
                break
        earlier = views[: self.steps // 2][-1].copy()
        return observation | {"earlier_retina": earlier}, total, terminated, truncated, info


def cell_center(cell: int, grid: Size) -> np.ndarray:
    """The middle of a cell, as shares of the width and the height."""
    row, column = divmod(cell, grid[0])
    return np.array([(column + 0.5) / grid[0], (row + 0.5) / grid[1]])


def _after_saccades(reach: np.ndarray, edges: Edges, gaze: np.ndarray) -> Edges:
    xs, ys = ((gaze[axis] + edges[axis].clip(-1, 1) * reach[axis]).clip(-1, 1) for axis in range(2))
    return xs, ys


def _shown_by(retina: Any, edges: Edges, gaze: np.ndarray) -> Edges:
    point, grid = Display(retina.display_size).to_pixels(gaze), (len(edges[0]) - 1, len(edges[1]) - 1)
    xs, ys = retina.display_edges(point, grid)
    return 2 * xs / retina.display_size[0] - 1, 2 * ys / retina.display_size[1] - 1

"""Other ways of saying where to look."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete

from ..core import Array, Display, InputError, Observation, Size, arguments
from ..core.action import answer_numbers
from ..core.agent import CONTROL_GRID
from ..core.display import cell_at, checked_gaze
from ..task.gaze_env import Step
from .chain import game_in, mark_as_wrapped, shaping_wrappers, viewer_of
from .gaze_wrapper import GazeWrapper
from .layout import EdgeMap, Edges

CELL_SIDE = 4


class RelativeSaccades(GazeWrapper, gym.ActionWrapper):
    """The action is a saccade from the present gaze. An action of 1 moves `max_amplitude_deg` along that axis.

    Where a game's gaze is a cell, the same grid is laid over the saccades, so that its middle cell holds gaze.
    """

    _cells: Size | None = None
    """The game's grid. It is set here too, for a user's subclass that an earlier release pickled."""

    def __init__(self, env: gym.Env, max_amplitude_deg: float = 15.0):
        super().__init__(env, max_amplitude_deg=max_amplitude_deg)
        self._cells = _game_grid(self)
        if not self._cells and not isinstance(env.action_space, Box):
            raise InputError(f"RelativeSaccades needs an action that is gaze alone, not {env.action_space}")
        display = viewer_of(env).display
        reach_px = arguments.positive("max_amplitude_deg", max_amplitude_deg) * display.pixels_per_degree
        reach = 2 * reach_px / np.array(display.size)
        self.reach = reach.astype(np.float32)
        """The longest saccade along each axis, in the units of gaze."""
        mark_as_wrapped(self)

    def reset(self, **kwargs: Any) -> tuple[Any, dict]:
        result = self.env.reset(**kwargs)
        game = game_in(self)
        if game and game._pixels.size is None:  # The shape of a rendering is known only now.
            width, height = game.display.size
            self.reach[1] = self.reach[0] * width / height
        return result

    def action(self, action: Any) -> Array:
        if self._cells:
            if action not in self.action_space:
                raise ValueError(f"the action must lie in {self.action_space}, not {action!r:.80}")
            saccade = 2 * cell_center(int(action[0]), self._cells) - 1
            return np.append(self._gaze_after(saccade), action[1:])
        has_answers = np.shape(action) == self.action_space.shape != (2,)
        if has_answers:
            gaze = self._gaze_after(checked_gaze(action[:2]))
            return np.append(gaze, np.asarray(action[2:], np.float32))
        return self._gaze_after(checked_gaze(action))

    def edge_map(self) -> EdgeMap:
        return partial(_after_saccades, self.reach)

    def _gaze_after(self, saccade: Array) -> Array:
        return (viewer_of(self).gaze + saccade * self.reach).clip(-1, 1)


class _Cells(GazeWrapper, gym.ActionWrapper):
    """The action is a cell, and then a whole number for each further part: an answer or buttons, and a duration.

    An answer counts from 1, and 0 gives none.
    """

    gazes_at: Callable
    """From an array of cells to the gaze that each stands for at present."""
    _is_game = False

    def __init__(self, env: gym.Env, grid: Size):
        super().__init__(env, grid=grid)
        self.grid = arguments.size("grid", grid)
        self._is_game = bool(_game_grid(self))
        if game_in(env) and not self._is_game:
            raise InputError(f"{type(self).__name__} cannot join a cell to this game's action; use RelativeSaccades")
        self.action_space = MultiDiscrete(self._counts) if self._further_parts else Discrete(self._counts[0])

    @property
    def gaze_grid(self) -> Size:
        return self.grid

    def action(self, action: Any) -> Array:
        row = np.asarray(action).reshape(1, -1)
        return self.actions(row, self.gazes_at)[0]

    def actions(self, numbers: Array, gazes_at: Callable) -> Array:
        """Turn rows of this wrapper's actions into those beneath. `gazes_at` gives the gaze for each row's cell."""
        counts = self._counts
        is_whole = numbers.shape[1] == len(counts) and numbers.dtype.kind in "iu"
        if not is_whole or numbers.min() < 0 or (numbers >= counts).any():
            further = f" and then buttons or answers below {counts[1:].tolist()}" if self._further_parts else ""
            given = numbers.squeeze().tolist()
            raise ValueError(f"the action is a cell number from 0 to {counts[0] - 1}{further}, not {given!r:.80}")

        gazes = gazes_at(numbers[:, 0])
        if not self._further_parts:
            return gazes
        if isinstance(self.env.action_space, MultiDiscrete) and not self._is_game:
            gazes = cell_at(gazes, CONTROL_GRID)
        parts = [gazes]
        for column, table in enumerate(self._further_parts, 1):
            parts.append(table[numbers[:, column]])
        return np.hstack(parts)

    @cached_property
    def _counts(self) -> Array:
        """How many choices each part of the action has."""
        columns, rows = self.grid
        return np.array([columns * rows, *map(len, self._further_parts)])

    @cached_property
    def _further_parts(self) -> list[Array]:
        """For each part, a row for each choice, with the numbers that make it in the action beneath."""
        inner: Any = self.env.action_space
        if isinstance(inner, MultiDiscrete):
            first = 1 if self._is_game else 2
            return [np.arange(count)[:, None] for count in inner.nvec[first:]]

        parts = []
        if self.env.has_wrapper_attr("duration_numbers"):
            parts.append(self.env.get_wrapper_attr("duration_numbers"))
        answers = inner.shape[0] - 2 - len(parts) if inner.shape else 0
        if answers > 0:
            parts.insert(0, answer_numbers(answers))
        return parts


class GazeGrid(_Cells):
    """The action is a cell of a (columns, rows) grid over the display, numbered row by row.

    On a task with answers it is (cell, answer), where 0 is none. In `PlatformerControl` it is (cell, buttons).
    """

    def __init__(self, env: gym.Env, grid: Size = (16, 12)):
        super().__init__(env, grid)
        mark_as_wrapped(self)

    def gazes_at(self, cells: Array) -> Array:
        return self._gazes.take(cells, axis=0)

    def edge_map(self) -> None:
        """It needs none, since its cells are even in the action beneath."""

    @cached_property
    def _gazes(self) -> Array:
        return cell_gazes(self.grid)


class RetinalCells(_Cells):
    """The action is a cell of a (columns, rows) grid over the retinal image. Gaze goes to what that cell shows.

    By default, a cell is 4 x 4 retinal pixels. Answers and buttons follow the cell, as in `GazeGrid`.
    """

    def __init__(self, env: gym.Env, grid: Size | None = None):
        if grid is None:
            grid = retinal_grid(viewer_of(env).retina)
        super().__init__(env, grid)

    def gazes_at(self, cells: Array) -> Array:
        viewer = viewer_of(self)
        display = viewer.display
        on_retina = cell_center(cells.item(), self.grid) * viewer.retina.size
        point = viewer.retina.to_display(on_retina, display.to_pixels(viewer.gaze))
        return display.to_action(point)[None]

    def edge_map(self) -> EdgeMap:
        return partial(_shown_by, viewer_of(self).retina, self.grid)


class HeldGaze(GazeWrapper):
    """Each action lasts `steps` steps. The observation gains `earlier_retina`, the view from halfway through.

    On `Flicker`, four steps are one cycle of the display, so the two views show the two images.
    """

    def __init__(self, env: gym.Env, steps: int = 4):
        super().__init__(env, steps=steps)
        self.steps = arguments.whole("steps", steps, 2)
        self._declare_keys(earlier_retina=self._retina_space())

    def reset(self, **kwargs: Any) -> tuple[Observation, dict]:
        observation, info = self.env.reset(**kwargs)
        return observation | {"earlier_retina": observation["retina"].copy()}, info

    def step(self, action: Any) -> Step:
        total = 0.0
        views = []
        for _ in range(self.steps):
            observation, reward, terminated, truncated, info = self.env.step(action)
            total += float(reward)
            views.append(observation["retina"])
            if terminated or truncated:
                break
        earlier = views[: self.steps // 2][-1].copy()
        return observation | {"earlier_retina": earlier}, total, terminated, truncated, info


def retinal_grid(retina: Any) -> Size:
    """The columns and rows of a retina's cells of 4 x 4 pixels."""
    width, height = retina.size
    return max(width // CELL_SIDE, 1), max(height // CELL_SIDE, 1)


def cell_center(cell: Any, grid: Size) -> Array:
    """The middle of a cell, or of each of an array of cells, as shares of the width and the height."""
    row, column = divmod(cell, grid[0])
    x = (column + 0.5) / grid[0]
    y = (row + 0.5) / grid[1]
    return np.array([x, y]).T


def cell_gazes(grid: Size) -> Array:
    """The gaze that looks at the middle of each cell."""
    centers = cell_center(np.arange(grid[0] * grid[1]), grid)
    return np.ascontiguousarray(2 * centers - 1, np.float32)


def _game_grid(wrapper: gym.Wrapper) -> Size | None:
    """The grid of gaze in the action beneath, if that is a game's."""
    game = game_in(wrapper.env)
    if not game:
        return None
    name = type(wrapper).__name__
    if game.conditions["gaze_model"]:
        raise InputError(f"{name} has no gaze to choose, since gaze_model does the looking; leave out one of them")
    layers = shaping_wrappers(wrapper.env)
    between = layers[layers.index(game) :]
    if any(isinstance(layer, gym.ActionWrapper) for layer in between):
        raise InputError(f"{name} must be the only wrapper that changes a game's gaze; leave out the other")
    return game.gaze_grid


def _after_saccades(reach: Array, edges: Edges, gaze: Array) -> Edges:
    moved = []
    for axis, saccades in enumerate(edges):
        landings = gaze[axis] + saccades.clip(-1, 1) * reach[axis]
        moved.append(landings.clip(-1, 1))
    return moved


def _shown_by(retina: Any, grid: Size, edges: Edges, gaze: Array) -> Edges:
    return shown_edges(retina, grid, gaze)


def shown_edges(retina: Any, grid: Size, gaze: Array) -> Edges:
    """Where the edges of a grid over the retina lie on the display, in the units of gaze."""
    width, height = retina.display_size
    point = Display((width, height)).to_pixels(gaze)
    xs, ys = retina.display_edges(point, grid)
    return [2 * xs / width - 1, 2 * ys / height - 1]

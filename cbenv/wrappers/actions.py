"""Other ways of saying where to look."""

from functools import cached_property, partial
from typing import Any

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.action import answer_numbers
from ..core.agent import Observation, control_action
from ..core.arguments import Size
from ..core.display import Display, checked_gaze
from ..core.errors import InputError
from ..task.gaze_env import Step
from .chain import game_in, mark_as_wrapped, shaping_wrappers, viewer_of
from .layout import EdgeMap, Edges
from .observations import retina_space

CELL_SIDE = 4


class RelativeSaccades(gym.ActionWrapper, gym.utils.RecordConstructorArgs):
    """The action is a saccade from the present gaze. An action of 1 moves `max_amplitude_deg` along that axis.

    Where a game's gaze is a cell, the same grid is laid over the saccades, so that its middle cell holds gaze.
    """

    _cells: Size | None = None
    """Set here too, for a user's subclass that an earlier release pickled."""

    def __init__(self, env: gym.Env, max_amplitude_deg: float = 15.0):
        gym.utils.RecordConstructorArgs.__init__(self, max_amplitude_deg=max_amplitude_deg)
        gym.ActionWrapper.__init__(self, env)
        self._cells = _cells_of_the_game(self)
        if not (self._cells or isinstance(env.action_space, gym.spaces.Box)):
            raise InputError(f"RelativeSaccades needs an action that is gaze alone, not {env.action_space}")
        display = viewer_of(env).display
        reach_px = arguments.positive("max_amplitude_deg", max_amplitude_deg) * display.pixels_per_degree
        self.reach = (2 * reach_px / np.array(display.size)).astype(np.float32)
        mark_as_wrapped(self)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        observation, info = self.env.reset(seed=seed, options=options)
        game = game_in(self)
        if game and game._pixels.size is None:  # The shape of a rendering is known only now.
            width, height = game.display.size
            self.reach[1] = self.reach[0] * width / height
        return observation, info

    def action(self, action: Any) -> np.ndarray:
        if self._cells:
            if action not in self.action_space:
                raise ValueError(f"the action must lie in {self.action_space}, not {action!r:.80}")
            saccade = 2 * cell_center(int(action[0]), self._cells) - 1
            return np.append(np.clip(viewer_of(self).gaze + saccade * self.reach, -1, 1), action[1:])
        has_more = np.shape(action) == self.action_space.shape != (2,)
        gaze = np.clip(viewer_of(self).gaze + checked_gaze(action[:2] if has_more else action) * self.reach, -1, 1)
        return np.append(gaze, np.asarray(action[2:], np.float32)) if has_more else gaze

    def edge_map(self) -> EdgeMap:
        return partial(_after_saccades, self.reach)


class _Cells(gym.ActionWrapper, gym.utils.RecordConstructorArgs):
    """The action is a cell, and then a whole number for each further part: an answer or buttons, and a duration.

    An answer counts from 1, and 0 gives none.
    """

    _is_game = False

    def __init__(self, env: gym.Env, grid: Size):
        gym.utils.RecordConstructorArgs.__init__(self, grid=grid)
        gym.ActionWrapper.__init__(self, env)
        self.grid, self._is_game = arguments.size("grid", grid), bool(_cells_of_the_game(self))
        if game_in(env) and not self._is_game:
            raise InputError(f"{type(self).__name__} cannot join a cell to this game's action; use RelativeSaccades")
        counts = [self.grid[0] * self.grid[1], *map(len, self._further_parts)]
        self.action_space = gym.spaces.MultiDiscrete(counts) if counts[1:] else gym.spaces.Discrete(counts[0])

    @property
    def gaze_grid(self) -> Size:
        return self.grid

    @cached_property
    def _further_parts(self) -> list[np.ndarray]:
        """For each, a row for each choice, of the numbers that make it in the action beneath."""
        if isinstance(inner := self.env.action_space, gym.spaces.MultiDiscrete):
            return [np.arange(count)[:, None] for count in inner.nvec[1 if self._is_game else 2 :]]
        durations = (
            [self.env.get_wrapper_attr("duration_numbers")] if self.env.has_wrapper_attr("duration_numbers") else []
        )
        answers = inner.shape[0] - 2 - len(durations) if inner.shape else 0
        return [*([answer_numbers(answers)] if answers > 0 else []), *durations]

    def action(self, action: Any) -> np.ndarray:
        numbers, limits = np.ravel(action), [self.grid[0] * self.grid[1], *map(len, self._further_parts)]
        is_whole = len(numbers) == len(limits) and numbers.dtype.kind in "iu"
        if not is_whole or not all(0 <= number < limit for number, limit in zip(numbers.tolist(), limits, strict=True)):
            further = f" and then buttons or answers below {limits[1:]}" if limits[1:] else ""
            raise ValueError(f"the action is a cell number from 0 to {limits[0] - 1}{further}, not {action!r:.80}")
        return self.joined(self._gaze_at(cell_center(int(numbers[0]), self.grid))[None], numbers[None, 1:])[0]

    def joined(self, gazes: np.ndarray, choices: np.ndarray) -> np.ndarray:
        """The actions beneath, for rows of gaze and of the further parts' choices."""
        if not self._further_parts:
            return gazes
        if isinstance(self.env.action_space, gym.spaces.MultiDiscrete) and not self._is_game:
            gazes = np.array([control_action(gaze, 0)[:2] for gaze in gazes])
        return np.hstack([gazes, *(rows[own] for rows, own in zip(self._further_parts, choices.T, strict=True))])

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
        width, height = viewer_of(env).retina.size
        super().__init__(env, (max(width // CELL_SIDE, 1), max(height // CELL_SIDE, 1)) if grid is None else grid)

    def _gaze_at(self, shares: np.ndarray) -> np.ndarray:
        env = viewer_of(self)
        return env.display.to_action(env.retina.to_display(shares * env.retina.size, env.display.to_pixels(env.gaze)))

    def edge_map(self) -> EdgeMap:
        return partial(_shown_by, viewer_of(self).retina)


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


def _cells_of_the_game(wrapper: gym.Wrapper) -> Size | None:
    """The grid of gaze in the action beneath, if that is a game's."""
    if not (game := game_in(wrapper.env)):
        return None
    name, above = type(wrapper).__name__, shaping_wrappers(wrapper.env)[::-1]
    if game.conditions["gaze_model"]:
        raise InputError(f"{name} has no gaze to choose, since gaze_model does the looking; leave out one of them")
    if any(isinstance(layer, gym.ActionWrapper) for layer in above[: above.index(game)]):
        raise InputError(f"{name} must be the only wrapper that changes a game's gaze; leave out the other")
    return game.gaze_grid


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

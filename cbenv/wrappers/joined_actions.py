"""Gaze and a game's own action, as one action."""

import operator
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete, MultiBinary, MultiDiscrete, Space

from ..core import Array, InputError, Size
from ..core.display import cell_at, checked_gaze
from .actions import cell_gazes


class WithCell:
    """The action is a cell of a grid, and then the game's choices, each counted from 0."""

    def __init__(self, game_space: Any, grid: Size):
        if isinstance(game_space, MultiBinary):
            counts = np.full(game_space.shape, 2)
        elif isinstance(game_space, MultiDiscrete):
            counts = game_space.nvec
        else:
            counts = game_space.n
        self.grid = grid
        self._game_space = game_space
        self._gazes = list(cell_gazes(grid))
        self._counts = [len(self._gazes), *np.ravel(counts).tolist()]
        self._start = np.ravel(getattr(game_space, "start", 0)).tolist()
        self.space = MultiDiscrete(self._counts)

    def split(self, action: Any) -> tuple[Array, Any]:
        values = np.asarray(action)
        count = len(self._counts)
        gaze = None
        # The wrappers around Foveate look anywhere, and give (x, y) in place of the cell.
        has_point = values.shape == (count + 1,) and values.dtype.kind == "f"
        if has_point and not (values[2:] % 1).any():
            gaze = checked_gaze(values[:2])
            values = np.r_[0, values[2:]].astype(int)

        numbers = values.tolist()  # On so few, Python is faster than NumPy.
        is_whole = values.shape == (count,) and values.dtype.kind in "iu"
        if not is_whole or min(numbers) < 0 or any(map(operator.ge, numbers, self._counts)):
            raise ValueError(f"the action is whole numbers from 0 to below {self._counts}, not {action!r:.80}")
        if gaze is None:
            gaze = self._gazes[numbers[0]]
        if not self._game_space.shape:
            return gaze, numbers[1] + self._start[0]
        return gaze, _cast(values[1:] + self._start, self._game_space)

    def join(self, gaze: Array, game_action: Any) -> Array:
        column, row = cell_at(gaze, self.grid)
        choices = np.ravel(game_action) - self._start
        return np.array([row * self.grid[0] + column, *choices])


class WithPoint:
    """The action is (x, y) from -1 to 1, and then the game's numbers."""

    def __init__(self, game_space: Box):
        self._game_space = game_space
        low = self.join([-1, -1], game_space.low)
        high = self.join([1, 1], game_space.high)
        self.space = Box(low, high)

    def split(self, action: Any) -> tuple[Array, Any]:
        values = np.asarray(action)
        shape = self.space.shape
        if values.shape != shape:
            raise ValueError(f"the action is gaze and then the game's, of the shape {shape}, not {action!r:.80}")
        return checked_gaze(values[:2]), _cast(values[2:], self._game_space)

    def join(self, gaze: Any, game_action: Any) -> Array:
        return np.append(gaze, game_action).astype(np.float32)


def joined(game_space: Space, grid: Size) -> WithCell | WithPoint:
    """The way to join gaze to this action space."""
    if isinstance(game_space, Discrete | MultiDiscrete | MultiBinary):
        return WithCell(game_space, grid)
    if isinstance(game_space, Box) and game_space.low.dtype.kind == "f":
        return WithPoint(game_space)
    raise InputError(
        f"Foveate cannot join gaze to the action space {game_space!s:.80}; "
        "first wrap it to be Discrete, MultiDiscrete, MultiBinary or a Box of floats"
    )


def _cast(values: Array, space: Any) -> Array:
    return values.reshape(space.shape).astype(space.dtype)

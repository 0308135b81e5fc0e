"""Gaze and a game's own action, as one action."""

import operator
from typing import Any

import gymnasium as gym
import numpy as np

from ..core.arguments import Size
from ..core.display import checked_gaze
from ..core.errors import InputError
from .actions import cell_center


class WithCell:
    """A cell of a grid, and then the game's choices, each counted from 0."""

    def __init__(self, own: Any, grid: Size):
        self._own, self._grid = own, grid
        counts = np.full(own.shape, 2) if isinstance(own, gym.spaces.MultiBinary) else getattr(own, "nvec", None)
        self._counts = [grid[0] * grid[1], *np.ravel(own.n if counts is None else counts).tolist()]
        self._start = np.ravel(getattr(own, "start", 0)).tolist()
        self._gazes = [(2 * cell_center(cell, grid) - 1).astype(np.float32) for cell in range(self._counts[0])]
        self.space = gym.spaces.MultiDiscrete(self._counts)

    def split(self, action: Any) -> tuple[np.ndarray, Any]:
        numbers = (values := np.asarray(action)).tolist()  # On so few, Python is faster than NumPy.
        gaze, is_whole = None, values.shape == (len(self._counts),) and values.dtype.kind in "iu"
        # The wrappers around Foveate look anywhere, and give (x, y) in place of the cell.
        if values.shape == (len(self._counts) + 1,) and values.dtype.kind == "f" and not (values[2:] % 1).any():
            gaze, values, is_whole = checked_gaze(values[:2]), np.r_[0, values[2:]].astype(int), True
            numbers = values.tolist()
        if not is_whole or min(numbers) < 0 or any(map(operator.ge, numbers, self._counts)):
            raise ValueError(f"the action is whole numbers from 0 to below {self._counts}, not {action!r:.80}")
        gaze = self._gazes[numbers[0]] if gaze is None else gaze
        if not self._own.shape:
            return gaze, numbers[1] + self._start[0]
        return gaze, (values[1:] + self._start).reshape(self._own.shape).astype(self._own.dtype)

    def join(self, gaze: np.ndarray, own: Any) -> np.ndarray:
        column, row = np.minimum((gaze + 1) / 2 * self._grid, np.subtract(self._grid, 1)).astype(int)
        return np.array([row * self._grid[0] + column, *np.ravel(own) - self._start])


class WithPoint:
    """(x, y) from -1 to 1, and then the game's numbers."""

    def __init__(self, own: gym.spaces.Box):
        self._own = own
        low, high = (np.append([end] * 2, bound).astype(np.float32) for end, bound in ((-1, own.low), (1, own.high)))
        self.space = gym.spaces.Box(low, high, dtype=np.float32)

    def split(self, action: Any) -> tuple[np.ndarray, Any]:
        values = np.asarray(action)
        if values.shape != self.space.shape:
            raise ValueError(
                f"the action is gaze and then the game's, of the shape {self.space.shape}, not {action!r:.80}"
            )
        return checked_gaze(values[:2]), values[2:].reshape(self._own.shape).astype(self._own.dtype)

    def join(self, gaze: np.ndarray, own: Any) -> np.ndarray:
        return np.append(gaze, own).astype(np.float32)


def joined(own: gym.Space, grid: Size) -> WithCell | WithPoint:
    if isinstance(own, gym.spaces.Discrete | gym.spaces.MultiDiscrete | gym.spaces.MultiBinary):
        return WithCell(own, grid)
    if isinstance(own, gym.spaces.Box) and own.low.dtype.kind == "f":
        return WithPoint(own)
    raise InputError(
        f"Foveate cannot join gaze to the action space {own!s:.80}; "
        "first wrap it to be Discrete, MultiDiscrete, MultiBinary or a Box of floats"
    )

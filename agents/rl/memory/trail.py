"""Where gaze has been, as seen from each cell of the display.

Places and saccades are complex numbers, and every length is a share of the display's width.
"""

from functools import lru_cache

import numpy as np

from cbenv.core import Display, Point, Size

PATH_CHANNELS = 22
IS_HERE = 4
"""Among those, the channel that marks the fixated cell."""

_NEARNESS = np.array([0.03, 0.07], np.float32)[:, None, None]
"""Nearness to a fixation is a Gaussian, at a fine and a coarse scale."""


class Trail:
    """Holds one episode's fixations. `keeps` is the share of nearness to earlier ones that outlasts each look."""

    def __init__(self, display_size: Size, grid: Size, keeps: float):
        self._width = display_size[0]
        self._keeps = keeps
        self._cell_px = np.divide(display_size, grid)
        self._cells, self._places = _cells_and_places(display_size, grid)
        self._path: list[complex] = []
        self._near_any = np.zeros((2, *grid[::-1]), np.float32)
        self._near_last = self._near_any
        self._near_before = self._near_any

    def add(self, gaze: Point) -> list:
        """Add a fixation, and give the channels that describe a saccade from it to each cell."""
        here = complex(*gaze) / self._width
        previous = here - self._path[-1] if self._path else 0j
        self._path.append(here)
        is_first = len(self._path) == 1

        saccade = self._cells - here
        length = abs(saccade) + 1e-6
        direction = saccade / length
        doubled = direction * direction
        turn = direction * (previous.conjugate() / (abs(previous) + 1e-6))

        is_here = np.zeros_like(length)
        rows, columns = length.shape
        column, row = (gaze / self._cell_px).astype(int)
        is_here[min(row, rows - 1), min(column, columns - 1)] = 3

        channels = [
            np.log(length + 0.01) + 1.5,
            2 * self._near_any[1],
            4 * length - 1.5,
            2 * np.exp(-((length / 0.04) ** 2)),
            is_here,
            direction.real,
            direction.imag,
            doubled.real,
            (doubled * doubled).real,
            turn.real,
            (turn * turn).real,
            *self._places,
            2 * self._near_any[0],
            *(2 * self._near_last),
            2 * self._near_before[1],
            is_first,
            2 / len(self._path),
            0 if is_first else np.log(abs(previous) + 0.02) + 2,
        ]
        self._near_before = self._near_last
        self._near_last = np.exp(-((length / _NEARNESS) ** 2) / 2)
        self._near_any = np.maximum(self._keeps * self._near_any, self._near_last)
        return channels


@lru_cache(maxsize=4)
def _cells_and_places(display_size: Size, grid: Size) -> tuple:
    """Give each cell's center, and four channels that encode its place on the display."""
    width, height = display_size
    xs, ys = np.broadcast_arrays(*Display(display_size).cell_centers(grid))
    centers = (xs + 1j * ys) / width
    x = 2 * xs / width - 1
    y = 2 * ys / height - 1
    places = [
        1.5 * x,
        1.5 * y,
        3 * x**2 - 1,
        3 * y**2 - 1,
    ]
    return centers.astype(np.complex64), np.array(places, np.float32)

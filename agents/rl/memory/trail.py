"""Where gaze has been, as seen from each cell of the display."""

from functools import lru_cache

import numpy as np

from cbenv.core.arguments import Size
from cbenv.core.display import Display, Point

PATH_PLANES, IS_HERE = 22, 4
"""Their number, and the one that marks the fixated cell."""

_NEARNESS = np.array([0.03, 0.07], np.float32)[:, None, None]
"""As shares of the display's width, like every length here."""


class Trail:
    def __init__(self, display_size: Size, grid: Size, keeps: float):
        self._width, self._keeps = display_size[0], keeps
        self._cell_px = display_size[0] / grid[0], display_size[1] / grid[1]
        self._cells, self._places = _cells_and_places(display_size, grid)
        self._points: list[Point] = []
        self._near_last = self._near_before = np.zeros((2, *grid[::-1]), np.float32)
        self.visited = self._near_last
        """Nearness to any fixation so far, at two scales."""

    def add(self, gaze: Point) -> list[np.ndarray | float]:
        """The planes for the saccade that leaves this fixation."""
        here, last = (complex(*point) / self._width for point in (gaze, self._points[-1] if self._points else gaze))
        self._points.append(gaze)
        saccade, stride = self._cells - here, abs(here - last)
        length = abs(saccade) + 1e-6
        way, logarithm = saccade / length, np.log(length + 0.01) + 1.5
        turn, twice = way * ((here - last).conjugate() / (stride + 1e-6)), way * way
        is_here = np.zeros_like(length)
        cell = np.minimum(np.divide(gaze, self._cell_px).astype(int)[::-1], np.subtract(length.shape, 1))
        is_here[tuple(cell)] = 3
        planes: list[np.ndarray | float] = [
            *(logarithm, 2 * self.visited[1], 4 * length - 1.5, 2 * np.exp(-((length / 0.04) ** 2)), is_here),
            *(way.real, way.imag, twice.real, (twice * twice).real, turn.real, (turn * turn).real),
            *self._places,
            *(2 * self.visited[0], *(2 * self._near_last), 2 * self._near_before[1]),
            *(len(self._points) == 1, 2 / len(self._points), (np.log(stride + 0.02) + 2) * (len(self._points) > 1)),
        ]
        self._near_before, self._near_last = self._near_last, np.exp(-((length / _NEARNESS) ** 2) / 2)
        self.visited = np.maximum(self._keeps * self.visited, self._near_last)
        return planes


@lru_cache(maxsize=4)
def _cells_and_places(display_size: Size, grid: Size) -> tuple[np.ndarray, list[np.ndarray]]:
    xs, ys = np.broadcast_arrays(*Display(display_size).cell_centers(grid))
    x, y = 2 * xs / display_size[0] - 1, 2 * ys / display_size[1] - 1
    places = [plane.astype(np.float32) for plane in (1.5 * x, 1.5 * y, 3 * x**2 - 1, 3 * y**2 - 1)]
    return ((xs + 1j * ys) / display_size[0]).astype(np.complex64), places

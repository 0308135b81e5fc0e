"""A grid of cells over the display, on which agents keep their maps."""

from typing import Any

import numpy as np

from cbenv.core import Array, Display, Size


class Grid:
    """Cells of equal size that cover a display.

    `size` is (columns, rows), and `shape` is that of a map on the grid.

    `xs` and `ys` are the cells' centers on the display, as a row vector and a column vector.
    """

    def __init__(self, display: Display, size: Size):
        self.size = size
        self.shape = size[::-1]
        self.xs, self.ys = display.cell_centers(size)

    @classmethod
    def with_cells_of(cls, cell_px: int, display: Display) -> "Grid":
        width, height = display.size
        return cls(display, (width // cell_px, height // cell_px))

    def offsets(self, point: Any) -> tuple[Array, Array]:
        """Return how far each column lies to the right of a point, and each row below it."""
        return self.xs - point[0], self.ys - point[1]

    def center(self, index: Any) -> Array:
        """Return the (x, y) of a cell, or of several, from its index in the flattened map."""
        row, column = divmod(index, self.size[0])
        return np.array([self.xs[0, column], self.ys[row, 0]]).T

    def draw(self, weights: Array, rng: np.random.Generator, count: int | None = None) -> Array:
        """Draw the center of a cell, or of `count` cells, in proportion to a map of weights."""
        totals = np.cumsum(weights)
        draws = rng.random(count) * totals[-1]
        return self.center(totals.searchsorted(draws))

"""The screen, and how gaze actions map onto it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arguments import Size
from .types import Array

Point = tuple[float, float]
"""(x, y) in pixels from the top left."""

Box = tuple[float, float, float, float]
"""(left, top, right, bottom)"""

GREY = 128
"""The blank, and the margin around an image that does not fill the display."""

INSIDE_EDGE_PX = 1e-3


@dataclass(frozen=True)
class Display:
    """A screen's size in pixels and in visual angle. It converts between its pixels and gaze actions."""

    size: Size = (1024, 768)
    pixels_per_degree: float = 28.0

    def to_pixels(self, gaze: Any) -> Point:
        """The point that a gaze action names. The far edges lie in the last pixel."""
        x, y = _clipped(gaze)
        width, height = self.size
        x_px = min((x + 1) / 2 * width, width - INSIDE_EDGE_PX)
        y_px = min((y + 1) / 2 * height, height - INSIDE_EDGE_PX)
        return x_px, y_px

    def to_action(self, point: Point | Array) -> Array:
        """The gaze action that looks at a point."""
        width, height = self.size
        x = 2 * point[0] / width - 1
        y = 2 * point[1] / height - 1
        return np.array([x, y], np.float32)

    def cell_centers(self, grid: Size) -> tuple[Array, Array]:
        """The x of each column (a row vector) and the y of each row (a column vector) of a grid over the display."""
        columns, rows = grid
        width, height = self.size
        xs = (np.arange(columns) + 0.5) * width / columns
        ys = (np.arange(rows) + 0.5) * height / rows
        return xs[None], ys[:, None]


def outline(box: Box) -> Array:
    left, top, right, bottom = box
    corners = [
        (left, top),
        (right, top),
        (right, bottom),
        (left, bottom),
    ]
    return np.array(corners)


def cell_at(gaze: Array, grid: Size) -> Array:
    """The column and the row of the cell that a gaze lies in, or each of an array of gazes."""
    last_cell = np.subtract(grid, 1)
    return np.minimum((gaze + 1) / 2 * grid, last_cell).astype(int)


def checked_gaze(action: Any) -> Array:
    """A gaze action as a new float32 array, clipped to -1..1."""
    return np.array(_clipped(action), np.float32)


def _clipped(action: Any) -> Point:
    try:
        values = np.asarray(action)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (2,) or values.dtype.kind not in "fiu":
        raise ValueError(f"a gaze action is two numbers (x, y) from -1 to 1, not {action!r:.80}")
    x, y = values.tolist()
    if math.isnan(x) or math.isnan(y):
        raise ValueError(f"the gaze action ({x}, {y}) contains NaN")
    if -1 <= x <= 1 and -1 <= y <= 1 and values.dtype == np.float32:
        return x, y
    x = min(max(x, -1.0), 1.0)
    y = min(max(y, -1.0), 1.0)
    return float(np.float32(x)), float(np.float32(y))

"""A maze as a picture, and where its tiles lie on the display."""

from collections.abc import Mapping
from typing import Any

import cv2
import numpy as np

from ..core import Array, Size
from .grid import FREE, GOAL, START, WALL, Grid

TILE_PX = 50
MOST_TILES = 15
DIGITS = "0123456789"
OBSTACLE = "0"
COLORS = {
    FREE: (245, 245, 245),
    WALL: (15, 15, 15),
    START: (230, 30, 30),
    GOAL: (20, 200, 20),
    OBSTACLE: (50, 110, 255),
}
_OUTLINE = (10, 30, 130)


def paint(grid: Grid, tile_px: int, fills: Mapping[str, Any]) -> Array:
    """The maze alone. `fills` gives obstacles other colors, by name."""
    colors = np.empty((*grid.tiles.shape, 3), np.uint8)
    labels = np.zeros(grid.tiles.shape, np.uint8)
    for character, color in COLORS.items():
        colors[grid.tiles == character] = color
    for label, (name, tiles) in enumerate(grid.obstacles.items(), start=1):
        colors[tiles] = fills.get(name, COLORS[OBSTACLE])
        labels[tiles] = label

    # Each tile is cut into three strips each way, of which the outer two can be an outline.
    colors = colors.repeat(3, axis=0).repeat(3, axis=1)
    labels = labels.repeat(3, axis=0).repeat(3, axis=1)
    borders = cv2.morphologyEx(labels, cv2.MORPH_GRADIENT, np.ones((3, 3)), borderValue=0)
    colors[(borders > 0) & (labels > 0)] = _OUTLINE
    line_px = max(tile_px // 12, 1)
    strips = [line_px, tile_px - 2 * line_px, line_px]
    rows, columns = grid.tiles.shape
    return colors.repeat(strips * columns, axis=1).repeat(strips * rows, axis=0)


def tile_centers(shape: tuple[int, ...], display_size: Size) -> Array:
    """The (x, y) of each tile of a maze that lies in the middle of the display, as (rows, columns, 2)."""
    rows, columns = shape
    xs = (np.arange(columns) - (columns - 1) / 2) * TILE_PX + display_size[0] / 2
    ys = (np.arange(rows) - (rows - 1) / 2) * TILE_PX + display_size[1] / 2
    return np.dstack(np.meshgrid(xs, ys))

"""A maze as a picture, and where its tiles lie on the display."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ..core import GREY, Array, Size
from ..core.kernels import kernel
from .grid import FREE, GOAL, START, WALL, Grid, bit_of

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


def _word(color: Any) -> int:
    """A color as one pixel of a canvas, with red in the lowest byte."""
    return int.from_bytes(bytes(map(int, color)), "little")


_OUTLINE = _word((10, 30, 130))
_MARGIN = _word([GREY] * 3)
_PALETTE = np.array([_word(COLORS.get(chr(code), COLORS[OBSTACLE])) for code in range(128)], np.uint32)


def paint(grid: Grid, tile_px: int, size: Size, fills: Mapping[str, Any]) -> Array:
    """The maze in the middle of a grey RGB image. `fills` gives obstacles other colors, by name."""
    palette = _PALETTE.copy()
    for name, color in fills.items():
        palette[ord(name)] = _word(color)
    words = canvas(grid, tile_px, size, 1, palette)
    return words[..., None].view(np.uint8)[..., :3].copy()


def canvas(grid: Grid, tile_px: int, size: Size, grain: int, palette: Array = _PALETTE) -> Array:
    """The same as uint32 pixels, each of which spans `grain` of the display's."""
    rows, columns = grid.tiles.shape
    across = _strips_along(size[0], columns, tile_px, grain)
    down = _strips_along(size[1], rows, tile_px, grain)
    return _strip_colors(grid.codes, palette).take(across, axis=1).take(down, axis=0)


@lru_cache(maxsize=8)
def tile_centers(shape: tuple[int, ...], tile_px: int, display_size: Size) -> Array:
    """The (x, y) of each tile of a maze that lies in the middle of the display, as (rows, columns, 2)."""
    rows, columns = shape
    xs = (np.arange(columns) - (columns - 1) / 2) * tile_px + display_size[0] / 2
    ys = (np.arange(rows) - (rows - 1) / 2) * tile_px + display_size[1] / 2
    return np.dstack(np.meshgrid(xs, ys))


@lru_cache(maxsize=32)
def _strips_along(side_px: int, tiles: int, tile_px: int, grain: int) -> Array:
    """Which strip each pixel along one side shows. A tile has three, of which the outer two can be an outline."""
    line_px = max(tile_px // 12, 1)
    edges = np.cumsum([0, *[line_px, tile_px - 2 * line_px, line_px] * tiles])
    middles = (np.arange(side_px // grain) + 0.5) * grain
    return np.searchsorted(edges, middles - (side_px - edges[-1]) / 2, "right")


@kernel()
def _strip_colors(codes: Array, palette: Array) -> Array:
    """The color where each two strips cross, within a border that stands for the margin."""
    height, width = codes.shape
    colors = np.full((3 * height + 2, 3 * width + 2), _MARGIN, np.uint32)
    for y in range(3 * height):
        for x in range(3 * width):
            code = codes[y // 3, x // 3]
            color = palette[code]
            if bit_of(code):
                for row in ((y - 1) // 3, (y + 1) // 3):
                    for column in ((x - 1) // 3, (x + 1) // 3):
                        if not (0 <= row < height and 0 <= column < width) or codes[row, column] != code:
                            color = _OUTLINE
            colors[y + 1, x + 1] = color
    return colors

"""Lines, rings and text on RGB arrays."""

import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..core import Array

Color = tuple[int, int, int]

GAZE = (255, 214, 64)
TARGET = (255, 72, 128)
_PATH = (255, 255, 255)
_EDGE = (20, 22, 28)
_PATH_LAYERS = (_EDGE, 3, 4.5), (_PATH, 1, 3)
"""A path is drawn dark and then light, each with a thickness for its lines and a radius for its fixations."""
_FRACTION_BITS = 4
_RECENT = 12


def draw_scanpath(image: Array, points: Array) -> None:
    """Draw a path through fixations. Those before the most recent are faint, and the last has a ring."""
    if len(points) > _RECENT:
        faint = image.copy()
        earlier = points[: 1 - _RECENT]
        _draw_lines(faint, [earlier], _EDGE, 1)
        cv2.addWeighted(faint, 0.4, image, 0.6, 0, dst=image)
    latest = points[-_RECENT:]
    for color, thickness, radius in _PATH_LAYERS:
        _draw_lines(image, [latest], color, thickness)
        for point in latest:
            _draw_circle(image, point, radius, color, cv2.FILLED)
    draw_ring(image, points[-1], 15)


def draw_ring(image: Array, center: Array, radius: float, color: Color = GAZE) -> None:
    _draw_circle(image, center, radius, _EDGE, 4)
    _draw_circle(image, center, radius, color, 2)


def draw_targets(image: Array, outlines: Iterable[Array], scale: float = 1) -> None:
    """Outline what the agent should find, on an image with `scale` pixels for each of the outlines'."""
    _draw_lines(image, [scale * outline for outline in outlines], TARGET, 2, is_closed=True)


def columns_for(panels: int) -> int:
    return 2 if panels == 4 else min(panels, 3)


def heat_colors(shares: Array) -> Array:
    """Color a 2-D array from black at 0 to pale yellow at 1."""
    levels = (255 * shares.clip(0, 1)).astype(np.uint8)
    colors = cv2.applyColorMap(levels, cv2.COLORMAP_INFERNO)
    return cv2.cvtColor(colors, cv2.COLOR_BGR2RGB)


def draw_text(
    image: Array,
    text: str,
    x: int,
    y: int,
    height: int,
    color: Color,
    right: bool = False,
) -> None:
    """Write a line whose top left (or top right) corner is at (x, y). What does not fit is cut off."""
    ink = _ink(unicodedata.normalize("NFC", text), height)
    rows, columns = ink.shape
    if right:
        x = max(x - columns, 0)
    area = image[y : y + rows, x : x + columns]
    rows, columns, _ = area.shape
    cover = ink[:rows, :columns, None]
    area[:] = area + cover * (np.array(color, np.float32) - area)


@lru_cache(maxsize=32)
def _ink(text: str, height: int) -> Array:
    font = _font(height)
    width = int(font.getlength(text)) + 1
    canvas = Image.new("L", (width, round(1.3 * height)))
    pen = ImageDraw.Draw(canvas)
    pen.text((0, 0), text, fill=255, font=font)
    return np.asarray(canvas, np.float32) / 255


@lru_cache
def _font(height: int) -> Any:
    # Matplotlib's font has the accents that Pillow's lacks, and finding it does not import matplotlib.
    package: Any = find_spec("matplotlib")
    path = Path(package.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"
    return ImageFont.truetype(path, height)


def _draw_lines(
    image: Array,
    lines: Iterable,
    color: Color,
    thickness: int,
    is_closed: bool = False,
) -> None:
    lines = list(map(_fixed, lines))
    cv2.polylines(image, lines, is_closed, color, thickness, cv2.LINE_AA, _FRACTION_BITS)


def _draw_circle(
    image: Array,
    center: Array,
    radius: float,
    color: Color,
    thickness: int,
) -> None:
    center = _fixed(center).tolist()
    radius = _fixed(radius).item()
    cv2.circle(image, center, radius, color, thickness, cv2.LINE_AA, _FRACTION_BITS)


def _fixed(values: Any) -> Array:
    """Convert pixels to OpenCV's fixed point, so that marks can lie between them."""
    scaled = np.multiply(values, 2**_FRACTION_BITS)
    return np.rint(scaled).astype(np.int32)

"""Painting generated scenes. A canvas has uint32 pixels with red in the lowest byte.

A canvas shows part of the scene, from its own pixel (left, top), and each of its pixels spans `grain` of the scene's.
A pixel's color does not depend on which part is painted.
"""

import math

import numpy as np

from ..core.kernels import kernel
from .stencils import LEVELS_A_RADIUS, SIDE

OBJECT = np.dtype(
    [("x", "f4"), ("y", "f4"), ("radius", "f4"), ("angle", "f4"), ("shape", "i4"), ("pattern", "i4"), ("color", "u4")]
)
SHADOW_PX = 2

# numba widens whole numbers to 64 bits, but leaves float32 alone, which then fills vectors twice as well.
f4 = np.float32
_SHADOW_DEPTH = f4(0.22)
_CREAM, _MARKING_STRENGTH = (f4(255), f4(250), f4(238)), f4(0.4)
"""An object's markings are its color mixed with cream."""

Color = tuple[np.float32, np.float32, np.float32]


@kernel(inline="always")
def _color(word: int) -> Color:
    return f4(np.int32(word & 255)), f4(np.int32(word >> 8 & 255)), f4(np.int32(word >> 16 & 255))


@kernel(inline="always")
def _word(color: Color) -> np.int32:
    return np.int32(np.rint(color[0]) + f4(256) * np.rint(color[1]) + f4(65536) * np.rint(color[2]))


@kernel(inline="always")
def _mix(under: Color, over: Color, share: np.float32) -> Color:
    return (
        under[0] + share * (over[0] - under[0]),
        under[1] + share * (over[1] - under[1]),
        under[2] + share * (over[2] - under[2]),
    )


@kernel(inline="always")
def _clip(value: np.float32, high: float) -> np.float32:
    value = value if value > f4(0) else f4(0)
    return value if value < f4(high) else f4(high)


@kernel()
def paint_hills(canvas: np.ndarray, left: int, top: int, grain: int, skylines: np.ndarray, colors: np.ndarray) -> None:
    """Fill the canvas with bands. Band `i` starts at `skylines[i, x]`, and each lies in front of the one before."""
    height, width = canvas.shape
    canvas[:] = colors[0]
    starts = np.empty(width, f4)
    for band in range(1, len(colors)):
        for x in range(width):
            starts[x] = skylines[band, (left + x) * grain] / f4(grain)
        color, lowest = colors[band], starts.max()
        for y in range(max(int(starts.min()), top), top + height):
            line = canvas[y - top]
            if y > lowest:
                line[:] = color
            else:
                for x in range(width):
                    line[x] = _word(_mix(_color(line[x]), _color(color), _clip(f4(y + 1) - starts[x], 1)))


@kernel()
def paint_objects(
    canvas: np.ndarray, left: int, top: int, grain: int, objects: np.ndarray, shapes: np.ndarray, patterns: np.ndarray
) -> None:
    """Paint objects, first to last. Each stage is one flat loop over an object's box, so that it is vectorised."""
    shift = SHADOW_PX // grain
    room = (2 * int(objects["radius"].max() / grain) + 2 * shift + 4) ** 2
    texels, outlines, marks = np.empty(room, np.uint32), np.empty(room, np.int8), np.empty(room, np.int8)
    pixels = np.empty(room, np.uint32)
    for item in objects:
        x, y, radius = item.x / grain, item.y / grain, item.radius / grain
        x0, x1 = max(int(x - radius), left), min(int(x + radius) + shift + 1, left + canvas.shape[1])
        y0, y1 = max(int(y - radius), top), min(int(y + radius) + shift + 1, top + canvas.shape[0])
        if radius == 0 or x0 >= x1 or y0 >= y1:
            continue
        # The box starts early, because a shadow is the outline from above and to the left.
        width, height = x1 - x0 + shift, y1 - y0 + shift
        _find_texels(texels, SIDE // grain, x, y, radius, item.angle, x0 - shift, y0 - shift, width, height)
        _look_up(shapes[item.shape], patterns[item.pattern], texels[: width * height], outlines, marks)
        box, lag = canvas.reshape(-1)[(y0 - top) * canvas.shape[1] + x0 - left :], shift * width + shift
        _copy_rows(pixels, width, box, canvas.shape[1], x1 - x0, y1 - y0)
        _lay_on(pixels, outlines[lag : width * height], outlines, marks[lag:], item.color, radius, shift)
        _copy_rows(box, canvas.shape[1], pixels, width, x1 - x0, y1 - y0)


@kernel(_nrt=False)
def _look_up(
    shape: np.ndarray, pattern: np.ndarray, texels: np.ndarray, outlines: np.ndarray, marks: np.ndarray
) -> None:
    for index in range(len(texels)):
        texel = texels[index]
        outlines[index], marks[index] = shape[texel], pattern[texel]


@kernel(_nrt=False)
def _copy_rows(
    target: np.ndarray, target_step: int, source: np.ndarray, source_step: int, width: int, rows: int
) -> None:
    for row in range(rows):
        to, of = np.uint64(row * target_step), np.uint64(row * source_step)
        for column in range(np.uint64(width)):
            target[to + column] = source[of + column]


@kernel(inline="always")
def _find_texels(
    texels: np.ndarray,
    side: int,
    x: float,
    y: float,
    radius: float,
    angle: float,
    left: int,
    top: int,
    width: int,
    height: int,
) -> None:
    """Each pixel's place on the stencils."""
    middle, per_width = f4(side / 2), f4(1 / width)
    cos, sin = f4(math.cos(angle) * middle / radius), f4(math.sin(angle) * middle / radius)
    for index in range(width * height):
        place = f4(np.int32(index)) + f4(0.5)
        row = np.floor(place * per_width)
        dx, dy = place - row * f4(width) + f4(left) - f4(x), row + f4(top + 0.5) - f4(y)
        u, v = _clip(middle + dx * cos + dy * sin, side - 1), _clip(middle + dy * cos - dx * sin, side - 1)
        texels[index] = np.int32(np.floor(v) * f4(side) + np.floor(u))


@kernel(inline="always")
def _lay_on(
    pixels: np.ndarray, body: np.ndarray, shadow: np.ndarray, marks: np.ndarray, word: int, radius: float, shift: int
) -> None:
    color, black = _color(word), (f4(0), f4(0), f4(0))
    # However small the object, the stencil's furthest level must cover nothing.
    sharp, soft = f4(max(radius, 1.1) / LEVELS_A_RADIUS), f4(max(radius / shift, 1.1) / LEVELS_A_RADIUS)
    for index in range(len(body)):
        shaded = _mix(_color(pixels[index]), black, _SHADOW_DEPTH * _cover(shadow[index], soft))
        surface = _mix(color, _CREAM, _MARKING_STRENGTH * _cover(marks[index], sharp))
        pixels[index] = _word(_mix(shaded, surface, _cover(body[index], sharp)))


@kernel(inline="always")
def _cover(distance: int, sharpness: np.float32) -> np.float32:
    """How much of a pixel a stencil covers."""
    return _clip(f4(0.5) - f4(distance) * sharpness, 1)

"""Painting generated scenes. A canvas has uint32 pixels with red in the lowest byte.

A canvas shows part of the scene, from its own pixel (left, top), and each of its pixels spans `grain` of the scene's.
A pixel's color does not depend on which part is painted.
"""

import math
from typing import Any

import numpy as np

from ..core.kernels import inner_kernel, kernel
from ..core.lanes import (
    WIDTH,
    any_above_zero,
    bits,
    counting,
    larger,
    load,
    look_up,
    smaller,
    store,
    to_floats,
    to_ints,
)
from ..core.memory import empty
from .stencils import LEVELS_A_RADIUS, SIDE

OBJECT = np.dtype(
    [("x", "f4"), ("y", "f4"), ("radius", "f4"), ("angle", "f4"), ("shape", "i4"), ("pattern", "i4"), ("color", "u4")]
)
SHADOW_PX = 2

f4 = np.float32
_SHADOW_DEPTH = 0.22
_CREAM, _MARKING_STRENGTH = (f4(255), f4(250), f4(238)), 0.4
"""An object's markings are its color mixed with cream."""
_ROUNDER = 2.0**23
"""Adding this to a small float32 rounds it, and leaves the whole number in its lowest bits."""


@kernel(inline="always")
def _channels(word: int) -> tuple[np.float32, np.float32, np.float32]:
    return f4(word & 255), f4(word >> 8 & 255), f4(word >> 16 & 255)


@inner_kernel(_nrt=False, forceinline=True)
def _colors(words: Any) -> Any:
    return to_floats(words & 255), to_floats(words >> 8 & 255), to_floats(words >> 16)


@inner_kernel(_nrt=False, forceinline=True)
def _words(colors: Any) -> Any:
    return bits(colors[0] + _ROUNDER) & 255 | bits(colors[1] + _ROUNDER) << 8 | bits(colors[2] + _ROUNDER) << 16


@inner_kernel(_nrt=False, forceinline=True)
def _mix(under: Any, over: Any, share: Any) -> Any:
    return (
        under[0] + share * (over[0] - under[0]),
        under[1] + share * (over[1] - under[1]),
        under[2] + share * (over[2] - under[2]),
    )


@inner_kernel(_nrt=False, forceinline=True)
def _clip(values: Any, high: Any) -> Any:
    return smaller(larger(values, 0), high)


@kernel(nogil=True)
def paint(
    window: tuple[int, int, int, int],
    grain: int,
    skylines: np.ndarray,
    hill_colors: np.ndarray,
    objects: np.ndarray,
    shapes: np.ndarray,
    patterns: np.ndarray,
) -> np.ndarray:
    """The canvas from (left, top) to (right, bottom): the hills, and then the objects from first to last."""
    left, top, right, bottom = window
    width, height, shift = right - left, bottom - top, larger(SHADOW_PX // grain, 1)
    pixels = empty(width * height + WIDTH, np.uint32)  # The last lanes of a row reach into the next.
    pixels[-WIDTH:] = 0
    _paint_hills(pixels, window, grain, skylines, hill_colors)
    widest = 0
    for item in objects:
        widest = larger(widest, 2 * np.int64(item.radius / grain) + 2 * shift + 4 + 2 * WIDTH)
    texels, outlines = empty(widest**2, np.int32), empty(widest**2, np.int32)
    for item in objects:
        x, y, radius = item.x / grain, item.y / grain, item.radius / grain
        x0, x1 = larger(np.int64(x - radius), left), smaller(np.int64(x + radius) + shift + 1, right)
        y0, y1 = larger(np.int64(y - radius), top), smaller(np.int64(y + radius) + shift + 1, bottom)
        if radius == 0 or x0 >= x1 or y0 >= y1:
            continue
        # The box starts early, because a shadow is the outline from above and to the left.
        stride = (x1 - x0 + shift + WIDTH - 1) // WIDTH * WIDTH
        box = x0 - shift, y0 - shift, stride, y1 - y0 + shift
        _trace(texels, outlines, shapes[item.shape], SIDE // grain, (x, y, radius, item.angle), box)
        place = (y0 - top) * width + x0 - left, width, x1 - x0, y1 - y0
        _lay_on(pixels, place, texels, outlines, stride, patterns[item.pattern], item.color, radius, shift)
    return pixels[:-WIDTH].reshape(height, width)


@inner_kernel()
def _paint_hills(
    pixels: np.ndarray, window: tuple[int, int, int, int], grain: int, skylines: np.ndarray, colors: np.ndarray
) -> None:
    """Band `i` starts at `skylines[i, x]`, and each lies in front of the one before."""
    left, top, right, bottom = window
    width, starts = right - left, empty((len(colors), right - left + WIDTH), f4)
    highest, lowest = empty(len(colors), np.float64), empty(len(colors), np.float64)
    for band in range(1, len(colors)):
        highest[band], lowest[band] = np.inf, -np.inf
        store(starts, band * starts.shape[1] + width, counting() + np.inf)
        for x in range(width):
            starts[band, x] = start = skylines[band, (left + x) * grain] / f4(grain)
            highest[band], lowest[band] = smaller(highest[band], start), larger(lowest[band], start)
    for y in range(top, bottom):
        row, front = (y - top) * width, 0
        for band in range(1, len(colors)):
            front = band if y > lowest[band] else front
        plain = to_ints(counting()) & 0 | colors[front]
        for x in range(0, width, WIDTH):
            store(pixels, row + x, plain)
        for band in range(front + 1, len(colors)):
            for x in range(0, width if y + 1 > highest[band] else 0, WIDTH):
                depth = y + 1 - load(starts, band * starts.shape[1] + x)
                if not any_above_zero(1 - depth):
                    store(pixels, row + x, plain & 0 | colors[band])
                elif any_above_zero(depth):
                    under = _colors(load(pixels, row + x))
                    store(pixels, row + x, _words(_mix(under, _channels(colors[band]), _clip(depth, 1))))


@inner_kernel(_nrt=False)
def _trace(texels: np.ndarray, outlines: np.ndarray, shape: np.ndarray, side: int, pose: Any, box: Any) -> None:
    """For each pixel of a box, its place on the stencils and its distance from the outline."""
    (x, y, radius, angle), (left, top, width, height), middle = pose, box, f4(side / 2)
    cos, sin = f4(math.cos(angle) * middle / radius), f4(math.sin(angle) * middle / radius)
    for column in range(0, width, WIDTH):
        dx = counting() + (left + column + 0.5) - x
        along, across = middle + dx * cos, dx * sin
        for row in range(height):
            dy = f4(top + row + 0.5) - f4(y)
            u, v = _clip(along + dy * sin, side - 1), _clip(middle + dy * cos - across, side - 1)
            store(texels, row * width + column, to_ints(v) * side + to_ints(u))
    for index in range(width * height):
        outlines[index] = shape[np.uint32(texels[index])]
    # The last lanes read just past the box.
    store(outlines, width * height, to_ints(counting()))
    store(texels, width * height, to_ints(counting()))


@inner_kernel(_nrt=False)
def _lay_on(
    pixels: np.ndarray,
    place: Any,
    texels: np.ndarray,
    outlines: np.ndarray,
    stride: int,
    pattern: np.ndarray,
    word: int,
    radius: float,
    shift: int,
) -> None:
    (corner, canvas_width, width, height), color, black = place, _channels(word), (f4(0), f4(0), f4(0))
    # However small the object, the stencil's furthest level must cover nothing.
    sharp, soft = f4(larger(radius, 1.1) / LEVELS_A_RADIUS), f4(larger(radius / shift, 1.1) / LEVELS_A_RADIUS)
    for row in range(height):
        for column in range(0, width, WIDTH):
            most, shadow_at = _clip(width - column - counting(), 1), row * stride + column
            body_at, at = shadow_at + shift * (stride + 1), corner + row * canvas_width + column
            body = _clip(0.5 - to_floats(load(outlines, body_at)) * sharp, most)
            shadow = _clip(0.5 - to_floats(load(outlines, shadow_at)) * soft, most)
            if any_above_zero(body + shadow):
                marks = _clip(0.5 - to_floats(look_up(pattern, load(texels, body_at))) * sharp, 1)
                shaded = _mix(_colors(load(pixels, at)), black, _SHADOW_DEPTH * shadow)
                store(pixels, at, _words(_mix(shaded, _mix(color, _CREAM, _MARKING_STRENGTH * marks), body)))

"""Painting generated scenes. A canvas has uint32 pixels with red in the lowest byte.

A canvas shows part of the scene, from its own pixel (left, top), and each of its pixels spans `grain` of the scene's.
A pixel's color does not depend on which part is painted.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import cv2
import numpy as np

from ..core import Array, Point, Size
from ..core.kernels import empty, inlined, inner_kernel, kernel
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
from ..vision.summed_image import SummedImage
from .stencils import LEVELS_A_RADIUS, SIDE, stencils

Window = tuple[int, int, int, int]
"""(left, top, right, bottom) in whole pixels."""

OBJECT = np.dtype(
    [
        ("x", "f4"),
        ("y", "f4"),
        ("radius", "f4"),
        ("angle", "f4"),
        ("shape", "i4"),
        ("pattern", "i4"),
        ("color", "u4"),
    ]
)
SHADOW_PX = 2

f4 = np.float32
_SHADOW_DEPTH = 0.22
_BLACK = f4(0), f4(0), f4(0)
_CREAM = f4(255), f4(250), f4(238)
_MARKING_STRENGTH = 0.4
"""An object's markings are its color mixed with cream."""
_ROUNDER = 2.0**23
"""Adding this to a small float32 rounds it, and leaves the whole number in its lowest bits."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Hills, and the objects that lie over them. It is painted only when, where and as finely as it is needed."""

    size: Size
    skylines: Array
    hill_colors: Array
    objects: Array
    like: "tuple[Layout, Window] | None" = None
    """Another layout, and the only part in which this one differs from it."""
    _canvases: dict[int, Array] = field(default_factory=dict)
    _sums: dict[int, SummedImage] = field(default_factory=dict)

    def image(self, window: Window | None = None) -> Array:
        """Return the scene, or a part of it, as RGB."""
        canvas = self.paint(window, 1) if window else self.canvas(1)
        return cv2.cvtColor(canvas[..., None].view(np.uint8), cv2.COLOR_RGBA2RGB)

    def centers(self) -> list[Point]:
        """Return the middle of each object, including one that a change has taken away."""
        return self.objects[["x", "y"]].tolist()

    def summed(self, grain: int) -> SummedImage:
        """Return the scene as the retina reads it. One that is `like` another shares that one's sums."""
        if self.like:
            original, _ = self.like
            window = self._painted_window(grain)
            left, top, right, bottom = window
            old = original.canvas(grain)[top:bottom, left:right]
            new = self.paint(window, grain)
            return original.summed(grain).patched(old, new, (left, top))
        if grain not in self._sums:
            self._sums[grain] = SummedImage.of_words(self.canvas(grain), grain)
        return self._sums[grain]

    def canvas(self, grain: int) -> Array:
        """Return the whole scene as uint32 pixels."""
        if grain not in self._canvases:
            window = self._painted_window(grain)
            canvas = part = self.paint(window, grain)
            if self.like:
                left, top, right, bottom = window
                canvas = self.like[0].canvas(grain).copy()
                canvas[top:bottom, left:right] = part
            self._canvases[grain] = canvas
        return self._canvases[grain]

    def paint(self, window: Window, grain: int) -> Array:
        return paint(
            window,
            grain,
            self.skylines,
            self.hill_colors,
            self.objects,
            *stencils(grain),
        )

    def _painted_window(self, grain: int) -> Window:
        """Return the part of a canvas that this layout paints itself."""
        width, height = self.size
        left, top, right, bottom = self.like[1] if self.like else (0, 0, width, height)
        right = min(right + grain, width)
        bottom = min(bottom + grain, height)
        return left // grain, top // grain, right // grain, bottom // grain

    def __getstate__(self) -> dict:
        return vars(self) | {"_canvases": {}, "_sums": {}}


@inlined
def _color(word: int) -> tuple:
    """Split one pixel into red, green and blue."""
    return f4(word & 255), f4(word >> 8 & 255), f4(word >> 16 & 255)


@inlined
def _colors(words: Any) -> tuple:
    """Split a register of pixels into red, green and blue."""
    return to_floats(words & 255), to_floats(words >> 8 & 255), to_floats(words >> 16)


@inlined
def _words(colors: Any) -> Any:
    """Round red, green and blue, and join them into pixels."""
    red = bits(colors[0] + _ROUNDER)
    green = bits(colors[1] + _ROUNDER)
    blue = bits(colors[2] + _ROUNDER)
    return red & 255 | green << 8 | blue << 16


@inlined
def _mix(under: Any, over: Any, share: Any) -> Any:
    return (
        under[0] + share * (over[0] - under[0]),
        under[1] + share * (over[1] - under[1]),
        under[2] + share * (over[2] - under[2]),
    )


@inlined
def _clip(values: Any, high: Any) -> Any:
    return smaller(larger(values, 0), high)


@kernel(nogil=True)
def paint(
    window: tuple,
    grain: int,
    skylines: Array,
    hill_colors: Array,
    objects: Array,
    shapes: Array,
    patterns: Array,
) -> Array:
    """Paint a window, (left, top, right, bottom): the hills, and then the objects from first to last."""
    left, top, right, bottom = window
    width = right - left
    height = bottom - top
    pixels = empty(width * height + WIDTH, np.uint32)  # The last lanes of a row reach into the next.
    pixels[-WIDTH:] = 0
    _paint_hills(pixels, window, grain, skylines, hill_colors)

    shift = larger(SHADOW_PX // grain, 1)
    largest = 0
    for item in objects:
        largest = larger(largest, np.int64(item.radius / grain))
    side = 2 * (largest + shift + 2 + WIDTH)
    texels = empty(side * side, np.int32)
    outlines = empty(side * side, np.int32)

    for item in objects:
        x = item.x / grain
        y = item.y / grain
        radius = item.radius / grain
        x0 = larger(np.int64(x - radius), left)
        y0 = larger(np.int64(y - radius), top)
        columns = smaller(np.int64(x + radius) + shift + 1, right) - x0
        rows = smaller(np.int64(y + radius) + shift + 1, bottom) - y0
        if radius == 0 or columns <= 0 or rows <= 0:
            continue
        # The box starts early, because a shadow is the outline from above and to the left.
        stride = (columns + shift + WIDTH - 1) // WIDTH * WIDTH
        box = x0 - shift, y0 - shift, stride, rows + shift
        pose = x, y, radius, item.angle
        _trace(texels, outlines, shapes[item.shape], SIDE // grain, pose, box)
        corner = (y0 - top) * width + x0 - left
        place = corner, width, columns, rows
        _lay_on(
            pixels,
            place,
            texels,
            outlines,
            stride,
            patterns[item.pattern],
            item.color,
            radius,
            shift,
        )
    return pixels[:-WIDTH].reshape(height, width)


@inner_kernel()
def _paint_hills(
    pixels: Array,
    window: tuple,
    grain: int,
    skylines: Array,
    colors: Array,
) -> None:
    """Paint the hills. Hill `i` starts at `skylines[i, x]`, and lies in front of the one before."""
    left, top, right, bottom = window
    width = right - left
    count = len(colors)
    stride = width + WIDTH
    starts = empty((count, stride), f4)
    highest = empty(count, np.float64)
    lowest = empty(count, np.float64)
    for hill in range(1, count):
        highest[hill] = np.inf
        lowest[hill] = -np.inf
        store(starts, hill * stride + width, counting() + np.inf)  # No hill starts in the lanes past the row's end.
        for x in range(width):
            start = skylines[hill, (left + x) * grain] / f4(grain)
            starts[hill, x] = start
            highest[hill] = smaller(highest[hill], start)
            lowest[hill] = larger(lowest[hill], start)

    naughts = to_ints(counting()) & 0
    for y in range(top, bottom):
        row = (y - top) * width
        back = 0  # The last hill that covers this whole row hides all before it.
        for hill in range(1, count):
            if y > lowest[hill]:
                back = hill
        plain = naughts | colors[back]
        for x in range(0, width, WIDTH):
            store(pixels, row + x, plain)

        for hill in range(back + 1, count):
            if y + 1 <= highest[hill]:
                continue
            word = colors[hill]
            for x in range(0, width, WIDTH):
                depth = y + 1 - load(starts, hill * stride + x)
                if not any_above_zero(1 - depth):
                    store(pixels, row + x, naughts | word)
                elif any_above_zero(depth):
                    under = _colors(load(pixels, row + x))
                    mixed = _mix(under, _color(word), _clip(depth, 1))
                    store(pixels, row + x, _words(mixed))


@inner_kernel(_nrt=False)
def _trace(
    texels: Array,
    outlines: Array,
    shape: Array,
    side: int,
    pose: tuple,
    box: tuple,
) -> None:
    """For each pixel of a box, find its place on the stencils and its distance from the outline."""
    x, y, radius, angle = pose
    left, top, width, height = box
    middle = f4(side / 2)
    cos = f4(math.cos(angle) * middle / radius)
    sin = f4(math.sin(angle) * middle / radius)
    for column in range(0, width, WIDTH):
        dx = counting() + (left + column + 0.5) - x
        along = middle + dx * cos
        across = dx * sin
        for row in range(height):
            dy = f4(top + row + 0.5) - f4(y)
            u = _clip(along + dy * sin, side - 1)
            v = _clip(middle + dy * cos - across, side - 1)
            store(texels, row * width + column, to_ints(v) * side + to_ints(u))

    count = width * height
    for index in range(count):
        outlines[index] = shape[np.uint32(texels[index])]
    # The last lanes read just past the box.
    harmless = to_ints(counting())
    store(outlines, count, harmless)
    store(texels, count, harmless)


@inner_kernel(_nrt=False)
def _lay_on(
    pixels: Array,
    place: tuple,
    texels: Array,
    outlines: Array,
    stride: int,
    pattern: Array,
    word: int,
    radius: float,
    shift: int,
) -> None:
    """Blend a traced object's shadow, and then its body with its markings, onto the canvas."""
    corner, canvas_width, width, height = place
    color = _color(word)
    # However small the object, the stencil's furthest level must cover nothing.
    sharp = f4(larger(radius, 1.1) / LEVELS_A_RADIUS)
    soft = f4(larger(radius / shift, 1.1) / LEVELS_A_RADIUS)
    for row in range(height):
        for column in range(0, width, WIDTH):
            inside = _clip(width - column - counting(), 1)
            shadow_at = row * stride + column
            body_at = shadow_at + shift * (stride + 1)
            body = _cover(load(outlines, body_at), sharp, inside)
            shadow = _cover(load(outlines, shadow_at), soft, inside)
            if any_above_zero(body + shadow):
                marks = _cover(look_up(pattern, load(texels, body_at)), sharp, 1)
                surface = _mix(color, _CREAM, _MARKING_STRENGTH * marks)
                at = corner + row * canvas_width + column
                under = _colors(load(pixels, at))
                shaded = _mix(under, _BLACK, _SHADOW_DEPTH * shadow)
                store(pixels, at, _words(_mix(shaded, surface, body)))


@inlined
def _cover(distances: Any, sharpness: f4, most: Any) -> Any:
    """Return the share of each pixel that a stencil covers, from the pixel's distance outside its edge."""
    return _clip(0.5 - to_floats(distances) * sharpness, most)

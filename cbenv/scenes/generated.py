"""Endless seeded scenes: paper cut-outs scattered over hills."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import cv2
import numpy as np

from ..core import Array, InputError, Point, Size, arguments
from ..core.kernels import empty, kernel, larger, smaller, zeros
from ..core.splits import SPLITS, scene_rng
from ..vision.summed_image import SummedImage
from .painter import OBJECT, SHADOW_PX, Layout
from .pair import Change, ScenePair, Scenes, Sources
from .stencils import PATTERNS, SHAPES

REFERENCE_WIDTH = 1024

f4 = np.float32

PRESENCE, COLOR, SIZE = range(3)
_HILLS = 6
_MARGIN = 0.04
_COLORS = 10
_SIZE_SPREAD = 0.25
_SIZE_RATIO = 1.5
_VISIBLE_LEVELS = 16
_SMALLEST_SHARE = 0.2
_ATTEMPTS = 1000


class GeneratedPair(ScenePair):
    """A pair whose images are painted when first read. Most episodes need only the retina's coarser ones."""

    def __init__(self, a: Layout, b: Layout, change: Change, name: str):
        self._layouts = {"a": a, "b": b}
        self.__dict__.update(change=change, name=name)

    @cached_property
    def mask(self) -> Array:
        left, top, part = self.change
        rows, columns = part.shape
        mask = np.zeros(self._layouts["a"].size[::-1], bool)
        mask[top : top + rows, left : left + columns] = part
        return mask

    @cached_property
    def a(self) -> Array:
        return self._layouts["a"].image()

    @cached_property
    def b(self) -> Array:
        return self._layouts["b"].image()

    def summed(self, side: str, grain: int) -> SummedImage:
        return self._layouts[side].summed(grain)

    def objects(self) -> list[Point]:
        return self._layouts["a"].centers()

    def without_change(self, keep_a: bool) -> ScenePair:
        kept = self._layouts["a" if keep_a else "b"]
        nothing = Change(0, 0, np.zeros((0, 0), bool))
        return GeneratedPair(kept, kept, nothing, self.name)


@dataclass(frozen=True)
class GeneratedScenes(Scenes):
    """Cluttered scenes in which one object appears, changes color or changes size.

    Every object is drawn from one distribution, the changed one too, so neither image gives it away.

    For speed, a coarse retina sees a scene painted at half the resolution, or at a third if it is also as noisy as the
    default. That loses less than its faintest noise. Files are never coarsened.
    """

    clutter: int = 120
    """The number of objects."""
    change_size: float = 72.0
    """The typical width of an object, and so of the change, in pixels of a display 1024 wide."""
    split: str = "train"
    """The splits "train" and "test" share no seed."""
    chroma: float = 1.0
    """A factor on how vivid the objects' colors are."""

    _changes: ClassVar[tuple[int, ...]] = PRESENCE, COLOR, SIZE

    def __post_init__(self) -> None:
        self.__dict__.update(
            clutter=arguments.whole("clutter", self.clutter, 1, 5000),
            change_size=arguments.number("change_size", self.change_size, 8, 256),
            split=arguments.choice("split", self.split, SPLITS),
            chroma=arguments.number("chroma", self.chroma, 0),
        )

    def pair(self, index: int, size: Size = (1024, 768)) -> ScenePair:
        rng = scene_rng(index, self.split)
        a, palette = self.layout(size, rng)
        b, change = _visible_change(a, palette, self._changes, rng)
        if rng.random() >= 0.5:
            a, b = b, a
        return GeneratedPair(a, b, change, f"{self.split}-{index}")

    def sources(self) -> Sources:
        return [f"the generated {self.split} split"]

    def layout(self, size: Size, rng: np.random.Generator) -> tuple[Layout, Array]:
        """Draw one scene. Also return the colors that its objects are drawn from."""
        width, height = size
        lab = _lab_colors(rng.random(3 + 2 * _COLORS), self.chroma)
        colors = _words(cv2.cvtColor(lab, cv2.COLOR_Lab2RGB))
        palette = colors[_HILLS:]

        # The top of each hill is two waves around a level. NumPy's sine is vectorised, and numba's is not.
        phases = _phases(rng.random((2, 2, _HILLS), f4), width)
        skylines = _skylines(np.sin(phases, out=phases), height)

        draws = rng.random((6, self.clutter))
        radius = max(3, self.change_size / 2 * width / REFERENCE_WIDTH)
        deviations = rng.standard_normal(self.clutter)
        deviations = np.minimum(np.maximum(deviations, -2.5), 2.5)  # Quicker than `clip`.
        radii = radius * np.exp(_SIZE_SPREAD * deviations)
        objects = np.empty(self.clutter, OBJECT)
        _scatter(objects, draws, radii, width, height, palette)
        return Layout(size, skylines, colors[:_HILLS], objects), palette


@kernel()
def _scatter(
    objects: Array,
    draws: Array,
    radii: Array,
    width: int,
    height: int,
    palette: Array,
) -> None:
    """Fill in each object from its six uniform draws."""
    inner = 1 - 2 * _MARGIN
    for index, item in enumerate(objects):
        x, y, turn, shape, pattern, color = draws[:, index]
        item.x = width * (_MARGIN + inner * x)
        item.y = height * (_MARGIN + inner * y)
        item.radius = radii[index]
        item.angle = 2 * np.pi * turn
        item.shape = SHAPES * shape
        item.pattern = PATTERNS * pattern
        item.color = palette[np.int64(_COLORS * color)]


@kernel()
def _lab_colors(draws: Array, vividness: float) -> Array:
    """Choose colors for the hills, which darken toward the front, and then for the objects, in neighboring hues."""
    hue = 2 * math.pi * draws[0]
    drift = 1.8 * draws[1] - 0.9
    way = math.copysign(1, draws[2] - 0.5)
    lab = empty((1, _HILLS + _COLORS, 3), f4)
    for index in range(_HILLS + _COLORS):
        if index < _HILLS:
            depth = index / (_HILLS - 1)
            lightness = 80 - 26 * depth
            chroma = 10 + 8 * depth
            angle = hue + drift * depth
        else:
            step = index - _HILLS
            lightness = 36 + 54 * draws[3 + 2 * step]
            chroma = vividness * (20 + 22 * draws[4 + 2 * step])
            angle = hue + way * (3 * step / (_COLORS - 1) - 0.4)
        # One by one, since assigning to a slice takes numba seconds to compile.
        lab[0, index, 0] = lightness
        lab[0, index, 1] = chroma * math.cos(angle)
        lab[0, index, 2] = chroma * math.sin(angle)
    return lab


@kernel()
def _words(rgb: Array) -> Array:
    """Turn those colors, with channels from 0 to 1, into a canvas's pixels."""
    words = zeros(_HILLS + _COLORS, np.uint32)
    for index in range(len(words)):
        for channel in range(3):
            level = np.uint32(f4(255) * rgb[0, index, channel])
            words[index] |= level << 8 * channel
    return words


@kernel()
def _phases(draws: Array, width: int) -> Array:
    """Return the phase of each hill's two waves at each x."""
    phases = empty((2, _HILLS, width), f4)
    turn = f4(2 * np.pi)
    for wave in range(2):
        for hill in range(_HILLS):
            cycles = f4(0.5) + f4(1.7) * draws[0, wave, hill]
            rate = turn * cycles / f4(width)
            start = turn * draws[1, wave, hill]
            for x in range(width):
                phases[wave, hill, x] = rate * f4(np.int32(x)) + start
    return phases


@kernel()
def _skylines(waves: Array, height: int) -> Array:
    """Return the y at which each hill starts, for each x."""
    skylines = empty(waves.shape[1:], f4)
    spacing = f4(height / _HILLS)
    for hill in range(_HILLS):
        for x in range(waves.shape[2]):
            swell = waves[0, hill, x] + waves[1, hill, x]
            skylines[hill, x] = (f4(hill) + f4(0.2) * swell) * spacing
    return skylines


def _visible_change(
    layout: Layout,
    palette: Array,
    changes: tuple[int, ...],
    rng: np.random.Generator,
) -> tuple[Layout, Change]:
    """Change random objects until one shows from under the others. Return the changed scene and where it differs."""
    change = changes[rng.integers(len(changes))]
    for _ in range(_ATTEMPTS):
        index = rng.integers(len(layout.objects))
        color = palette[rng.integers(len(palette))] if change == COLOR else 0
        objects, window, least = _changed(layout.objects, index, change, color, *layout.size)
        other = Layout(
            layout.size,
            layout.skylines,
            layout.hill_colors,
            objects,
            (layout, window),
        )
        differs, visible = _compare(layout.paint(window, 1), other.paint(window, 1))
        if visible >= least:
            return other, Change(window[0], window[1], differs)
        if rng.random() < 0.02:  # With very few objects, none may show this kind of change.
            change = changes[rng.integers(len(changes))]
    raise InputError("no object shows enough of itself to change; lower clutter or change_size")


@kernel()
def _changed(
    objects: Array,
    index: int,
    change: int,
    color: int,
    width: int,
    height: int,
) -> tuple:
    """Return the objects after one kind of change, the window in which it shows, and how many pixels of it must."""
    changed = objects.copy()
    item = changed[index]
    radius = item.radius
    if change == PRESENCE:
        item.radius = 0
    elif change == COLOR:
        item.color = color
    else:
        # Toward the typical size, so that the new size is as ordinary as the old.
        bigger = 0
        for other in objects:
            if other.radius > radius:
                bigger += 1
        is_small = 2 * bigger >= len(objects)
        item.radius *= f4(_SIZE_RATIO if is_small else 1 / _SIZE_RATIO)

    radius = larger(radius, item.radius)
    reach = math.ceil(radius) + SHADOW_PX + 2
    x = np.int64(item.x)
    y = np.int64(item.y)
    window = (
        larger(x - reach, 0),
        larger(y - reach, 0),
        smaller(x + reach, width),
        smaller(y + reach, height),
    )
    return changed, window, f4(_SMALLEST_SHARE * 2) * (radius * radius)


@kernel(nogil=True)
def _compare(one: Array, other: Array) -> tuple[Array, int]:
    """Return where two canvases differ, and at how many pixels they do so visibly."""
    height, width = one.shape
    differs = empty(one.shape, np.bool_)
    visible = 0
    for y in range(height):
        for x in range(width):
            first = np.int32(one[y, x])
            second = np.int32(other[y, x])
            differs[y, x] = first != second
            gap = 0
            for shift in range(0, 24, 8):
                gap = larger(gap, abs((first >> shift & 255) - (second >> shift & 255)))
            if gap > _VISIBLE_LEVELS:
                visible += 1
    return differs, visible

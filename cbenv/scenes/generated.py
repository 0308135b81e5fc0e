"""Endless seeded scenes: paper cut-outs scattered over hills."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import cv2
import numpy as np

from ..core import arguments
from ..core.arguments import Size
from ..core.errors import InputError
from ..core.kernels import kernel
from ..core.lanes import larger, smaller
from ..core.memory import empty, zeros
from ..core.splits import SPLITS, scene_rng
from ..vision.summed_image import SummedImage
from .layout import Layout
from .painter import OBJECT, SHADOW_PX
from .pair import Change, ScenePair, Scenes
from .stencils import stencils

CHANGES = ("presence", "color", "size")
REFERENCE_WIDTH = 1024

f4 = np.float32

_HILLS = 6
_MARGIN = 0.04
_COLORS = 10
_SIZE_SPREAD = 0.25
_SIZE_RATIO = 1.5
_VISIBLE_LEVELS = 16
_SMALLEST_SHARE = 0.2
_ATTEMPTS = 1000


class GeneratedPair(ScenePair):
    """Its images are painted when they are first read. Most episodes need only the retina's coarser ones."""

    def __init__(self, a: Layout, b: Layout, change: Change, name: str):
        self._layouts = {"a": a, "b": b}
        self.__dict__.update(change=change, name=name)

    @cached_property
    def mask(self) -> np.ndarray:
        (left, top, part), mask = self.change, np.zeros(self._layouts["a"].size[::-1], bool)
        mask[top : top + part.shape[0], left : left + part.shape[1]] = part
        return mask

    @cached_property
    def a(self) -> np.ndarray:
        return self._layouts["a"].image()

    @cached_property
    def b(self) -> np.ndarray:
        return self._layouts["b"].image()

    def summed(self, side: str, grain: int) -> SummedImage:
        return self._layouts[side].summed(grain)

    def without_change(self, keep_a: bool) -> ScenePair:
        kept = self._layouts["a" if keep_a else "b"]
        return GeneratedPair(kept, kept, Change(0, 0, np.zeros((0, 0), bool)), self.name)


@dataclass(frozen=True)
class GeneratedScenes(Scenes):
    """Cluttered scenes in which one object appears, changes color or changes size.

    Every object is drawn from one distribution, the changed one too, so neither image gives it away.
    """

    clutter: int = 120
    """The number of objects."""
    change_size: float = 72.0
    """The typical width of an object, and so of the change, in pixels of a display 1024 wide."""
    split: str = "train"

    def __post_init__(self) -> None:
        self.__dict__.update(
            clutter=arguments.whole("clutter", self.clutter, 1, 5000),
            change_size=arguments.number("change_size", self.change_size, 8, 256),
            split=arguments.choice("split", self.split, SPLITS),
        )

    def pair(self, index: int, size: Size = (1024, 768)) -> ScenePair:
        rng = scene_rng(index, self.split)
        layout, palette = self.layout(size, rng)
        changed, change = _visible_change(layout, palette, rng)
        a, b = (layout, changed) if rng.random() < 0.5 else (changed, layout)
        return GeneratedPair(a, b, change, f"{self.split}-{index}")

    def sources(self) -> list[Path | str]:
        return [f"the generated {self.split} split"]

    def layout(self, size: Size, rng: np.random.Generator) -> tuple[Layout, np.ndarray]:
        """One scene, and the colors that its objects are drawn from."""
        hill_colors, palette = _palette(rng)
        return Layout(size, _skylines(size, rng), hill_colors, self._objects(size, palette, rng)), palette

    def _objects(self, size: Size, palette: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        shapes, patterns = stencils()
        count, radius = self.clutter, max(3, self.change_size / 2 * size[0] / REFERENCE_WIDTH)
        draws, objects = rng.random((6, count)), np.empty(count, OBJECT)
        radii = radius * np.exp(_SIZE_SPREAD * np.minimum(np.maximum(rng.standard_normal(count), -2.5), 2.5))
        _scatter(objects, draws, radii, *size, len(shapes), len(patterns), palette)
        return objects


@kernel()
def _scatter(
    objects: np.ndarray,
    draws: np.ndarray,
    radii: np.ndarray,
    width: int,
    height: int,
    shapes: int,
    patterns: int,
    palette: np.ndarray,
) -> None:
    for index, item in enumerate(objects):
        x, y, turn, shape, pattern, color = draws[:, index]
        item.x, item.y = width * (_MARGIN + (1 - 2 * _MARGIN) * x), height * (_MARGIN + (1 - 2 * _MARGIN) * y)
        item.radius, item.angle, item.color = radii[index], 2 * np.pi * turn, palette[np.int64(len(palette) * color)]
        item.shape, item.pattern = np.int64(shapes * shape), np.int64(patterns * pattern)


def _palette(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Colors for the hills, which darken toward the front, and for the objects, in neighboring hues."""
    words = _words(cv2.cvtColor(_lab_colors(rng.random(3 + 2 * _COLORS)), cv2.COLOR_Lab2RGB)[0])
    return words[:_HILLS], words[_HILLS:]


@kernel()
def _lab_colors(draws: np.ndarray) -> np.ndarray:
    hue, drift, way = 2 * math.pi * draws[0], 1.8 * draws[1] - 0.9, math.copysign(1, draws[2] - 0.5)
    lab = empty((1, _HILLS + _COLORS, 3), np.float32)
    for index in range(_HILLS + _COLORS):
        step = index - _HILLS
        if step < 0:
            depth = index / (_HILLS - 1)
            lightness, chroma, angle = 80 - 26 * depth, 10 + 8 * depth, hue + drift * depth
        else:
            lightness, chroma = 36 + 54 * draws[3 + 2 * step], 20 + 22 * draws[4 + 2 * step]
            angle = hue + way * (3 * step / (_COLORS - 1) - 0.4)
        # One by one, since assigning to a slice takes numba seconds to compile.
        lab[0, index, 0] = lightness
        lab[0, index, 1], lab[0, index, 2] = chroma * math.cos(angle), chroma * math.sin(angle)
    return lab


@kernel()
def _words(colors: np.ndarray) -> np.ndarray:
    words = zeros(len(colors), np.uint32)
    for index in range(len(colors)):
        for channel in range(3):
            words[index] |= np.uint32(np.float32(255) * colors[index, channel]) << 8 * channel
    return words


def _skylines(size: Size, rng: np.random.Generator) -> np.ndarray:
    """The y at which each hill starts, for each x: two waves around a level of its own."""
    phases = _phases(rng.random((2, 2, _HILLS), np.float32), size[0])
    return _levels(np.sin(phases, out=phases), size[1])  # NumPy's sine is vectorised, and numba's is not.


@kernel()
def _phases(draws: np.ndarray, width: int) -> np.ndarray:
    phases, turn = empty((2, _HILLS, width), f4), f4(2 * np.pi)
    for wave in range(2):
        for hill in range(_HILLS):
            rate, start = turn * (f4(0.5) + f4(1.7) * draws[0, wave, hill]) / f4(width), turn * draws[1, wave, hill]
            for x in range(width):
                phases[wave, hill, x] = rate * f4(np.int32(x)) + start
    return phases


@kernel()
def _levels(waves: np.ndarray, height: int) -> np.ndarray:
    levels = empty(waves.shape[1:], f4)
    for hill in range(_HILLS):
        for x in range(waves.shape[2]):
            levels[hill, x] = (f4(hill) + f4(0.2) * (waves[0, hill, x] + waves[1, hill, x])) * f4(height / _HILLS)
    return levels


def _visible_change(layout: Layout, palette: np.ndarray, rng: np.random.Generator) -> tuple[Layout, Change]:
    """Change random objects until one shows from under the others. Gives the changed scene."""
    objects = layout.objects
    change = CHANGES[rng.integers(len(CHANGES))]
    for _ in range(_ATTEMPTS):
        index = rng.integers(len(objects))
        color = palette[rng.integers(len(palette))] if change == "color" else 0
        changed, window, least = _changed(objects, index, CHANGES.index(change), color, *layout.size)
        other = Layout(layout.size, layout.skylines, layout.hill_colors, changed, (layout, window))
        differs, visible = _compare(layout.paint(window, 1), other.paint(window, 1))
        if visible >= least:
            return other, Change(window[0], window[1], differs)
        if rng.random() < 0.02:  # With very few objects, none may show this kind of change.
            change = CHANGES[rng.integers(len(CHANGES))]
    raise InputError("no object shows enough of itself to change; lower clutter or change_size")


@kernel()
def _changed(objects: np.ndarray, index: int, change: int, color: int, width: int, height: int) -> tuple:
    """The objects after one of `CHANGES`, the window in which it shows, and how many pixels of it must."""
    changed, radius = objects.copy(), objects[index].radius
    item = changed[index]
    if change == 0:
        item.radius = 0
    elif change == 1:
        item.color = color
    else:
        # Toward the typical size, so that the new size is as ordinary as the old.
        bigger = 0
        for other in objects:
            bigger += other.radius > radius
        item.radius *= f4(_SIZE_RATIO if 2 * bigger >= len(objects) else 1 / _SIZE_RATIO)
    radius = larger(radius, item.radius)
    x, y, reach = np.int64(item.x), np.int64(item.y), math.ceil(radius) + SHADOW_PX + 2
    window = larger(x - reach, 0), larger(y - reach, 0), smaller(x + reach, width), smaller(y + reach, height)
    return changed, window, f4(_SMALLEST_SHARE * 2) * (radius * radius)


@kernel(nogil=True)
def _compare(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, int]:
    """Where two canvases differ, and at how many pixels they do so visibly."""
    differs, visible = empty(one.shape, np.bool_), 0
    flat, first, second = differs.reshape(-1), one.reshape(-1), other.reshape(-1)
    for pixel in range(len(flat)):
        flat[pixel] = first[pixel] != second[pixel]
    for pixel in range(len(flat)):
        if flat[pixel]:
            gap = 0
            for shift in (0, 8, 16):
                levels = np.int64(first[pixel]) >> shift & 255, np.int64(second[pixel]) >> shift & 255
                gap = larger(gap, np.int64(abs(levels[0] - levels[1])))
            visible += gap > _VISIBLE_LEVELS
    return differs, visible

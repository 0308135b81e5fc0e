"""Endless seeded scenes: paper cut-outs scattered over hills."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from ..core import arguments
from ..core.arguments import Size
from ..core.errors import InputError
from ..core.splits import SPLITS, scene_rng
from ..vision.summed_image import SummedImage
from .layout import Layout
from .painter import OBJECT, SHADOW_PX
from .pair import ScenePair, Scenes
from .stencils import stencils

CHANGES = ("presence", "color", "size")
REFERENCE_WIDTH = 1024

_HILLS = 6
_DEPTHS = [hill / (_HILLS - 1) for hill in range(_HILLS)]
_MARGIN = 0.04
_COLORS = 10
_SIZE_SPREAD = 0.25
_SIZE_RATIO = 1.5
_VISIBLE_LEVELS = 16
_SMALLEST_SHARE = 0.2
_ATTEMPTS = 1000


class GeneratedPair(ScenePair):
    """Its images are painted when they are first read. Most episodes need only the retina's coarser ones."""

    def __init__(self, a: Layout, b: Layout, mask: np.ndarray, name: str):
        self._layouts = {"a": a, "b": b}
        self.__dict__.update(mask=mask, name=name)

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
        return GeneratedPair(kept, kept, np.zeros_like(self.mask), self.name)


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
        changed, mask = _visible_change(layout, palette, rng)
        a, b = (layout, changed) if rng.random() < 0.5 else (changed, layout)
        return GeneratedPair(a, b, mask, f"{self.split}-{index}")

    def layout(self, size: Size, rng: np.random.Generator) -> tuple[Layout, np.ndarray]:
        """One scene, and the colors that its objects are drawn from."""
        hill_colors, palette = _palette(rng)
        return Layout(size, _skylines(size, rng), hill_colors, self._objects(size, palette, rng)), palette

    def _objects(self, size: Size, palette: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        shapes, patterns = stencils()
        count, radius = self.clutter, max(3, self.change_size / 2 * size[0] / REFERENCE_WIDTH)
        x, y, turn, shape, pattern, color = rng.random((6, count))
        objects = np.zeros(count, OBJECT)
        objects["x"] = size[0] * (_MARGIN + (1 - 2 * _MARGIN) * x)
        objects["y"] = size[1] * (_MARGIN + (1 - 2 * _MARGIN) * y)
        objects["radius"] = radius * np.exp(_SIZE_SPREAD * rng.standard_normal(count).clip(-2.5, 2.5))
        objects["angle"] = 2 * np.pi * turn
        objects["shape"], objects["pattern"] = len(shapes) * shape, len(patterns) * pattern
        objects["color"] = palette[(len(palette) * color).astype(int)]
        return objects


def _palette(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Colors for the hills, which darken toward the front, and for the objects, in neighboring hues."""
    hue, drift, way = rng.random(3).tolist()
    hue, drift, way = 2 * math.pi * hue, 1.8 * drift - 0.9, math.copysign(1, way - 0.5)
    lch = [(80 - 26 * depth, 10 + 8 * depth, hue + drift * depth) for depth in _DEPTHS]
    for step, (light, vivid) in enumerate(rng.random((_COLORS, 2)).tolist()):
        lch.append((36 + 54 * light, 20 + 22 * vivid, hue + way * (3 * step / (_COLORS - 1) - 0.4)))
    lab = [(lightness, chroma * math.cos(angle), chroma * math.sin(angle)) for lightness, chroma, angle in lch]
    levels = (255 * cv2.cvtColor(np.array([lab], np.float32), cv2.COLOR_Lab2RGB)[0]).astype(np.uint32)
    words = levels @ np.array([1, 1 << 8, 1 << 16], np.uint32)
    return words[:_HILLS], words[_HILLS:]


def _skylines(size: Size, rng: np.random.Generator) -> np.ndarray:
    """The y at which each hill starts, for each x: two waves around a level of its own."""
    width, height = size
    rates, phases = rng.random((2, 2, _HILLS, 1), np.float32)
    waves = np.sin(2 * np.pi * (0.5 + 1.7 * rates) / width * np.arange(width, dtype=np.float32) + 2 * np.pi * phases)
    return (np.arange(_HILLS, dtype=np.float32)[:, None] + 0.2 * (waves[0] + waves[1])) * (height / _HILLS)


def _visible_change(layout: Layout, palette: np.ndarray, rng: np.random.Generator) -> tuple[Layout, np.ndarray]:
    """Change random objects until one shows from under the others. Gives the changed scene and the mask."""
    objects, (width, height) = layout.objects, layout.size
    change = CHANGES[rng.integers(len(CHANGES))]
    for _ in range(_ATTEMPTS):
        index = rng.integers(len(objects))
        chosen, changed = objects[index], objects.copy()
        if change == "presence":
            changed["radius"][index] = 0
        elif change == "color":
            changed["color"][index] = palette[rng.integers(len(palette))]
        else:
            # Toward the typical size, so that the new size is as ordinary as the old.
            larger = chosen["radius"] < np.median(objects["radius"])
            changed["radius"][index] *= _SIZE_RATIO if larger else 1 / _SIZE_RATIO
        radius = max(chosen["radius"], changed["radius"][index])
        x, y, reach = int(chosen["x"]), int(chosen["y"]), math.ceil(radius) + SHADOW_PX + 2
        left, top, right, bottom = window = (
            max(x - reach, 0),
            max(y - reach, 0),
            min(x + reach, width),
            min(y + reach, height),
        )
        other = replace(layout, objects=changed, like=(layout, window))
        difference = np.maximum.reduce(cv2.split(cv2.absdiff(layout.image(window), other.image(window))))
        if np.count_nonzero(difference > _VISIBLE_LEVELS) >= _SMALLEST_SHARE * 2 * radius**2:
            mask = np.zeros((height, width), bool)
            mask[top:bottom, left:right] = difference > 0
            return other, mask
        if rng.random() < 0.02:  # With very few objects, none may show this kind of change.
            change = CHANGES[rng.integers(len(CHANGES))]
    raise InputError("no object shows enough of itself to change; lower clutter or change_size")

"""Endless seeded scenes: paper cut-outs scattered over hills."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from ... import arguments
from ...arguments import Size
from ...errors import InputError
from ...splits import SPLITS, scene_rng
from .painter import OBJECT, SHADOW_PX, paint_hills, paint_objects
from .pair import ScenePair, Scenes
from .stencils import stencils

CHANGES = ("presence", "color", "size")
REFERENCE_WIDTH = 1024

_HILLS = 6
_MARGIN = 0.04
_COLORS = 10
_SIZE_SPREAD = 0.25
_SIZE_RATIO = 1.5
_VISIBLE_LEVELS = 16
_SMALLEST_SHARE = 0.2
_ATTEMPTS = 1000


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
        hill_colors, palette = _palette(rng)
        ground = _hills(size, hill_colors, rng)
        objects = self._objects(size, palette, rng)
        change = CHANGES[rng.integers(len(CHANGES))]
        window, one, other = _visible_change(ground, objects, change, palette, rng)

        a = ground
        paint_objects(a, 0, 0, objects, *stencils())
        b = a.copy()
        a[window], b[window] = (one, other) if rng.random() < 0.5 else (other, one)
        mask = np.zeros(a.shape[:2], bool)
        mask[window] = (one != other).any(axis=2)
        return ScenePair(a, b, mask, f"{self.split}-{index}")

    def _objects(self, size: Size, palette: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        shapes, patterns = stencils()
        count, radius = self.clutter, max(3, self.change_size / 2 * size[0] / REFERENCE_WIDTH)
        objects = np.zeros(count, OBJECT)
        for axis, side in zip("xy", size, strict=True):
            objects[axis] = side * rng.uniform(_MARGIN, 1 - _MARGIN, count)
        objects["radius"] = radius * np.exp(_SIZE_SPREAD * rng.standard_normal(count).clip(-2.5, 2.5))
        objects["angle"] = rng.uniform(0, 2 * np.pi, count)
        objects["shape"] = rng.integers(len(shapes), size=count)
        objects["pattern"] = rng.integers(len(patterns), size=count)
        objects["color"] = palette[rng.integers(len(palette), size=count)]
        objects["accent"] = _accent(objects["color"])
        return objects


def _palette(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Colors for the hills, which darken toward the front, and for the objects, in neighboring hues."""
    hue = rng.uniform(0, 2 * np.pi)
    depth = np.linspace(0, 1, _HILLS)
    hills = _from_lch(80 - 26 * depth, 10 + 8 * depth, hue + rng.uniform(-0.9, 0.9) * depth)
    hues = hue + rng.choice([-1, 1]) * np.linspace(-0.4, 2.6, _COLORS)
    return hills, _from_lch(rng.uniform(36, 90, _COLORS), rng.uniform(20, 42, _COLORS), hues)


def _from_lch(lightness: np.ndarray, chroma: np.ndarray, hue: np.ndarray) -> np.ndarray:
    lab = np.stack([lightness, chroma * np.cos(hue), chroma * np.sin(hue)], axis=-1).astype(np.float32)
    return 255 * cv2.cvtColor(lab[None], cv2.COLOR_Lab2RGB)[0].clip(0, 1)


def _accent(color: np.ndarray) -> np.ndarray:
    return color + 0.4 * (np.array([255, 250, 238]) - color)


def _hills(size: Size, colors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    width, height = size
    across = np.linspace(0, 2 * np.pi, width)
    waves = np.sin(rng.uniform(0.5, 2.2, (2, _HILLS, 1)) * across + rng.uniform(0, 2 * np.pi, (2, _HILLS, 1)))
    skylines = (np.arange(_HILLS)[:, None] + 0.2 * waves.sum(axis=0)) * height / _HILLS
    image = np.empty((height, width, 3), np.uint8)
    paint_hills(image, skylines, colors)
    return image


def _visible_change(
    ground: np.ndarray, objects: np.ndarray, change: str, palette: np.ndarray, rng: np.random.Generator
) -> tuple[tuple[slice, slice], np.ndarray, np.ndarray]:
    """Change random objects until one shows from under the others: its window, and the two versions of that."""
    for _ in range(_ATTEMPTS):
        index = rng.integers(len(objects))
        chosen, changed = objects[index], objects.copy()
        if change == "presence":
            changed["radius"][index] = 0
        elif change == "color":
            changed["color"][index] = palette[rng.integers(len(palette))]
            changed["accent"][index] = _accent(changed["color"][index])
        else:
            # Toward the typical size, so that the new size is as ordinary as the old.
            larger = chosen["radius"] < np.median(objects["radius"])
            changed["radius"][index] *= _SIZE_RATIO if larger else 1 / _SIZE_RATIO
        radius = max(chosen["radius"], changed["radius"][index])
        reach = math.ceil(radius) + SHADOW_PX + 1
        x, y = int(chosen["x"]), int(chosen["y"])
        left, top = max(x - reach, 0), max(y - reach, 0)
        window = np.s_[top : y + reach + 1, left : x + reach + 1]
        one, other = ground[window].copy(), ground[window].copy()
        paint_objects(one, left, top, objects, *stencils())
        paint_objects(other, left, top, changed, *stencils())
        if np.count_nonzero(cv2.absdiff(one, other).max(axis=2) > _VISIBLE_LEVELS) >= _SMALLEST_SHARE * 2 * radius**2:
            return window, one, other
        if rng.random() < 0.02:  # With very few objects, none may show this kind of change.
            change = CHANGES[rng.integers(len(CHANGES))]
    raise InputError("no object shows enough of itself to change; lower clutter or change_size")

"""Images with a target to find."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ..core import Array, Box, InputError, Size
from ..core.digests import file_stamp
from ..core.kernels import kernel
from ..core.splits import scene_rng
from ..scenes.datasets import stimuli_in
from ..scenes.generated import GeneratedScenes
from ..scenes.painter import Layout
from ..scenes.stencils import PATTERNS
from ..scenes.tiers import generated_scenes
from ..vision.images import Placement, as_rgb, letterbox, read_image, size_of
from ..vision.summed_image import SummedImage

TARGET_SIDE = 72

_CANDIDATES = 8
_EASY_COLORS = 3
_DECOYS = 16
_DECOY_SPACING = 168
_GRAIN = 3
"""A generated target lies on the grid that the retina reads, whose cells have this side."""


@dataclass(frozen=True, eq=False)
class SearchScene:
    """A photo or a generated layout, with the target's box."""

    name: str
    source: Array | Layout
    box: Box
    cue: Box | None = None
    """The part of the box that the agent is shown, if not all of it."""

    @property
    def image(self) -> Array:
        return self.source.image() if isinstance(self.source, Layout) else self.source

    @cached_property
    def target(self) -> Array:
        """The cue's contents, at the observation's size."""
        left, top, right, bottom = map(round, self.cue or self.box)
        right = max(right, left + 1)
        bottom = max(bottom, top + 1)
        if isinstance(self.source, Layout):
            patch = self.source.image((left, top, right, bottom))
        else:
            patch = self.source[top:bottom, left:right]
        return cv2.resize(patch, (TARGET_SIDE, TARGET_SIDE), interpolation=cv2.INTER_AREA)

    def summed(self, grain: int) -> SummedImage:
        return self.source.summed(grain) if isinstance(self.source, Layout) else _summed_photo(self)


class SearchScenes:
    """Generated scenes, a split of a data set, or a list of (image or path, box)."""

    def __init__(self, scenes: Any, clutter: int | None, split: str, tier: str | None):
        self._generator = None
        self._tier = tier
        if scenes is None:
            colors = _EASY_COLORS if tier == "easy" else None
            self._generator = generated_scenes(tier, clutter=clutter, split=split, colors=colors)
            self.count = self._generator.count
            self.split = split
            return

        if clutter is not None:
            raise InputError("only generated scenes take clutter; leave out either that or scenes")
        stimuli = stimuli_in(scenes, split)
        if stimuli:
            scenes = [(stimulus.image, stimulus.target) for stimulus in stimuli]
        elif split not in ("train", "all"):
            raise InputError("only generated scenes and data sets have a split; leave out either split or scenes")
        is_list = isinstance(scenes, list | tuple)
        if not is_list or not scenes or not all(map(_is_image_and_box, scenes)):
            raise InputError(
                "scenes must be a data set of searches, by its name or its folder, "
                f"or a list of (image, (left, top, right, bottom)); not {scenes!s:.200}"
            )

        self._listed = list(scenes)
        self._files = [Path(image).absolute() for image, _ in scenes if isinstance(image, str | os.PathLike)]
        self.count = len(scenes)
        if len(self._files) == self.count:
            self.names = [path.name for path in self._files]

    def sources(self) -> Sequence[Path | str]:
        """List what the scenes are made from."""
        return self._generator.sources() if self._generator else self._files

    def scene(self, index: int, size: Size) -> SearchScene:
        if self._generator:
            return _generated(self._generator, index, size, self._tier)
        source, box = self._listed[index]
        if isinstance(source, str | os.PathLike):
            path = Path(source)
            return _from_file(path, file_stamp(path), tuple(box), size)
        name = f"scenes[{index}]"
        return _fitted(name, as_rgb(source, name), box, size)


def _is_image_and_box(scene: Any) -> bool:
    return isinstance(scene, Sequence) and len(scene) == 2 and np.shape(scene[1]) == (4,)


@lru_cache(maxsize=4)  # People's searches of one photo are played one after another.
def _from_file(path: Path, stamp: tuple[int, ...], box: Box, size: Size) -> SearchScene:
    return _fitted(path.name, read_image(path), box, size)


@lru_cache(maxsize=4)
def _summed_photo(scene: SearchScene) -> SummedImage:
    return SummedImage.of(scene.image)


def _fitted(name: str, image: Array, box: Box, size: Size) -> SearchScene:
    """Check an image's box, and fit both to a display of this size."""
    left, top, right, bottom = box
    width, height = size_of(image)
    if not (0 <= left < right <= width and 0 <= top < bottom <= height):
        raise InputError(f"{name}: the box {box} is not within its {width, height} pixels; correct it")
    if max(right, bottom) <= 2:
        raise InputError(f"{name}: the box {box} seems to run from 0 to 1; give it in the image's pixels")
    placement = Placement.of((width, height), size)
    corners = placement.to_display(np.reshape(box, (2, 2)))
    box = tuple(corners.ravel().tolist())
    return SearchScene(name, letterbox(image, size), box)


def _generated(generator: GeneratedScenes, index: int, size: Size, tier: str | None) -> SearchScene:
    """Make a scene whose target is the busiest of a few random patches, so that it is no bare hillside.

    In the two easier tiers it is the topmost object, and the cue is the patch at its middle. Hard adds decoys.
    """
    rng = scene_rng(index, generator.split)
    layout, _ = generator.layout(size, rng)
    name = f"{generator.split}-{index}"
    if tier in ("easy", "medium"):
        x, y, radius, *_ = layout.objects[-1].tolist()
        box = _square(x, y, max(2 * radius, TARGET_SIDE), size)
        return SearchScene(name, layout, box, _square(x, y, TARGET_SIDE, size))

    side = min(TARGET_SIDE, *size) // _GRAIN
    draws = rng.random((_CANDIDATES, 2))
    x, y = _busiest(layout.canvas(_GRAIN), side, draws)
    box = _GRAIN * x, _GRAIN * y, _GRAIN * (x + side), _GRAIN * (y + side)
    if tier == "hard":
        layout = _with_decoys(layout, box, rng)
    return SearchScene(name, layout, box)


def _with_decoys(layout: Layout, box: Box, rng: np.random.Generator) -> Layout:
    """Put copies of the target's objects in place of those in other patches. In each, one has other markings."""
    shifts = _shifts_to_other_patches(box, layout.size, rng)
    boxes = np.vstack([box, box + np.tile(shifts, 2)])
    reaches = _reaches_into(layout.objects, boxes)
    group = layout.objects[reaches[:, 0]]
    decoys = np.tile(group, (len(shifts), 1))
    decoys["x"] += shifts[:, :1]
    decoys["y"] += shifts[:, 1:]
    if len(group):
        x, y = np.reshape(box, (2, 2)).mean(axis=0)
        patterns = decoys["pattern"][:, np.hypot(group["x"] - x, group["y"] - y).argmin()]
        patterns[:] = (patterns + rng.integers(1, PATTERNS, len(shifts))) % PATTERNS

    decoys = decoys.ravel()
    spoils_the_target = _reaches_into(decoys, boxes[:1])[:, 0]
    others = layout.objects[~reaches.any(axis=1)]
    objects = np.concatenate([others, decoys[~spoils_the_target], group])  # The target lies on top, as decoys do.
    return Layout(layout.size, layout.skylines, layout.hill_colors, objects)


def _shifts_to_other_patches(box: Box, size: Size, rng: np.random.Generator) -> Array:
    """Return some random (x, y) shifts of a box, along a lattice over the display."""
    left, top, right, bottom = map(int, box)
    xs = range(-(left // _DECOY_SPACING) * _DECOY_SPACING, size[0] - right, _DECOY_SPACING)
    ys = range(-(top // _DECOY_SPACING) * _DECOY_SPACING, size[1] - bottom, _DECOY_SPACING)
    shifts = np.array([(x, y) for x in xs for y in ys if x or y]).reshape(-1, 2)
    return rng.permutation(shifts)[:_DECOYS]


def _reaches_into(objects: Array, boxes: Array) -> Array:
    """Return whether each object may reach into each box, as (objects, boxes)."""
    left, top, right, bottom = boxes.T
    x = objects["x"][:, None]
    y = objects["y"][:, None]
    distances = np.hypot(x - x.clip(left, right), y - y.clip(top, bottom))
    return distances < objects["radius"][:, None]


def _square(x: float, y: float, side: float, size: Size) -> Box:
    """Return the square around a point, moved as far as it takes to lie on the display."""
    width, height = size
    side = round(min(side, width, height))
    left = min(max(round(x - side / 2), 0), width - side)
    top = min(max(round(y - side / 2), 0), height - side)
    return left, top, left + side, top + side


@kernel(nogil=True)
def _busiest(canvas: Array, side: int, draws: Array) -> tuple[int, int]:
    """Return the corner of the patch whose channels have the largest sum of standard deviations."""
    height, width = canvas.shape
    best = 0, 0
    most = -1.0
    for across, down in draws:
        x = int(across * (width - side + 1))
        y = int(down * (height - side + 1))
        patch = canvas[y : y + side, x : x + side].copy().reshape(-1)
        spread = 0.0
        for shift in (0, 8, 16):
            total: Any = 0
            squares: Any = 0
            for word in patch:
                level = np.int32(word >> shift & 255)
                total += level
                squares += level * level
            spread += math.sqrt(squares * len(patch) - total * total)
        if spread > most:
            best = x, y
            most = spread
    return best

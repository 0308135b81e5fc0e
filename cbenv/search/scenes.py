"""Images with a target to find."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ..core.arguments import Size
from ..core.digests import file_stamp
from ..core.display import Box, Point
from ..core.errors import InputError
from ..core.kernels import kernel
from ..core.splits import scene_rng
from ..scenes.datasets import stimuli_in
from ..scenes.generated import GeneratedScenes
from ..scenes.layout import Layout
from ..vision.images import Placement, as_rgb, letterbox, read_image, size_of
from ..vision.summed_image import SummedImage

TARGET_SIDE = 72

_CANDIDATES = 8


@dataclass(frozen=True, eq=False)
class SearchScene:
    name: str
    source: np.ndarray | Layout
    box: Box

    @property
    def image(self) -> np.ndarray:
        return self.source.image() if isinstance(self.source, Layout) else self.source

    def summed(self, grain: int) -> SummedImage:
        return self.source.summed(grain) if isinstance(self.source, Layout) else self._summed

    @cached_property
    def _summed(self) -> SummedImage:
        return SummedImage.of(self.image)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_summed"}

    def contains(self, point: Point) -> bool:
        return self.box[0] <= point[0] < self.box[2] and self.box[1] <= point[1] < self.box[3]

    @cached_property
    def target(self) -> np.ndarray:
        """The box's contents, at the observation's size."""
        left, top, right, bottom = map(round, self.box)
        right, bottom, source = max(right, left + 1), max(bottom, top + 1), self.source
        patch = (
            source.image((left, top, right, bottom)) if isinstance(source, Layout) else source[top:bottom, left:right]
        )
        return cv2.resize(patch, (TARGET_SIDE, TARGET_SIDE), interpolation=cv2.INTER_AREA)


class SearchScenes:
    """Generated scenes, a split of a data set, or a list of (image or path, box)."""

    def __init__(self, scenes: Any, clutter: int, split: str):
        if scenes is None:
            generator = GeneratedScenes(clutter, split=split)
            self._scene: Callable[[int, Size], SearchScene] = partial(_generated, generator)
            self.count, self._sources, self.split = generator.count, generator.sources(), generator.split
            return
        if clutter != GeneratedScenes.clutter:
            raise InputError("only generated scenes take clutter; leave out either that or scenes")
        stimuli = stimuli_in(scenes, split)
        if not stimuli and split not in ("train", "all"):
            raise InputError("only generated scenes and data sets have a split; leave out either split or scenes")
        scenes = [(stimulus.image, stimulus.target) for stimulus in stimuli] or scenes
        if not isinstance(scenes, list | tuple) or not scenes or not all(map(_is_image_and_box, scenes)):
            raise InputError(
                "scenes must be a data set of searches, by its name or its folder, "
                f"or a list of (image, (left, top, right, bottom)); not {scenes!s:.200}"
            )
        files = [Path(image).absolute() for image, _ in scenes if isinstance(image, str | os.PathLike)]
        self.names = [path.name for path in files] if len(files) == len(scenes) else []
        self._scene, self.count, self._sources = partial(_listed, list(scenes)), len(scenes), [*files]

    def sources(self) -> list[Path | str]:
        return self._sources

    def scene(self, index: int, size: Size) -> SearchScene:
        return self._scene(index, size)


def _is_image_and_box(scene: Any) -> bool:
    return isinstance(scene, Sequence) and len(scene) == 2 and np.shape(scene[1]) == (4,)


def _listed(scenes: list[Any], index: int, size: Size) -> SearchScene:
    source, box = scenes[index]
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source), file_stamp(Path(source)), tuple(box), size)
    return _fitted(f"scenes[{index}]", as_rgb(source, f"scenes[{index}]"), box, size)


@lru_cache(maxsize=4)
def _from_file(path: Path, stamp: tuple[int, ...], box: Box, size: Size) -> SearchScene:
    """People's searches of one photo are played one after another."""
    return _fitted(path.name, read_image(path), box, size)


def _fitted(name: str, image: np.ndarray, box: Box, size: Size) -> SearchScene:
    left, top, right, bottom = box
    if not (0 <= left < right <= image.shape[1] and 0 <= top < bottom <= image.shape[0]):
        raise InputError(f"{name}: the box {box} is not within its {size_of(image)} pixels; correct it")
    if max(right, bottom) <= 2:
        raise InputError(f"{name}: the box {box} seems to run from 0 to 1; give it in the image's pixels")
    corners = Placement.of(size_of(image), size).to_display(np.array([[left, top], [right, bottom]]))
    return SearchScene(name, letterbox(image, size), tuple(corners.ravel().tolist()))


def _generated(generator: GeneratedScenes, index: int, size: Size) -> SearchScene:
    grain = 3  # The target lies on the grid that the retina reads.
    """The target is the busiest of a few random patches, so that it is no bare hillside."""
    rng, side = scene_rng(index, generator.split), min(TARGET_SIDE, *size) // grain
    layout, _ = generator.layout(size, rng)
    x, y = _busiest(layout.canvas(grain), side, rng.random((_CANDIDATES, 2)))
    box = grain * x, grain * y, grain * (x + side), grain * (y + side)
    return SearchScene(f"{generator.split}-{index}", layout, box)


@kernel(nogil=True)
def _busiest(canvas: np.ndarray, side: int, draws: np.ndarray) -> tuple[int, int]:
    """The corner of the patch whose channels have the largest sum of standard deviations."""
    best, most = (0, 0), -1.0
    for across, down in draws:
        x, y, spread = int(across * (canvas.shape[1] - side + 1)), int(down * (canvas.shape[0] - side + 1)), 0.0
        patch = canvas[y : y + side, x : x + side].copy().reshape(-1)
        for shift in (0, 8, 16):
            total = squares = 0
            for word in patch:
                level = np.int32(word >> shift & 255)
                total, squares = total + level, squares + level * level  # type: ignore[assignment]
            spread += math.sqrt(squares * len(patch) - total * total)
        if spread > most:
            best, most = (x, y), spread
    return best

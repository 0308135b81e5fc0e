"""Pairs that are stored as image files, read when they are needed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core import Array, InputError, Size
from ..core.digests import file_stamp
from ..vision.images import read_image, read_pixels, size_of, stored_size
from .in_use import shared_pair
from .pair import ScenePair, Scenes

_LEAST_ON_IMAGE = 0.5

Box = tuple[float, float, float, float]
"""(left, top, width, height) in the image's own pixels."""


@dataclass(frozen=True)
class PairFiles:
    """The files of one pair. Its change is in the mask, or else the box, or else wherever the images differ."""

    name: str
    a: Path
    b: Path
    mask: Path | None = None
    box: Box | None = None

    @property
    def paths(self) -> list[Path]:
        return [path for path in (self.a, self.b, self.mask) if path]

    def check_headers(self) -> None:
        """Catch most bad files at once, and not hours into training."""
        first = stored_size(self.a)
        for path in self.paths[1:]:
            size = stored_size(path)
            if sorted(size) != sorted(first):  # Either may yet be turned by its EXIF tag.
                raise InputError(f"{path}: is {size} pixels, but {self.a.name} is {first}; make them the same size")

    def read(self) -> ScenePair:
        a = read_image(self.a)
        b = read_image(self.b)
        if self.box and not self.mask and a.shape == b.shape:
            mask = self._box_mask(self.box, size_of(a))
            pair = ScenePair(a, b, mask, self.name)
            return pair.without_change(keep_a=True) if np.array_equal(a, b) else pair

        pixels = read_pixels(self.mask) if self.mask else None
        others = " and ".join(path.name for path in self.paths[1:])
        pair = ScenePair.from_arrays(a, b, pixels, f"{self.a} and {others}")  # A refusal names the files.
        return replace(pair, name=self.name)

    def _box_mask(self, box: Box, size: Size) -> Array:
        left, top, width, height = box
        xs = np.arange(size[0])
        ys = np.arange(size[1])
        in_columns = (xs + 1 > left) & (xs < left + width)
        in_rows = (ys + 1 > top) & (ys < top + height)
        mask = np.outer(in_rows, in_columns)
        if not mask.any() or mask.sum() < _LEAST_ON_IMAGE * width * height:
            raise InputError(f"{self.a}: the box {box} lies outside its {size} pixels; correct the manifest")
        return mask


class FileScenes(Scenes):
    """Pairs that are read from their files when an episode needs them."""

    def __init__(self, files: Sequence[PairFiles]):
        for pair in files:
            pair.check_headers()
        self.files = list(files)
        self.count = len(files)
        self.names = [pair.name for pair in files]

    def pair(self, index: int, size: Size = (1024, 768)) -> ScenePair:
        files = self.files[index]
        # The times and sizes keep an edited file from being served stale.
        stamps = tuple(map(file_stamp, files.paths))
        return shared_pair((files, size, stamps), lambda: files.read().fitted(size))

    def sources(self) -> list[Path | str]:
        return [files.a for files in self.files]

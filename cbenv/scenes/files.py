"""Pairs that are stored as image files, read when they are needed."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.arguments import Size
from ..core.digests import file_stamp
from ..core.errors import InputError
from ..vision.images import read_image, read_pixels, size_of, stored_size
from .in_use import shared_pair
from .pair import ScenePair, Scenes

_LEAST_ON_IMAGE = 0.5

Box = tuple[float, float, float, float]
"""(left, top, width, height) in the image's own pixels."""


@dataclass(frozen=True)
class PairFiles:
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
        first, *others = map(stored_size, self.paths)
        for path, size in zip(self.paths[1:], others, strict=True):
            if sorted(size) != sorted(first):  # Either may yet be turned by its EXIF tag.
                raise InputError(f"{path}: is {size} pixels, but {self.a.name} is {first}; make them the same size")

    def read(self) -> ScenePair:
        a, b = read_image(self.a), read_image(self.b)
        mask = read_pixels(self.mask) if self.mask else None
        label = f"{self.a} and {' and '.join(path.name for path in self.paths[1:])}"
        if mask is None and self.box and a.shape == b.shape:
            return ScenePair(a, b, self._box_mask(self.box, size_of(a)) & (not np.array_equal(a, b)), self.name)
        pair = ScenePair.from_arrays(a, b, mask, label)
        return ScenePair(pair.a, pair.b, pair.mask, self.name)

    def _box_mask(self, box: Box, size: Size) -> np.ndarray:
        left, top, width, height = box
        xs, ys = np.arange(size[0]), np.arange(size[1])[:, None]
        mask = (xs + 1 > left) & (xs < left + width) & (ys + 1 > top) & (ys < top + height)
        if not mask.any() or mask.sum() < _LEAST_ON_IMAGE * width * height:
            raise InputError(f"{self.a}: the box {box} lies outside its {size} pixels; correct the manifest")
        return mask


class FileScenes(Scenes):
    def __init__(self, files: Sequence[PairFiles]):
        for pair in files:
            pair.check_headers()
        self.files = list(files)
        self.count, self.names = len(files), [pair.name for pair in files]

    def pair(self, index: int, size: Size = (1024, 768)) -> ScenePair:
        files = self.files[index]
        # The times and sizes keep an edited file from being served stale.
        stamps = tuple(map(file_stamp, files.paths))
        return shared_pair((files, size, stamps), lambda: files.read().fitted(size))

    def sources(self) -> list[Path | str]:
        return [files.a for files in self.files]

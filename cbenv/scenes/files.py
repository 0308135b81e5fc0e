"""Pairs that are stored as image files, read when they are needed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core import InputError, Size
from ..core.digests import file_stamp
from ..vision.images import read_image, read_pixels, size_of, stored_size
from .pair import ScenePair, Scenes, Sources, shared_pair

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

    def read(self) -> ScenePair:
        a = read_image(self.a)
        b = read_image(self.b)
        if self.box and not self.mask and a.shape == b.shape:
            left, top, width, height = self.box
            ys = np.arange(a.shape[0])
            xs = np.arange(a.shape[1])
            in_columns = (xs + 1 > left) & (xs < left + width)
            in_rows = (ys + 1 > top) & (ys < top + height)
            mask = np.outer(in_rows, in_columns)
            if not mask.any() or mask.sum() < _LEAST_ON_IMAGE * width * height:
                raise InputError(
                    f"{self.a}: the box {self.box} lies outside its {size_of(a)} pixels; correct the manifest"
                )
            pair = ScenePair(a, b, mask, self.name)
            return pair.without_change(keep_a=True) if np.array_equal(a, b) else pair

        pixels = read_pixels(self.mask) if self.mask else None
        others = " and ".join(path.name for path in self.paths[1:])
        pair = ScenePair.from_arrays(a, b, pixels, f"{self.a} and {others}")  # A refusal names the files.
        return replace(pair, name=self.name)


class FileScenes(Scenes):
    """Pairs that are read from their files when an episode needs them."""

    def __init__(self, files: Sequence[PairFiles]):
        # The headers show most bad files at once, and not hours into training.
        for pair in files:
            first, *others = pair.paths
            expected = stored_size(first)
            for path in others:
                size = stored_size(path)
                if sorted(size) != sorted(expected):  # Either may yet be turned by its EXIF tag.
                    raise InputError(
                        f"{path}: is {size} pixels, but {first.name} is {expected}; make them the same size"
                    )
        self.files = list(files)
        self.count = len(files)
        self.names = [pair.name for pair in files]

    def pair(self, index: int, size: Size = (1024, 768)) -> ScenePair:
        files = self.files[index]
        # The times and sizes keep an edited file from being served stale.
        stamps = tuple(map(file_stamp, files.paths))
        return shared_pair((files, size, stamps), lambda: files.read().fitted(size))

    def sources(self) -> Sources:
        return [files.a for files in self.files]

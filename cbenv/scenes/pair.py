"""Two images that differ in one object."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple
from weakref import WeakValueDictionary

import cv2
import numpy as np

from ..core import Array, InputError, Point, Size
from ..vision.images import as_rgb, letterbox, size_of
from ..vision.summed_image import SummedImage
from .masks import binary_mask, mask_from_difference

Sources = Sequence[Path | str]
"""Image files, or a word for what makes the scenes."""


class Change(NamedTuple):
    """A rectangle of a mask that holds the whole change."""

    left: int
    top: int
    part: Array

    @classmethod
    def of(cls, mask: Array) -> "Change":
        left, top, width, height = cv2.boundingRect(np.ascontiguousarray(mask).view(np.uint8))
        part = mask[top : top + height, left : left + width]
        return cls(left, top, part.copy())


@dataclass(frozen=True, eq=False)
class ScenePair:
    """Two RGB images that differ in one object, and a mask of where."""

    a: Array
    b: Array
    mask: Array
    """True on the change. All false where the images are the same."""
    name: str = "pair"

    @classmethod
    def from_arrays(
        cls,
        a: Array,
        b: Array,
        mask: Array | None = None,
        name: str = "pair",
    ) -> "ScenePair":
        """Check and convert a user's arrays. Floats run from 0 to 1.

        A mask is split halfway between its darkest and lightest values, and the change is the smaller part. With no
        mask, the change is wherever the blurred difference stands clear of JPEG noise, shadows included.
        """
        a = as_rgb(a, f"{name}: image a")
        b = as_rgb(b, f"{name}: image b")
        if a.shape != b.shape:
            raise InputError(f"{name}: the images are {size_of(a)} and {size_of(b)} pixels; make them the same size")
        if mask is not None and np.shape(mask)[:2] != a.shape[:2]:
            sizes = f"{np.shape(mask)[1::-1]} pixels and the images {size_of(a)}"
            raise InputError(f"{name}: the mask is {sizes}; make them the same size")
        if np.array_equal(a, b):
            return cls(a, b, np.zeros(a.shape[:2], bool), name)

        if mask is None:
            change = mask_from_difference(a, b)
            fault = "no one change stands out from the images' other differences; give a mask"
        else:
            change = binary_mask(np.asarray(mask))
            fault = "the mask is all one color; mark the change in it, or leave it out"
        if not change.any():
            raise InputError(f"{name}: {fault}")
        return cls(a, b, change, name)

    @property
    def has_change(self) -> bool:
        return bool(self.mask.any())

    @cached_property
    def change(self) -> Change:
        return Change.of(self.mask)

    def summed(self, side: str, grain: int) -> SummedImage:
        """Return image "a" or "b" as the retina reads it. A generated one may be as coarse as `grain`."""
        return SummedImage.of(getattr(self, side))

    def objects(self) -> list[Point]:
        """Return the middle of each object. They are known only in a generated pair."""
        return []

    def fitted(self, size: Size) -> "ScenePair":
        """Fit the pair to a display without stretching it, on a grey margin."""
        if size_of(self.a) == size:
            return self
        cover = letterbox(self.mask.astype(np.float32), size, margin=0)
        # Relative to the peak, so that a change smaller than a display pixel survives.
        mask = cover > cover.max() / 2
        return ScenePair(
            letterbox(self.a, size),
            letterbox(self.b, size),
            mask,
            self.name,
        )

    def without_change(self, keep_a: bool) -> "ScenePair":
        """Make a catch trial, which shows one of the images twice."""
        image = self.a if keep_a else self.b
        return ScenePair(image, image, np.zeros_like(self.mask), self.name)


class Scenes(ABC):
    """A numbered supply of pairs. The same number always gives the same pair."""

    count: int = 2**32
    """How many there are. Sources that make their pairs leave it at this."""

    @abstractmethod
    def pair(self, index: int, size: Size = (1024, 768)) -> ScenePair:
        """Return a pair, fitted to a display."""

    def sources(self) -> Sources:
        """List what the scenes are made from."""
        return []


@dataclass(frozen=True, eq=False)
class _SharedPair(ScenePair):
    """A stored pair that is on a display now. Environments that show it share its 17 MB of images and sums."""

    sums: dict[int, SummedImage] = field(default_factory=dict)
    """By the `id` of the image."""
    whole: ScenePair | None = None
    """A catch trial keeps the pair that it comes from in use."""

    def summed(self, side: str, grain: int) -> SummedImage:
        image = getattr(self, side)
        if id(image) not in self.sums:
            self.sums[id(image)] = SummedImage.of(image)
        return self.sums[id(image)]

    def without_change(self, keep_a: bool) -> ScenePair:
        image = self.a if keep_a else self.b
        return _SharedPair(
            image,
            image,
            np.zeros_like(self.mask),
            self.name,
            self.sums,
            self,
        )

    def __reduce__(self) -> tuple:
        return ScenePair, (self.a, self.b, self.mask, self.name)


_IN_USE: WeakValueDictionary[Hashable, ScenePair] = WeakValueDictionary()
_RECENT: deque[ScenePair] = deque(maxlen=8)
"""These stay, so that a lone environment does not read the same few files for each episode."""


def shared_pair(key: Hashable, make: Callable[[], ScenePair]) -> ScenePair:
    """Return the pair that is in use under `key`, or else make it."""
    pair = _IN_USE.get(key)
    if pair is None:
        made = make()
        pair = _IN_USE[key] = _SharedPair(made.a, made.b, made.mask, made.name)
        _RECENT.append(pair)
    return pair

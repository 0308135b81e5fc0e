"""Stored pairs that are on a display now. Environments that show the same one share its 17 MB of images and sums."""

from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from weakref import WeakValueDictionary

import numpy as np

from ..vision.summed_image import SummedImage
from .pair import ScenePair


@dataclass(frozen=True, eq=False)
class _SharedPair(ScenePair):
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
        return _SharedPair(image, image, np.zeros_like(self.mask), self.name, self.sums, self)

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

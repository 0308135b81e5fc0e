"""A generated scene as a description, which is painted only when, where and as finely as it is needed."""

from dataclasses import dataclass, field
from typing import Any

import cv2
import numpy as np

from ..core.arguments import Size
from ..vision.summed_image import SummedImage
from .painter import paint
from .stencils import stencils

Window = tuple[int, int, int, int]
"""(left, top, right, bottom) in whole pixels."""


@dataclass(frozen=True, eq=False)
class Layout:
    size: Size
    skylines: np.ndarray
    hill_colors: np.ndarray
    objects: np.ndarray
    like: "tuple[Layout, Window] | None" = None
    """Another layout, and the only part in which this one differs from it."""
    _canvases: dict[int, np.ndarray] = field(default_factory=dict, init=False, repr=False)
    _sums: dict[int, SummedImage] = field(default_factory=dict, init=False, repr=False)

    def image(self, window: Window | None = None) -> np.ndarray:
        """The scene, or a part of it, as RGB."""
        canvas = self.paint(window, 1) if window else self.canvas(1)
        return cv2.cvtColor(canvas[..., None].view(np.uint8), cv2.COLOR_RGBA2RGB)

    def summed(self, grain: int) -> SummedImage:
        if self.like:
            original = self.like[0]
            left, top, right, bottom = window = self._own_window(grain)
            old = original.canvas(grain)[top:bottom, left:right]
            return original.summed(grain).patched(old, self.paint(window, grain), (left, top))
        if grain not in self._sums:
            self._sums[grain] = SummedImage.of_words(self.canvas(grain), grain)
        return self._sums[grain]

    def canvas(self, grain: int) -> np.ndarray:
        if grain in self._canvases:
            return self._canvases[grain]
        left, top, right, bottom = window = self._own_window(grain)
        if self.like:
            canvas = self.like[0].canvas(grain).copy()
            canvas[top:bottom, left:right] = self.paint(window, grain)
        else:
            canvas = self.paint(window, grain)
        return self._canvases.setdefault(grain, canvas)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_canvases": {}, "_sums": {}}

    def _own_window(self, grain: int) -> Window:
        """The part of a canvas that this layout paints itself."""
        left, top, right, bottom = (side // grain for side in (self.like[1] if self.like else (0, 0, *self.size)))
        return left, top, min(right + 1, self.size[0] // grain), min(bottom + 1, self.size[1] // grain)

    def paint(self, window: Window, grain: int) -> np.ndarray:
        return paint(window, grain, self.skylines, self.hill_colors, self.objects, *stencils(grain))

"""A generated scene as a description, which is painted only when, where and as finely as it is needed."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from ...arguments import Size
from ...vision.summed_image import SummedImage
from .painter import paint_hills, paint_objects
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

    def image(self, window: Window | None = None) -> np.ndarray:
        """The scene, or a part of it, as RGB."""
        canvas = self._paint(window, 1) if window else self.canvas(1)
        return cv2.cvtColor(canvas[..., None].view(np.uint8), cv2.COLOR_RGBA2RGB)

    def summed(self, grain: int) -> SummedImage:
        return SummedImage.of_words(self.canvas(grain), grain)

    def canvas(self, grain: int) -> np.ndarray:
        if grain in self._canvases:
            return self._canvases[grain]
        width, height = self.size[0] // grain, self.size[1] // grain
        if self.like:
            original, window = self.like
            canvas, (left, top, right, bottom) = original.canvas(grain).copy(), (side // grain for side in window)
            right, bottom = min(right + 1, width), min(bottom + 1, height)
            canvas[top:bottom, left:right] = self._paint((left, top, right, bottom), grain)
        else:
            canvas = self._paint((0, 0, width, height), grain)
        return self._canvases.setdefault(grain, canvas)

    def _paint(self, window: Window, grain: int) -> np.ndarray:
        left, top, right, bottom = window
        canvas = np.empty((bottom - top, right - left), np.uint32)
        paint_hills(canvas, left, top, grain, self.skylines, self.hill_colors)
        paint_objects(canvas, left, top, grain, self.objects, *stencils(grain))
        return canvas

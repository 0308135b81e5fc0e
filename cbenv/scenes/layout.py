"""A generated scene as a description, which is painted only when, where and as finely as it is needed."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from ..core import Array, Size
from ..vision.summed_image import SummedImage
from .painter import paint
from .stencils import stencils

Window = tuple[int, int, int, int]
"""(left, top, right, bottom) in whole pixels."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Hills, and the objects that lie over them. A `grain` is how many of its pixels one of a canvas's spans."""

    size: Size
    skylines: Array
    hill_colors: Array
    objects: Array
    like: "tuple[Layout, Window] | None" = None
    """Another layout, and the only part in which this one differs from it."""
    _canvases: dict[int, Array] = field(default_factory=dict, init=False)
    _sums: dict[int, SummedImage] = field(default_factory=dict, init=False)

    def image(self, window: Window | None = None) -> Array:
        """Return the scene, or a part of it, as RGB."""
        canvas = self.paint(window, 1) if window else self.canvas(1)
        return cv2.cvtColor(canvas[..., None].view(np.uint8), cv2.COLOR_RGBA2RGB)

    def summed(self, grain: int) -> SummedImage:
        """Return the scene as the retina reads it. One that is `like` another shares that one's sums."""
        if self.like:
            original, _ = self.like
            window = self._painted_window(grain)
            left, top, right, bottom = window
            old = original.canvas(grain)[top:bottom, left:right]
            new = self.paint(window, grain)
            return original.summed(grain).patched(old, new, (left, top))
        if grain not in self._sums:
            self._sums[grain] = SummedImage.of_words(self.canvas(grain), grain)
        return self._sums[grain]

    def canvas(self, grain: int) -> Array:
        """Return the whole scene as uint32 pixels."""
        if grain not in self._canvases:
            window = self._painted_window(grain)
            canvas = part = self.paint(window, grain)
            if self.like:
                left, top, right, bottom = window
                canvas = self.like[0].canvas(grain).copy()
                canvas[top:bottom, left:right] = part
            self._canvases[grain] = canvas
        return self._canvases[grain]

    def paint(self, window: Window, grain: int) -> Array:
        return paint(window, grain, self.skylines, self.hill_colors, self.objects, *stencils(grain))

    def _painted_window(self, grain: int) -> Window:
        """Return the part of a canvas that this layout paints itself."""
        width, height = self.size
        left, top, right, bottom = self.like[1] if self.like else (0, 0, width, height)
        right = min(right + grain, width)
        bottom = min(bottom + grain, height)
        return left // grain, top // grain, right // grain, bottom // grain

    def __getstate__(self) -> dict:
        return {**self.__dict__, "_canvases": {}, "_sums": {}}

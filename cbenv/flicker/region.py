"""Where a look counts as a look at the change."""

import math
from functools import cached_property

import cv2
import numpy as np

from ..core import Array, Point, Size
from ..core.kernels import kernel
from ..scenes.pair import Change
from ..vision.images import size_of


class ChangeRegion:
    """A change, grown by a margin."""

    def __init__(self, change: Change, margin_px: float, display_size: Size):
        self.has_change = bool(change.part.size)
        self._change = change
        self._margin_px = margin_px

        left, top, part = change
        pad = math.ceil(margin_px) + 1
        self.left = max(left - pad, 0)
        self.top = max(top - pad, 0)
        self._right = min(left + part.shape[1] + pad, display_size[0])
        self._bottom = min(top + part.shape[0] + pad, display_size[1])

    @classmethod
    def of(cls, mask: Array, margin_px: float) -> "ChangeRegion":
        return cls(Change.of(mask), margin_px, size_of(mask))

    def __contains__(self, point: Point) -> bool:
        x, y = point
        is_in_box = self.left <= x < self._right and self.top <= y < self._bottom
        if not is_in_box or not self.has_change:
            return False
        left, top, part = self._change
        return _is_near(part, int(x) - left, int(y) - top, self._margin_px)

    @cached_property
    def inside(self) -> Array:
        """The region's pixels, from (left, top)."""
        if not self.has_change:
            return np.zeros((0, 0), bool)
        left, top, part = self._change
        height, width = part.shape
        shape = self._bottom - self.top, self._right - self.left
        outside = np.ones(shape, np.uint8)
        from_change = outside[top - self.top :, left - self.left :]
        from_change[:height, :width] = ~part
        distances = cv2.distanceTransform(outside, cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
        return distances <= self._margin_px

    def outlines(self) -> list[Array]:
        """The border of each part, as (x, y) points on the display."""
        if not self.has_change:
            return []
        contours, _ = cv2.findContours(self.inside.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
        corner = self.left + 0.5, self.top + 0.5
        return [contour[:, 0] + corner for contour in contours]


@kernel()
def _is_near(mask: Array, x: int, y: int, margin: float) -> bool:
    """Whether a pixel of the mask lies within the margin. It rounds as OpenCV's distance transform does."""
    height, width = mask.shape
    reach = int(margin) + 1
    bottom = min(y + reach + 1, height)
    right = min(x + reach + 1, width)
    for row in range(max(y - reach, 0), bottom):
        for column in range(max(x - reach, 0), right):
            if mask[row, column]:
                distance = math.sqrt((column - x) ** 2 + (row - y) ** 2)
                if np.float32(distance) <= np.float32(margin):
                    return True
    return False

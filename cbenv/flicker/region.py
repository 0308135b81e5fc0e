"""Where a look counts as a look at the change."""

import math
from functools import cached_property

import cv2
import numpy as np

from ..core.arguments import Size
from ..core.display import Point
from ..core.kernels import kernel
from ..scenes.pair import Change
from ..vision.images import size_of


class ChangeRegion:
    """A change, grown by a margin."""

    def __init__(self, change: Change, margin_px: float, display_size: Size):
        self._change, self._margin_px, self.has_change = change, margin_px, bool(change.part.size)
        pad, (height, width) = math.ceil(margin_px) + 1, change.part.shape
        self.left, self.top = max(change.left - pad, 0), max(change.top - pad, 0)
        self._right = min(change.left + width + pad, display_size[0]) * self.has_change
        self._bottom = min(change.top + height + pad, display_size[1]) * self.has_change

    @classmethod
    def of(cls, mask: np.ndarray, margin_px: float) -> "ChangeRegion":
        return cls(Change.of(mask), margin_px, size_of(mask))

    def __contains__(self, point: Point) -> bool:
        if not (self.left <= point[0] < self._right and self.top <= point[1] < self._bottom):
            return False
        left, top, part = self._change
        return _is_near(part, int(point[0]) - left, int(point[1]) - top, self._margin_px)

    @cached_property
    def inside(self) -> np.ndarray:
        """The region's pixels, from (left, top)."""
        if not self.has_change:
            return np.zeros((0, 0), bool)
        (left, top, part), outside = self._change, np.ones((self._bottom - self.top, self._right - self.left), np.uint8)
        outside[top - self.top :, left - self.left :][: part.shape[0], : part.shape[1]] = ~part
        return cv2.distanceTransform(outside, cv2.DIST_L2, cv2.DIST_MASK_PRECISE) <= self._margin_px

    def outlines(self) -> list[np.ndarray]:
        """The border of each part, as (x, y) points on the display."""
        if not self.inside.size:
            return []
        contours, _ = cv2.findContours(self.inside.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
        return [contour[:, 0] + (self.left + 0.5, self.top + 0.5) for contour in contours]


@kernel()
def _is_near(mask: np.ndarray, x: int, y: int, margin: float) -> bool:
    reach = int(margin) + 1
    for row in range(max(y - reach, 0), min(y + reach + 1, mask.shape[0])):
        for column in range(max(x - reach, 0), min(x + reach + 1, mask.shape[1])):
            if mask[row, column] and np.float32(math.sqrt((column - x) ** 2 + (row - y) ** 2)) <= np.float32(margin):
                return True
    return False

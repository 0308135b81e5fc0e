"""Where a look counts as a look at the change, and how looks become a report."""

import math
from functools import cached_property

import cv2
import numpy as np

from ..core import Array, Point, Size
from ..core.eye import ROUNDING_MS
from ..core.kernels import kernel
from ..core.steady_gaze import SteadyGaze
from ..scenes.pair import Change
from ..vision.images import size_of

HIT = "hit"
FALSE_ALARM = "false_alarm"
NOT_YET_MS = -1.0
"""A time that has not come. NaN would make the `info` of equal episodes compare as different."""


class ChangeRegion:
    """A change, grown by a margin."""

    def __init__(self, change: Change, margin_px: float, display_size: Size):
        self.has_change = bool(change.part.size)
        self._change = change
        self._margin_px = margin_px

        left, top, part = change
        height, width = part.shape
        pad = math.ceil(margin_px) + 1
        self.left = max(left - pad, 0)
        self.top = max(top - pad, 0)
        self._right = min(left + width + pad, display_size[0])
        self._bottom = min(top + height + pad, display_size[1])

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
        """The pixels of a region that has a change, from (left, top)."""
        left, top, part = self._change
        height, width = part.shape
        shape = self._bottom - self.top, self._right - self.left
        outside = np.ones(shape, np.uint8)
        from_change = outside[top - self.top :, left - self.left :]
        from_change[:height, :width] = ~part
        distances = cv2.distanceTransform(outside, cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
        return distances <= self._margin_px

    @cached_property
    def middle(self) -> Array:
        """The (x, y) that lies deepest within the region."""
        depth = cv2.distanceTransform(np.pad(self.inside, 1).view(np.uint8), cv2.DIST_L2, 3)
        return np.add(cv2.minMaxLoc(depth)[3], (self.left, self.top))

    def outlines(self) -> list[Array]:
        """The border of each part, as (x, y) points on the display."""
        if not self.has_change:
            return []
        contours, _ = cv2.findContours(self.inside.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
        corner = self.left + 0.5, self.top + 0.5
        return [contour[:, 0] + corner for contour in contours]


class Trial:
    """Follows gaze until it has dwelt on the change, or elsewhere. The imposed look at `start` reports nothing."""

    def __init__(
        self,
        region: ChangeRegion,
        dwell_ms: float,
        steady_radius_px: float,
        start: Point,
        has_false_alarms: bool,
    ):
        self.region = region
        self.dwell_ms = dwell_ms
        self.rt_ms = NOT_YET_MS
        self.first_look_ms = 0.0 if start in region else NOT_YET_MS
        self._on_change_since_ms = NOT_YET_MS
        self._elsewhere = SteadyGaze(steady_radius_px)
        self._has_false_alarms = has_false_alarms and dwell_ms > 0

    def look_at(self, point: Point, start_ms: float, end_ms: float) -> str | None:
        """Spend a step on a point. Return `HIT` or `FALSE_ALARM` if that completes a report."""
        since_ms: float | None
        if point in self.region:
            self._elsewhere.clear()
            if self.first_look_ms == NOT_YET_MS:
                self.first_look_ms = start_ms
            if self._on_change_since_ms == NOT_YET_MS:
                self._on_change_since_ms = start_ms
            since_ms = self._on_change_since_ms
            outcome = HIT
        else:
            self._on_change_since_ms = NOT_YET_MS
            if not self._has_false_alarms:
                return None
            self._elsewhere.look_at(point, start_ms)
            since_ms = self._elsewhere.since_ms
            outcome = FALSE_ALARM

        if since_ms is None or end_ms - since_ms < self.dwell_ms - ROUNDING_MS:
            return None
        self.rt_ms = since_ms
        return outcome

    def press(self, point: Point, time_ms: float) -> str:
        """Report a point at once."""
        self.rt_ms = time_ms
        return HIT if point in self.region else FALSE_ALARM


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

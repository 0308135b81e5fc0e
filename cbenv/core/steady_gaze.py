"""How long gaze has stayed in one place."""

import math

import cv2
import numpy as np

from .display import Point


class SteadyGaze:
    """The latest run of fixations that all lie within `radius_px` of some one point."""

    def __init__(self, radius_px: float):
        self.radius_px = radius_px
        self._points: list[Point] = []
        self._starts_ms: list[float] = []

    @property
    def since_ms(self) -> float | None:
        return self._starts_ms[0] if self._starts_ms else None

    def look_at(self, point: Point, time_ms: float) -> None:
        if self._points and point == self._points[-1]:
            return
        if self._points and math.dist(point, self._points[-1]) > 2 * self.radius_px:
            self.clear()
        self._points.append(point)
        self._starts_ms.append(time_ms)
        while len(self._points) > 2 and self._spread_px() > self.radius_px:
            del self._points[0]
            del self._starts_ms[0]

    def _spread_px(self) -> float:
        _, radius = cv2.minEnclosingCircle(np.array(self._points, np.float32))
        return radius

    def clear(self) -> None:
        self._points.clear()
        self._starts_ms.clear()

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
        points = self._points
        if points:
            if point == points[-1]:
                return
            if math.dist(point, points[-1]) > 2 * self.radius_px:
                self.clear()
        points.append(point)
        self._starts_ms.append(time_ms)
        while len(points) > 2:
            _, spread_px = cv2.minEnclosingCircle(np.array(points, np.float32))
            if spread_px <= self.radius_px:
                break
            del points[0]
            del self._starts_ms[0]

    def clear(self) -> None:
        self._points.clear()
        self._starts_ms.clear()

"""A square room of side 1, with convex obstacles."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from ..core import Array, InputError, Point


@dataclass(frozen=True, eq=False)
class Room:
    """A start, a goal and some obstacles. Each obstacle is a polygon, as rows of (x, y) from 0 to 1."""

    start: Point
    goal: Point
    obstacles: Sequence[Array] = ()
    candidates: Sequence[Array] = ()
    """The obstacles whose relevance is in question. Each is added to the room on its own."""

    def __post_init__(self) -> None:
        for name in ("obstacles", "candidates"):
            polygons = tuple(_checked_polygon(name, corners) for corners in getattr(self, name))
            object.__setattr__(self, name, polygons)

        for name in ("start", "goal"):
            point = getattr(self, name)
            if np.shape(point) != (2,) or not all(0 <= value <= 1 for value in point):
                raise InputError(f"the {name} must be a point (x, y) from 0 to 1, not {point!r:.60}")
            for polygon in (*self.obstacles, *self.candidates):
                if clearance(point, polygon) <= 0:
                    raise InputError(f"the {name} {point} lies in an obstacle; move one of them")

    @property
    def midpoint(self) -> Point:
        """The point halfway from the start to the goal."""
        x, y = np.add(self.start, self.goal) / 2
        return float(x), float(y)

    def with_candidate(self, index: int) -> "Room":
        """Return the room with one candidate as a further obstacle."""
        obstacles = (*self.obstacles, self.candidates[index])
        return Room(self.start, self.goal, obstacles)


def clearance(point: Any, polygon: Array) -> float:
    """Return the distance from a point to a polygon's edge. It is negative inside."""
    x, y = map(float, point)
    return -cv2.pointPolygonTest(np.float32(polygon), (x, y), True)


def _checked_polygon(name: str, corners: Any) -> Array:
    polygon = np.asarray(corners, float)
    has_corners = polygon.shape[1:] == (2,) and len(polygon) >= 3
    if not has_corners or not np.isfinite(polygon).all():
        raise InputError(f"each of a room's {name} must be three or more corners (x, y)")

    starts = polygon @ (1, 1j)
    sides = np.roll(starts, -1) - starts
    # By (side, corner): on which hand of that side's line the corner lies.
    cross_products = (starts - starts[:, None]) * sides[:, None].conj()
    hands = np.sign(cross_products.imag.round(12))
    straddles = hands * np.roll(hands, -1, axis=1) < 0
    if np.any(straddles & straddles.T):
        raise InputError(f"the sides of one of a room's {name} cross; give its corners in order around it")
    return polygon

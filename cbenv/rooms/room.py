"""A square room of side 1, with convex obstacles."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ..core.display import Point
from ..core.errors import InputError


@dataclass(frozen=True, eq=False)
class Room:
    """Each obstacle is a polygon, as rows of (x, y)."""

    start: Point
    goal: Point
    obstacles: Sequence[np.ndarray] = ()
    candidates: Sequence[np.ndarray] = ()
    """The obstacles whose relevance is in question. Each is added to the room on its own."""

    def __post_init__(self) -> None:
        for name in ("obstacles", "candidates"):
            self.__dict__[name] = polygons = tuple(np.asarray(corners, float) for corners in getattr(self, name))
            if not all(p.ndim == 2 and p.shape[1] == 2 and len(p) >= 3 and np.isfinite(p).all() for p in polygons):
                raise InputError(f"each of a room's {name} must be three or more corners (x, y)")
            if any(map(_crosses_itself, polygons)):
                raise InputError(f"the sides of one of a room's {name} cross; give its corners in order around it")
        for name, point in (("start", self.start), ("goal", self.goal)):
            if np.shape(point) != (2,) or not all(0 <= value <= 1 for value in point):
                raise InputError(f"the {name} must be a point (x, y) from 0 to 1, not {point!r:.60}")
            if any(clearance(point, polygon) <= 0 for polygon in (*self.obstacles, *self.candidates)):
                raise InputError(f"the {name} {point} lies in an obstacle; move one of them")

    @property
    def midpoint(self) -> Point:
        return (self.start[0] + self.goal[0]) / 2, (self.start[1] + self.goal[1]) / 2

    def with_candidate(self, index: int) -> "Room":
        return Room(self.start, self.goal, (*self.obstacles, self.candidates[index]))


def clearance(point: Point, polygon: np.ndarray) -> float:
    """The distance from a point to a polygon's edge. It is negative inside."""
    return -cv2.pointPolygonTest(polygon.astype(np.float32), (float(point[0]), float(point[1])), True)


def area(polygon: np.ndarray) -> float:
    return cv2.contourArea(polygon.astype(np.float32))


def _crosses_itself(polygon: np.ndarray) -> bool:
    starts = polygon @ (1, 1j)
    sides = np.roll(starts, -1) - starts
    # By (side, corner): on which hand of that side's line the corner lies.
    hands = np.sign(((starts - starts[:, None]) * sides[:, None].conj()).imag.round(12))
    straddles = hands * np.roll(hands, -1, axis=1) < 0
    return bool((straddles & straddles.T).any())

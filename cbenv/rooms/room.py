"""A square room of side 1 with convex obstacles, and endless seeded ones, made as in section 3.3 of Tanner (2018)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import cv2
import numpy as np

from ..core import Array, InputError, Point, arguments

SHAPES = ("rectangles", "polygons")

_MOST_OBSTACLES = 10
_PLACING_ATTEMPTS = 12
_ENDS_ATTEMPTS = 20
_SIDES = (0.08, 0.4)
_GAP = 0.02
"""The room left between obstacles and along the walls, so that there is always a way through."""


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
            polygons = getattr(self, name)
            self.__dict__[name] = tuple(_checked_polygon(name, corners) for corners in polygons)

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

    @cached_property
    def _edges(self) -> Array:
        """The two ends of each side of each obstacle, as complex numbers."""
        edges: list[tuple] = []
        for polygon in self.obstacles:
            corners = polygon @ (1, 1j)
            edges += zip(corners, np.roll(corners, 1), strict=True)
        return np.array(edges, complex).reshape(-1, 2)

    def with_candidate(self, index: int) -> "Room":
        """Return the room with one candidate as a further obstacle."""
        obstacles = (*self.obstacles, self.candidates[index])
        return Room(self.start, self.goal, obstacles)


def clearance(point: Any, polygon: Array) -> float:
    """Return the distance from a point to a polygon's edge. It is negative inside."""
    x, y = map(float, point)
    return -cv2.pointPolygonTest(np.float32(polygon), (x, y), True)


def _checked_polygon(name: str, corners: Any) -> Array:
    polygon = np.array(corners, float)
    has_corners = polygon.shape[1:] == (2,) and len(polygon) >= 3
    if not has_corners or not np.isfinite(polygon).all():
        raise InputError(f"each of a room's {name} must be three or more corners (x, y)")

    starts = polygon @ (1, 1j)
    sides = np.roll(starts, -1) - starts
    # By (side, corner): on which hand of that side's line the corner lies.
    offsets = starts - starts[:, None]
    cross_products = offsets * sides[:, None].conj()
    hands = np.sign(cross_products.imag.round(12))
    straddles = hands * np.roll(hands, -1, axis=1) < 0
    if np.any(straddles & straddles.T):
        raise InputError(f"the sides of one of a room's {name} cross; give its corners in order around it")
    return polygon


def generated_room(seed: int, shapes: str = "rectangles") -> Room:
    """Make a room with up to ten obstacles, which are "rectangles" or "polygons".

    Two of them are the candidates. Both reach the circle whose diameter joins the start and the goal.
    """
    stream = SHAPES.index(arguments.choice("shapes", shapes, SHAPES))
    rng = np.random.default_rng([stream, arguments.whole("seed", seed)])
    while True:
        polygons = _obstacles(shapes, rng)
        if len(polygons) < 2:
            continue
        for ends in rng.random((_ENDS_ATTEMPTS, 2, 2)).tolist():
            if _least_clearance(ends, polygons) <= _GAP / 2:
                continue
            start, goal = map(tuple, ends)
            room = Room(start, goal, polygons[:-2], polygons[-2:])
            radius = math.dist(start, goal) / 2
            if all(clearance(room.midpoint, polygon) <= radius for polygon in room.candidates):
                return room


def _obstacles(shapes: str, rng: np.random.Generator) -> list[Array]:
    """Place obstacles one by one, and skip any that finds no free place. They come in a random order."""
    placed: list[Array] = []
    for _ in range(_MOST_OBSTACLES):
        shape = _unit_shape(shapes, rng)
        for _ in range(_PLACING_ATTEMPTS):
            size = rng.uniform(*_SIDES, 2)
            corner = rng.uniform(_GAP, 1 - _GAP - size)
            polygon = shape * size + corner
            if all(_are_apart(polygon, other) for other in placed):
                placed.append(polygon)
                break
    rng.shuffle(placed)
    return placed


def _unit_shape(shapes: str, rng: np.random.Generator) -> Array:
    """Return a convex polygon that just fills the unit square."""
    if shapes == "rectangles":
        return np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    count = rng.integers(4, 9)
    steps = np.arange(count) + 0.8 * rng.random(count)
    steps += rng.random()
    angles = math.tau * steps / count
    corners = np.column_stack([np.cos(angles), np.sin(angles)])
    corners -= corners.min(axis=0)
    return corners / corners.max(axis=0)


def _are_apart(one: Array, other: Array) -> bool:
    overlap, _ = cv2.intersectConvexConvex(np.float32(one), np.float32(other))
    if overlap > 0:
        return False
    return _least_clearance(one, [other]) > _GAP and _least_clearance(other, [one]) > _GAP


def _least_clearance(points: Array, polygons: list[Array]) -> float:
    return min(clearance(*pair) for pair in product(points, polygons))

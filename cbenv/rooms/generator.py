"""Endless seeded rooms, made as in section 3.3 of Tanner (2018)."""

import math
from itertools import product

import cv2
import numpy as np

from ..core import Array, arguments
from .room import Room, clearance

SHAPES = ("rectangles", "polygons")

_MOST_OBSTACLES = 10
_PLACING_ATTEMPTS = 12
_ENDS_ATTEMPTS = 20
_SIDES = (0.08, 0.4)
_GAP = 0.02
"""The room left between obstacles and along the walls, so that there is always a way through."""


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
    steps = np.arange(count) + 0.8 * rng.random(count) + rng.random()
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

"""Endless seeded rooms, made as in Tanner's section 3.3."""

import math

import cv2
import numpy as np

from ..core import arguments
from .room import Room, clearance

SHAPES = ("rectangles", "polygons")

_MOST_OBSTACLES, _PLACING_ATTEMPTS, _ENDS_ATTEMPTS = 10, 12, 20
_SIDES = (0.08, 0.4)
_GAP = 0.02
"""Between obstacles and from the walls, so that there is always a way through."""


def generated_room(seed: int, shapes: str = "rectangles") -> Room:
    """Up to ten obstacles. Two are the candidates, and both reach the circle whose diameter joins start and goal."""
    rng = np.random.default_rng(
        [SHAPES.index(arguments.choice("shapes", shapes, SHAPES)), arguments.whole("seed", seed)]
    )
    while True:
        placed: list[np.ndarray] = []
        for _ in range(_MOST_OBSTACLES):
            placed += _place(_unit_shape(shapes, rng), placed, rng)
        placed = [placed[index] for index in rng.permutation(len(placed))]
        for start, goal in rng.random((_ENDS_ATTEMPTS, 2, 2)).tolist() if len(placed) >= 2 else []:
            if all(clearance(end, polygon) > _GAP / 2 for end in (start, goal) for polygon in placed):
                room = Room(tuple(start), tuple(goal), placed[:-2], placed[-2:])
                if all(clearance(room.midpoint, polygon) <= math.dist(start, goal) / 2 for polygon in room.candidates):
                    return room


def _unit_shape(shapes: str, rng: np.random.Generator) -> np.ndarray:
    if shapes == "rectangles":
        return np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)
    count = rng.integers(4, 9)
    angles = 2 * np.pi * (np.arange(count) + 0.8 * rng.random(count) + rng.random()) / count
    corners = np.column_stack([np.cos(angles), np.sin(angles)])
    return (corners - corners.min(axis=0)) / np.ptp(corners, axis=0)


def _place(shape: np.ndarray, placed: list[np.ndarray], rng: np.random.Generator) -> list[np.ndarray]:
    for _ in range(_PLACING_ATTEMPTS):
        size = rng.uniform(*_SIDES, 2)
        polygon = shape * size + rng.uniform(_GAP, 1 - _GAP - size)
        if all(_are_apart(polygon, other) for other in placed):
            return [polygon]
    return []


def _are_apart(one: np.ndarray, other: np.ndarray) -> bool:
    if cv2.intersectConvexConvex(one.astype(np.float32), other.astype(np.float32))[0] > 0:
        return False
    return all(clearance(corner, b) > _GAP for a, b in ((one, other), (other, one)) for corner in a)

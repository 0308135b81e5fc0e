"""The rivals of goal relevance in Tanner (2018): two heuristics, and the geometric features of table 1."""

import math

import cv2
import numpy as np

from ..core import Array, InputError
from .room import Room, clearance

_GRAZE = 1e-9
"""A path may touch an obstacle by this much."""


def larger(room: Room) -> int:
    """Pick the candidate with the largest area (heuristic H1), and return its index."""
    areas = [_moments(polygon)["m00"] for polygon in room.candidates]
    return areas.index(max(areas))


def nearer_midpoint(room: Room) -> int:
    """Pick the candidate that comes nearest to the point halfway from start to goal (heuristic H2)."""
    distances = [clearance(room.midpoint, polygon) for polygon in room.candidates]
    return distances.index(min(distances))


def room_features(room: Room) -> Array:
    """Return the 14 features of table 1, in its order. Each comes twice: for the first candidate, and the second."""
    if len(room.candidates) != 2:
        raise InputError(f"a room must have two candidates, not {len(room.candidates)}")
    path = shortest_path(room)
    # As a polygon that goes there and back, the path has no inside, and `clearance` gives the distance to it.
    outline = np.vstack([path, path[::-1]])

    features = []
    for index, polygon in enumerate(room.candidates):
        moments = _moments(polygon)
        area = moments["m00"]
        centroid = (moments["m10"] / area, moments["m01"] / area)
        detour_length = _length(shortest_path(room.with_candidate(index)))
        gap = 0.0
        if detour_length < _length(path) + _GRAZE:
            # It does not cross the path, so the two come nearest at a corner of one of them.
            gaps = [clearance(corner, outline) for corner in polygon]
            gaps += [clearance(bend, polygon) for bend in path]
            gap = min(map(abs, gaps))
        features.append(
            [
                math.dist(centroid, room.start),
                math.dist(centroid, room.goal),
                area,
                gap,
                abs(clearance(centroid, outline)),
                clearance(room.midpoint, polygon),
                detour_length,
            ]
        )
    return np.transpose(features).ravel()


def shortest_path(room: Room) -> Array:
    """Return the shortest way from the start to the goal, as rows of (x, y). The candidates are not in the way."""
    from scipy.sparse.csgraph import dijkstra

    # The path bends only at obstacles' corners. Point 0 is the start, and point 1 the goal.
    points = np.vstack([room.start, room.goal, *room.obstacles])
    is_in_room = (points >= 0) & (points <= 1)
    points = points[is_in_room.all(axis=1)]
    offsets = points[:, None] - points
    lengths = np.linalg.norm(offsets, axis=2) + _GRAZE
    for polygon in room.obstacles:
        lengths[_crosses(points, polygon)] = 0  # SciPy reads a length of 0 as no edge.

    distances, toward_goal = dijkstra(lengths, indices=1, return_predecessors=True)
    if np.isinf(distances[0]):
        raise InputError("no way leads from the room's start to its goal; move an obstacle")
    route = [0]
    while route[-1] != 1:
        route.append(toward_goal[route[-1]])
    return points[route]


def _crosses(points: Array, polygon: Array) -> Array:
    """Tell, for each two points, whether the segment between them enters a convex polygon (Cyrus-Beck clipping)."""
    # A depth is how far a point lies on the inner hand of a side, whichever way round the corners go.
    corners = polygon @ (1, 1j)
    sides = np.conj(np.roll(corners, -1) - corners)
    inward = np.sign(np.imag(sides * (corners.mean() - corners)))
    offsets = points @ [[1], [1j]] - corners
    end = inward * np.imag(sides * offsets) - _GRAZE  # By (point, side).
    start = end[:, None]

    with np.errstate(all="ignore"):
        crossing = start / (start - end)
    enters = np.where(start <= 0, crossing, 0).max(axis=2)
    leaves = np.where(end <= 0, crossing, 1).min(axis=2)
    stays_outside = np.maximum(start, end) <= 0
    return (enters < leaves) & ~stays_outside.any(axis=2)


def _moments(polygon: Array) -> dict[str, float]:
    return cv2.moments(polygon.astype(np.float32))


def _length(path: Array) -> float:
    return sum(map(math.dist, path, path[1:]))

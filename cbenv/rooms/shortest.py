"""The shortest way across a room, which bends only at obstacles' corners."""

import numpy as np

from ..core.errors import InputError
from .room import Room

_GRAZE = 1e-9


def shortest_path(room: Room) -> np.ndarray:
    """Rows of (x, y), from the start to the goal. The candidates are not in the way."""
    from scipy.sparse.csgraph import dijkstra

    points = np.vstack([room.start, room.goal, *room.obstacles])
    points = points[((points >= 0) & (points <= 1)).all(axis=1)]
    lengths = np.linalg.norm(points[:, None] - points, axis=2) + _GRAZE  # SciPy reads a length of 0 as no edge.
    for polygon in room.obstacles:
        lengths[_crosses(points, polygon)] = 0
    distances, before = dijkstra(lengths, indices=1, return_predecessors=True)
    if np.isinf(distances[0]):
        raise InputError("no way leads from the room's start to its goal; move an obstacle")
    route = [0]
    while route[-1] != 1:
        route.append(before[route[-1]])
    return points[route]


def _crosses(points: np.ndarray, polygon: np.ndarray) -> np.ndarray:
    """For each two points, whether the segment between them enters a convex polygon (Cyrus-Beck clipping)."""
    normals = (np.roll(polygon, -1, axis=0) - polygon) @ [[0, 1], [-1, 0]]
    normals *= np.sign(np.sum(normals * (polygon.mean(axis=0) - polygon), axis=1))[:, None]
    depths = np.sum((points[:, None] - polygon) * normals, axis=2) - _GRAZE
    start, end = depths[:, None], depths[None]
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing = start / (start - end)
    enters, leaves = np.where(start <= 0, crossing, 0).max(axis=2), np.where(end <= 0, crossing, 1).min(axis=2)
    return (enters < leaves) & ~((start <= 0) & (end <= 0)).any(axis=2)

"""Paths across a room, sampled with rapidly exploring random trees."""

import math

import numpy as np

from ..core import arguments
from ..core.errors import InputError
from ..core.goal_relevance import SAMPLED_SOLUTIONS
from ..core.kernels import inner_kernel, kernel
from .room import Room

GRID = 32
BRANCH = 0.05
"""The longest branch, as a share of the room's side."""

_MOST_TRIES = 100_000
_MOST_NODES = 10_000


def sample_path(room: Room, rng: np.random.Generator, backward: bool = False) -> np.ndarray:
    """One path as rows of (x, y), from the start to the goal. `backward` grows its tree from the goal."""
    return _sample(_edges(room), room, rng, backward)


def path_counts(room: Room, paths: int = SAMPLED_SOLUTIONS, grid: int = GRID, seed: int = 0) -> np.ndarray:
    """How many paths cross each cell, by row and column. Half the trees grow from each end, which evens their bias."""
    counts = np.zeros((arguments.whole("grid", grid, 1, 4096),) * 2, np.int64)
    edges, rng = _edges(room), np.random.default_rng(seed)
    for index in range(arguments.whole("paths", paths, 1)):
        counts += crossed_cells(_sample(edges, room, rng, index % 2 == 1), len(counts))
    return counts


def _sample(edges: np.ndarray, room: Room, rng: np.random.Generator, backward: bool) -> np.ndarray:
    root, end = (room.goal, room.start) if backward else (room.start, room.goal)
    path = _grow(edges, *map(float, root), *map(float, end), rng)
    if not len(path):
        raise InputError("no path was found from the start to the goal; open a way between the obstacles")
    return path if backward else path[::-1].copy()


def _edges(room: Room) -> np.ndarray:
    return np.vstack([np.empty((0, 4)), *(np.hstack([corners, np.roll(corners, 1, 0)]) for corners in room.obstacles)])


@inner_kernel()
def _is_free(edges: np.ndarray, x0: float, y0: float, x1: float, y1: float) -> bool:
    for index in range(len(edges)):
        ax, ay, bx, by = edges[index, 0], edges[index, 1], edges[index, 2], edges[index, 3]
        if ((bx - ax) * (y0 - ay) - (by - ay) * (x0 - ax)) * ((bx - ax) * (y1 - ay) - (by - ay) * (x1 - ax)) > 0:
            continue
        if ((x1 - x0) * (ay - y0) - (y1 - y0) * (ax - x0)) * ((x1 - x0) * (by - y0) - (y1 - y0) * (bx - x0)) <= 0:
            return False
    return True


@inner_kernel(fastmath=True)
def _nearest(xs: np.ndarray, ys: np.ndarray, x: np.float32, y: np.float32) -> int:
    """The distance and the index share a word, which makes the search one vectorised minimum."""
    least = np.int32(2**31 - 1)
    for index in range(len(xs)):
        squared = (xs[index] - x) * (xs[index] - x) + (ys[index] - y) * (ys[index] - y)
        least = min(least, np.int32(np.float32(squared).view(np.int32) & np.int32(-1 << 14) | np.int32(index)))
    return int(least) & (1 << 14) - 1


@kernel()
def _grow(edges: np.ndarray, x: float, y: float, end_x: float, end_y: float, rng: np.random.Generator) -> np.ndarray:
    """The path from the end back to the root (x, y), or no points if none is found."""
    xs, ys, parents = (
        np.empty(_MOST_NODES, np.float32),
        np.empty(_MOST_NODES, np.float32),
        np.empty(_MOST_NODES, np.int32),
    )
    xs[0], ys[0], parents[0], count, is_new = x, y, -1, 1, True
    for _ in range(_MOST_TRIES):
        if is_new and math.hypot(x - end_x, y - end_y) <= BRANCH and _is_free(edges, x, y, end_x, end_y):
            points, node = [(end_x, end_y)], count - 1
            while node >= 0:
                points.append((np.float64(xs[node]), np.float64(ys[node])))
                node = parents[node]
            return np.array(points)
        if count == _MOST_NODES:
            break
        x, y = rng.random(), rng.random()
        parent = _nearest(xs[:count], ys[:count], np.float32(x), np.float32(y))
        from_x, from_y = np.float64(xs[parent]), np.float64(ys[parent])
        share = BRANCH / max(math.sqrt((x - from_x) ** 2 + (y - from_y) ** 2), BRANCH)
        x, y = (
            np.float64(np.float32(from_x + share * (x - from_x))),
            np.float64(np.float32(from_y + share * (y - from_y))),
        )
        is_new = _is_free(edges, from_x, from_y, x, y)
        if is_new:
            xs[count], ys[count], parents[count] = x, y, parent
            count += 1
    return np.empty((0, 2))


@kernel()
def crossed_cells(path: np.ndarray, grid: int) -> np.ndarray:
    """The path is followed in steps of an eighth of a cell."""
    crossed = np.zeros((grid, grid), np.bool_)
    for index in range(len(path) - 1):
        x, y = path[index, 0] * grid, path[index, 1] * grid
        dx, dy = path[index + 1, 0] * grid - x, path[index + 1, 1] * grid - y
        steps = int(8 * math.hypot(dx, dy)) + 1
        for step in range(steps + 1):
            crossed[min(int(y + dy * step / steps), grid - 1), min(int(x + dx * step / steps), grid - 1)] = True
    return crossed

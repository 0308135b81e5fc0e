"""The goal relevance of an obstacle: how much it changes the paths across a room (Tanner 2018, eq. 15).

The paths are sampled with rapidly exploring random trees. In the kernels, a point is the complex number x + iy.
"""

import math

import numpy as np
from numpy import complex128, float32, int32
from numpy.random import Generator

from ..core import Array, InputError, arguments
from ..core.goal_relevance import SAMPLED_SOLUTIONS, goal_relevance
from ..core.kernels import inner_kernel, kernel
from .room import Room

GRID = 32
BRANCH = 0.05
"""The longest branch, as a share of the room's side."""

_MOST_TRIES = 100_000
_MOST_NODES = 10_000
_INDEX_MASK = 2**14 - 1
"""The bits that hold a node's index."""


def obstacle_relevance(
    room: Room,
    paths: int = SAMPLED_SOLUTIONS,
    grid: int = GRID,
    seed: int = 0,
) -> list[float]:
    """Return each candidate's relevance in Rels. P is from the room with no candidate, and Q from it with that one."""
    prior_seed, *seeds = np.random.SeedSequence(seed).generate_state(1 + len(room.candidates))
    prior = path_counts(room, paths, grid, prior_seed).clip(1)
    relevances = []
    for index, seed in enumerate(seeds):
        posterior = path_counts(room.with_candidate(index), paths, grid, seed).clip(1)
        relevances.append(goal_relevance(prior, posterior))
    return relevances


def path_counts(
    room: Room,
    paths: int = SAMPLED_SOLUTIONS,
    grid: int = GRID,
    seed: int = 0,
) -> Array:
    """Count the paths that cross each cell, by row and column. Half the trees grow from each end, to even the bias."""
    grid = arguments.whole("grid", grid, 1, 4096)
    counts = np.zeros((grid, grid), np.int64)
    rng = np.random.default_rng(seed)
    for index in range(arguments.whole("paths", paths, 1)):
        path = sample_path(room, rng, backward=index % 2 == 1)
        counts += crossed_cells(path, grid)
    return counts


def sample_path(room: Room, rng: Generator, backward: bool = False) -> Array:
    """Sample one path from the start to the goal, as rows of (x, y). `backward` grows its tree from the goal."""
    root = complex(*room.start)
    end = complex(*room.goal)
    if backward:
        root, end = end, root
    path = _grow_tree(room._edges, root, end, rng)
    if not len(path):
        raise InputError("no path was found from the start to the goal; open a way between the obstacles")
    points = path.view(float).reshape(-1, 2)
    return points if backward else points[::-1].copy()


@kernel()
def _grow_tree(edges: Array, root: complex, end: complex, rng: Generator) -> Array:
    """Grow a tree until it reaches the end. Returns the path from there back to the root, or no points."""
    xs = np.empty(_MOST_NODES, float32)
    ys = np.empty_like(xs)
    parents = np.empty(_MOST_NODES, int32)
    count = 0
    point = root
    parent = -1
    is_reachable = True
    for _ in range(_MOST_TRIES):
        if is_reachable:
            xs[count] = point.real
            ys[count] = point.imag
            parents[count] = parent
            if abs(point - end) <= BRANCH and _is_free(edges, point, end):
                path = [end]
                node = count
                while node >= 0:
                    path.append(complex(xs[node], ys[node]))
                    node = parents[node]
                return np.array(path)
            count += 1
            if count == _MOST_NODES:
                break

        # Branch from the nearest node toward a random point.
        x = rng.random()
        y = rng.random()
        parent = _nearest(xs[:count], ys[:count], float32(x), float32(y))
        origin = complex128(complex(xs[parent], ys[parent]))
        step = complex(x, y) - origin
        length = math.sqrt(step.real**2 + step.imag**2)
        share = BRANCH / max(length, BRANCH)
        # It is rounded as it will be stored.
        point = np.complex64(origin + share * step)  # type: ignore[assignment]
        is_reachable = _is_free(edges, origin, point)
    return np.empty(0, complex128)


@inner_kernel()
def _is_free(edges: Array, p: complex, q: complex) -> bool:
    """Tell whether the segment from p to q crosses no edge."""
    for index in range(len(edges)):
        a = edges[index, 0]
        b = edges[index, 1]
        if _separates(a, b, p, q) and _separates(p, q, a, b):
            return False
    return True


@inner_kernel()
def _separates(a: complex, b: complex, p: complex, q: complex) -> bool:
    """Tell whether p and q lie on opposite sides of the line through a and b, or on it."""
    onto_x_axis = (b - a).conjugate()
    p = onto_x_axis * (p - a)
    q = onto_x_axis * (q - a)
    return p.imag * q.imag <= 0


@inner_kernel(fastmath=True)
def _nearest(xs: Array, ys: Array, x: float32, y: float32) -> int:
    """Return the nearest node's index. Distance and index share a word, which makes this one vectorised minimum."""
    least = int32(2**31 - 1)
    for index in range(len(xs)):
        dx = xs[index] - x
        dy = ys[index] - y
        bits = float32(dx * dx + dy * dy).view(int32)
        word = bits & int32(~_INDEX_MASK) | int32(index)
        least = min(least, int32(word))
    return int(least) & _INDEX_MASK


@kernel()
def crossed_cells(path: Array, grid: int) -> Array:
    """Mark the cells that a path crosses, by following it in steps of an eighth of a cell."""
    crossed = np.zeros((grid, grid), np.bool_)
    points = path * grid
    for index in range(len(points) - 1):
        x, y = points[index]
        dx = points[index + 1, 0] - x
        dy = points[index + 1, 1] - y
        steps = int(8 * math.hypot(dx, dy)) + 1
        for step in range(steps + 1):
            row = int(y + dy * step / steps)
            column = int(x + dx * step / steps)
            crossed[min(row, grid - 1), min(column, grid - 1)] = True
    return crossed

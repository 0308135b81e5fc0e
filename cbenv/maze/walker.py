"""A walker that plans around the obstacles that it knows, and bumps into the others."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..core import Array
from .grid import MOVES, Cell, Grid, distances

BUMP_COST = 1.0
STEP_COST = 0.1


class Walk(NamedTuple):
    path: list[Cell]
    bumps: list[Cell]
    """The tile of each obstacle that the walker tried to enter."""

    @property
    def cost(self) -> float:
        return BUMP_COST * len(self.bumps) + STEP_COST * (len(self.path) - 1)


def walk(grid: Grid, noticed: Iterable[str], rng: np.random.Generator) -> Walk:
    """Follow a shortest path around the walls and the noticed obstacles, and plan again after each bump."""
    known = grid.walls.copy()
    for name in noticed:
        known |= grid.obstacles[name]
    to_goal = distances(known, grid.goal)
    path = [grid.start]
    bumps = []
    while path[-1] != grid.goal:
        choices = _nearer_neighbors(to_goal, path[-1])
        cell = choices[rng.integers(len(choices))]
        if grid.blocked[cell]:
            bumps.append(cell)
            known |= grid.obstacles[grid.tiles[cell]]
            to_goal = distances(known, grid.goal)
        else:
            path.append(cell)
    return Walk(path, bumps)


def _nearer_neighbors(to_goal: Array, cell: Cell) -> list[Cell]:
    height, width = to_goal.shape
    nearer = []
    for down, right in MOVES:
        y = cell[0] + down
        x = cell[1] + right
        if 0 <= y < height and 0 <= x < width and to_goal[y, x] < to_goal[cell]:
            nearer.append((y, x))
    return nearer

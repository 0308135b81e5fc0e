"""A walker that plans around the obstacles that it knows, and bumps into the others.

A set of obstacles is a whole number, with a bit for each digit.
"""

from typing import NamedTuple

import numpy as np

from ..core import Array
from ..core.kernels import inner_kernel, kernel
from .grid import MOVES, UNREACHABLE, WALL_CODE, Cell, Grid, bit_of, distances

BUMP_COST = 1.0
STEP_COST = 0.1

_DRAWS = 512


class Walk(NamedTuple):
    path: list[Cell]
    bumps: list[Cell]
    """The tile of each obstacle that the walker tried to enter."""

    @property
    def cost(self) -> float:
        return BUMP_COST * len(self.bumps) + STEP_COST * (len(self.path) - 1)


def walk(grid: Grid, noticed: int, rng: np.random.Generator) -> Walk:
    """Follow a shortest path around the walls and the noticed obstacles, and plan again after each bump."""
    return Walk(*_walk(grid.codes, grid.start, grid.goal, noticed, rng.random(_DRAWS)))


@kernel()
def _walk(codes: Array, start: Cell, goal: Cell, known: int, draws: Array) -> tuple:
    to_goal = _plan(codes, goal, known)
    path = [start]
    bumps = path[:0]
    while path[-1] != goal:
        choices = _nearer_neighbors(to_goal, path[-1])
        draw = draws[(len(path) + len(bumps)) % len(draws)]
        cell = choices[int(draw * len(choices))]
        obstacle = bit_of(codes[cell])
        if obstacle:
            bumps.append(cell)
            known |= obstacle
            to_goal = _plan(codes, goal, known)
        else:
            path.append(cell)
    return path, bumps


@kernel()
def expected_costs(codes: Array, start: Cell, goal: Cell, every: int) -> Array:
    """The walk's exact mean cost for each set of noticed obstacles, out of `every` one. Other sets have infinity."""
    width = codes.shape[1]
    costs = np.zeros((every + 1, *codes.shape))
    # A bump leads to a larger set and a step to a tile nearer the goal, so each cost is ready when it is needed.
    for known in range(every, -1, -1):
        if known & ~every:
            costs[known][start] = np.inf
            continue
        to_goal = _plan(codes, goal, known)
        for index in np.argsort(to_goal.ravel())[1:]:
            cell = divmod(index, width)
            if to_goal[cell] == UNREACHABLE:
                break
            choices = _nearer_neighbors(to_goal, cell)
            for choice in choices:
                obstacle = bit_of(codes[choice])
                cost = BUMP_COST + costs[known | obstacle][cell] if obstacle else STEP_COST + costs[known][choice]
                costs[known][cell] += cost / len(choices)
    return costs[:, start[0], start[1]].copy()


@inner_kernel()
def _plan(codes: Array, goal: Cell, known: int) -> Array:
    """The fewest moves from each tile to the goal, as far as the walker knows."""
    blocked = np.empty(codes.shape, np.bool_)
    for cell, code in np.ndenumerate(codes):
        blocked[cell] = code == WALL_CODE or bit_of(code) & known
    return distances(blocked, goal)


@inner_kernel()
def _nearer_neighbors(to_goal: Array, cell: Cell) -> list[Cell]:
    height, width = to_goal.shape
    nearer = []
    for down, right in MOVES:
        y = cell[0] + down
        x = cell[1] + right
        if 0 <= y < height and 0 <= x < width and to_goal[y, x] < to_goal[cell]:
            nearer.append((y, x))
    return nearer

"""How much each obstacle of a grid world matters for reaching the goal."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage, sparse, stats
from scipy.sparse.linalg import splu

from ..core import Array, InputError, arguments
from ..core.goal_relevance import divergence, solution_distribution
from .grid import Grid, distances

STEP_COST = 1.7


def grid_relevance(rows: Sequence[str], step_cost: float = STEP_COST) -> dict[str, float]:
    """The goal relevance of each obstacle in a grid world, in Rels, by its character (after Tanner 2018).

    In `rows`, `S` is the start, `G` the goal, `#` a wall, `.` free, and any other character an obstacle. Each walk
    from start to goal has the weight `exp(-step_cost * length)`, which gives the expected visits to each tile. An
    obstacle's relevance is how far those visits move when it is taken away.
    """
    if arguments.number("step_cost", step_cost) <= math.log(4):
        raise InputError(f"step_cost must be above log 4, or 1.39, for the walks to have a sum; not {step_cost}")
    grid = Grid.from_rows(rows)
    prior = _visit_distribution(grid, grid.blocked, step_cost)
    relevance = {}
    for name, tiles in grid.obstacles.items():
        posterior = _visit_distribution(grid, grid.blocked & ~tiles, step_cost)
        relevance[name] = round(divergence(prior, posterior), 12)  # Rounding errors must not break ties.
    return relevance


def _visit_distribution(grid: Grid, blocked: Array, step_cost: float) -> Array:
    """The distribution over tiles of the visits of a walk from start to goal, on average over the weighted walks."""
    cells = np.arange(blocked.size).reshape(blocked.shape)
    start = cells[grid.start]
    goal = cells[grid.goal]
    across = cells[:, :-1].ravel()
    down = cells[:-1].ravel()
    one_way = np.hstack([[across, across + 1], [down, down + blocked.shape[1]]])
    moves = np.hstack([one_way, one_way[::-1]])  # A row of origins over a row of destinations.
    is_blocked = blocked.ravel()[moves].any(axis=0)
    moves = moves[:, ~is_blocked & (moves[0] != goal)]
    weights = np.full(moves.shape[1], math.exp(-step_cost))
    adjacency = sparse.csc_array((weights, moves), shape=(blocked.size, blocked.size))

    # The inverse of I - A sums the walks of every length. Only the start's row and the goal's column are needed.
    walks = splu(sparse.eye_array(blocked.size, format="csc") - adjacency)
    from_start = walks.solve(np.eye(1, blocked.size, start)[0], "T")
    to_goal = walks.solve(np.eye(1, blocked.size, goal)[0])
    if to_goal[start] < 1e-290:
        raise InputError("the walks through this grid weigh too little to compute; shorten it, or lower step_cost")
    visits = from_start * to_goal / to_goal[start]
    return solution_distribution(visits.reshape(blocked.shape), 1)


def nearness(rows: Sequence[str]) -> dict[str, float]:
    """Minus the city-block distance from each obstacle to the nearest tile on any shortest path."""
    grid = Grid.from_rows(rows)
    through = distances(grid.blocked, grid.start) + distances(grid.blocked, grid.goal)
    to_path = ndimage.distance_transform_cdt(through > through.min(), metric="taxicab")
    return {name: -float(to_path[tiles].min()) for name, tiles in grid.obstacles.items()}


def sum_of_ranks(*measures: Sequence[float] | Array) -> Array:
    """Combine measures of the same obstacles, with no weight to fit."""
    return stats.rankdata(measures, axis=1).sum(axis=0)

"""Mazes like those of Ho et al. (2022): a cross of walls, and obstacles of four tiles."""

from typing import NamedTuple

import numpy as np

from ..core import Array
from ..core.kernels import kernel
from ..core.splits import scene_rng
from .board import TILE_PX
from .grid import FREE, FREE_CODE, GOAL, ORIENTATIONS, START, WALL, ZERO_CODE, Grid, oriented
from .walker import walk


class MazeDesign(NamedTuple):
    side: int = 11
    """In tiles."""
    tile_px: int = TILE_PX
    obstacles: int = 7
    in_the_way: int = 2
    """How many of them lie across one of the shortest paths around the walls."""
    at_the_walls: int = 2
    """How many others lengthen an arm of the cross."""
    looks: int = 4


DESIGNS = {
    None: MazeDesign(),
    "easy": MazeDesign(side=7, tile_px=100, obstacles=2, in_the_way=2, at_the_walls=0, looks=2),
    "medium": MazeDesign(side=9, tile_px=72, obstacles=4, in_the_way=2, at_the_walls=0, looks=3),
    "hard": MazeDesign(),
}

_TETROMINOES = ([[1, 1, 1], [1, 0, 0]], [[1, 1, 1], [0, 1, 0]], [[1, 1, 0], [0, 1, 1]], [[1, 1, 1, 1]])
_TURNED = [oriented(np.array(shape), turn) for shape in _TETROMINOES for turn in range(ORIENTATIONS)]
_SHAPES = np.array([np.argwhere(shape) for shape in _TURNED])
"""The (row, column) of each shape's four tiles."""
_TRIES = 100


def generated_maze(index: int, split: str, tier: str | None = None) -> Grid:
    """The start is in a corner, and the goal on the far side."""
    rng = scene_rng(index, split)
    design = DESIGNS[tier]
    middle = design.side // 2
    while True:
        tiles = np.full((design.side, design.side), FREE)
        tiles[middle, 3:-3] = WALL
        tiles[3:-3, middle] = WALL
        tiles[-1, 0] = START
        goal_columns = 0, middle, -1, -1
        tiles[0, goal_columns[rng.integers(4)]] = GOAL
        empty = Grid(tiles)
        route = np.array(walk(empty, 0, rng).path)
        placed = _place(empty.codes, route, tuple(design), rng.random((_TRIES, 3)))
        grid = Grid(oriented(tiles, int(rng.integers(ORIENTATIONS))))
        if placed == design.obstacles and grid.is_solvable():
            return grid


@kernel()
def _place(codes: Array, route: Array, design: tuple, draws: Array) -> int:
    """Try random shapes at random places, until the design's obstacles have fitted. Return how many did."""
    side, _, obstacles, in_the_way, at_the_walls, _ = design
    anchors = np.zeros((obstacles, side, side), np.bool_)  # Each must cover one of its own.
    for row, column in route:
        anchors[:in_the_way, row, column] = True
    at_walls = anchors[in_the_way : in_the_way + at_the_walls]
    at_walls[:, side // 2, 2:-2] = True
    at_walls[:, 2:-2, side // 2] = True
    anchors[in_the_way + at_the_walls :] = True

    placed = 0
    for kind, down, across in draws:
        shape = _SHAPES[int(kind * len(_SHAPES))]
        top = int(down * (side - shape[:, 0].max()))
        left = int(across * (side - shape[:, 1].max()))
        fits = True
        is_anchored = False
        for row, column in shape:
            fits &= codes[top + row, left + column] == FREE_CODE
            is_anchored |= anchors[placed, top + row, left + column]
        if fits and is_anchored:
            for row, column in shape:
                codes[top + row, left + column] = ZERO_CODE + placed
            placed += 1
            if placed == obstacles:
                break
    return placed

"""Mazes like those of Ho et al. (2022): a cross of walls, and seven obstacles of four tiles."""

import numpy as np

from ..core import Array
from ..core.splits import scene_rng
from .grid import FREE, GOAL, ORIENTATIONS, START, WALL, Grid, oriented

_SIDE = 11
_OBSTACLES = 7
_TETROMINOES = ([[1, 1, 1], [1, 0, 0]], [[1, 1, 1], [0, 1, 0]], [[1, 1, 0], [0, 1, 1]], [[1, 1, 1, 1]])
_SHAPES = [oriented(np.array(shape, bool), turn) for shape in _TETROMINOES for turn in range(ORIENTATIONS)]


def generated_maze(index: int, split: str) -> Grid:
    """The start is in a corner, and the goal on the far side."""
    rng = scene_rng(index, split)
    middle = _SIDE // 2
    while True:
        tiles = np.full((_SIDE, _SIDE), FREE)
        tiles[middle, 3:-3] = WALL
        tiles[3:-3, middle] = WALL
        tiles[-1, 0] = START
        tiles[0, rng.choice([0, middle, -1, -1])] = GOAL
        for name in range(_OBSTACLES):
            _place(tiles, str(name), rng)
        grid = Grid(oriented(tiles, int(rng.integers(ORIENTATIONS))))
        if grid.is_solvable():
            return grid


def _place(tiles: Array, name: str, rng: np.random.Generator) -> None:
    while True:
        shape = _SHAPES[rng.integers(len(_SHAPES))]
        height, width = shape.shape
        top = rng.integers(_SIDE - height + 1)
        left = rng.integers(_SIDE - width + 1)
        window = tiles[top : top + height, left : left + width]
        if (window[shape] == FREE).all():
            window[shape] = name
            return

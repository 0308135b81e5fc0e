"""A grid world written as rows of text, and the shortest ways through it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..core import Array, InputError
from ..core.kernels import inlined, kernel

START = "S"
GOAL = "G"
WALL = "#"
FREE = "."
FREE_CODE, WALL_CODE, ZERO_CODE = b".#0"
MOVES = ((-1, 0), (1, 0), (0, -1), (0, 1))
UNREACHABLE = 10**9
ORIENTATIONS = 8

Cell = tuple[int, int]
"""(row, column)"""


class Grid:
    """`S` is the start, `G` the goal, `#` a wall and `.` free. The tiles of any other character are one obstacle."""

    def __init__(self, tiles: Array):
        self.tiles = tiles
        self.codes = tiles.view(np.uint32)
        """The characters as numbers, which kernels can take."""
        self.start = self._only(START, "start")
        self.goal = self._only(GOAL, "goal")
        self.walls = self.codes == WALL_CODE
        self.blocked = self.codes != FREE_CODE
        self.blocked[self.start] = self.blocked[self.goal] = False

    @cached_property
    def obstacles(self) -> dict[str, Array]:
        """Each one's tiles, by its character."""
        names = np.unique(self.tiles[self.blocked & ~self.walls]).tolist()
        return {name: self.tiles == name for name in names}

    @classmethod
    def from_rows(cls, rows: Any) -> "Grid":
        """Check what a user gave."""
        if isinstance(rows, str):
            rows = rows.split()
        if not isinstance(rows, Sequence) or not rows or not all(isinstance(row, str) for row in rows):
            raise InputError(f"a maze is a list of rows of text, such as ['S.0', '..G'], not {rows!r:.60}")
        for number, row in enumerate(rows, start=1):
            if len(row) != len(rows[0]):
                raise InputError(
                    f"the maze's rows are ragged: row {number} has {len(row)} tiles, and the first {len(rows[0])}; "
                    "make them the same length"
                )
        grid = cls(np.array([list(row) for row in rows]))
        if not grid.is_solvable():
            raise InputError("the maze has no way through from S to G; remove a wall or an obstacle")
        return grid

    @property
    def rows(self) -> list[str]:
        return ["".join(row) for row in self.tiles]

    def is_solvable(self) -> bool:
        return distances(self.blocked, self.goal)[self.start] < UNREACHABLE

    def _only(self, character: str, name: str) -> Cell:
        rows, columns = np.nonzero(self.codes == ord(character))
        if len(rows) != 1:
            problem = f"{len(rows)} {name}s" if len(rows) else f"no {name}"
            raise InputError(f"the maze has {problem}; mark exactly one tile with {character}")
        return int(rows[0]), int(columns[0])


def oriented(tiles: Array, orientation: int) -> Array:
    """One of the eight ways to turn and mirror a grid. 0 leaves it as it is."""
    is_mirrored, turns = divmod(orientation, 4)
    return np.rot90(tiles.T if is_mirrored else tiles, turns).copy()


@inlined
def bit_of(code: int) -> int:
    """The bit that stands for a tile's digit in a set of obstacles, or 0 if the tile is no digit."""
    digit: Any = np.int64(code) - ZERO_CODE
    return 1 << digit if 0 <= digit < 10 else 0


@kernel()
def distances(blocked: Array, source: Cell) -> Array:
    """The fewest moves from `source` to each tile, by breadth-first search."""
    height, width = blocked.shape
    moves = np.full((height, width), UNREACHABLE)
    moves[source] = 0
    queue = [source]
    for row, column in queue:
        for down, right in MOVES:
            y = row + down
            x = column + right
            if 0 <= y < height and 0 <= x < width and not blocked[y, x] and moves[y, x] == UNREACHABLE:
                moves[y, x] = moves[row, column] + 1
                queue.append((y, x))
    return moves

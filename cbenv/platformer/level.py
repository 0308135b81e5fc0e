"""A level: its tiles, its enemies' tracks, and the objects that they make up."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ..core.errors import InputError
from ..core.kernels import kernel
from .enemies import IS_STOMPABLE, Kind, track
from .level_text import BLOCKS, ENEMIES, GOAL, START, TERRAIN, format_grid
from .physics import ABSENT, ENEMY_SIZE, MAX_CAST, PLAYER_WIDTH, ROWS, TILE, VARIANTS, VIEW, World, pack
from .search import furthest_x

GROUND, FIRST_OBJECT = 1, 2
"""Object 0 is air, and object 1 is all the terrain that is no corner."""


@dataclass(frozen=True, eq=False)
class Level:
    name: str
    grid: np.ndarray
    """The symbols."""
    tiles: np.ndarray
    """Each tile's object number."""
    boxes: np.ndarray
    """Each object's (left, top, right, bottom). An enemy's covers its whole track."""
    tags: tuple[str, ...]
    """Each object's class of test object, or ""."""
    first_block: int
    """Objects are numbered in this order: terrain corners, groups of blocks, enemies."""
    first_enemy: int
    kinds: np.ndarray
    """Each enemy's `Kind`."""
    tracks: tuple[np.ndarray, ...]
    start: tuple[int, int]
    goal_x: int

    @classmethod
    def from_grid(cls, grid: np.ndarray, name: str) -> "Level":
        solid = np.isin(grid, [TERRAIN, *BLOCKS])
        tiles = solid.astype(np.uint16)
        boxes, tags = [(0, 0, 0, 0)] * FIRST_OBJECT, [""] * FIRST_OBJECT
        for row, column in np.argwhere(_corners(grid == TERRAIN)).tolist():
            tiles[row, column] = len(boxes)
            boxes.append(_box(column, row, 1, 1))
            tags.append("")
        first_block = len(boxes)
        for symbol, tag in BLOCKS.items():
            _, groups, stats, _ = cv2.connectedComponentsWithStats((grid == symbol).view(np.uint8), connectivity=4)
            tiles[groups > 0] = groups[groups > 0] + len(boxes) - 1
            boxes += [_box(*group[:4]) for group in stats[1:].tolist()]
            tags += [tag] * (len(stats) - 1)
        first_enemy, kinds, tracks = len(boxes), [], []
        for column, row in np.argwhere(np.isin(grid, list(ENEMIES)).T).tolist():
            kind, tag = ENEMIES[grid[row, column]]
            places = track(kind, column, row, solid)
            if len(present := places[places[:, 0] != ABSENT]):
                boxes.append((*present.min(axis=0), *present.max(axis=0) + ENEMY_SIZE))
                tags.append(tag)
                kinds.append(kind)
                tracks.append(places)
        ((row, column),) = np.argwhere(grid == START).tolist()
        start = column * TILE, (row + 1) * TILE
        goal_x = TILE * int(np.nonzero(grid == GOAL)[1].min(initial=grid.shape[1] - 1))
        numbers = first_block, first_enemy
        return cls(
            name,
            grid,
            tiles,
            np.array(boxes),
            tuple(tags),
            *numbers,
            np.array(kinds, int),
            tuple(tracks),
            start,
            goal_x,
        )

    def __str__(self) -> str:
        """The level in its text form."""
        return format_grid(self.grid)

    @cached_property
    def stompable(self) -> np.ndarray:
        return IS_STOMPABLE[self.kinds]

    def kind_of(self, enemy: int) -> Kind:
        return Kind(self.kinds[enemy - self.first_enemy])

    def positions(self, enemies: np.ndarray, tick: int, count: int) -> np.ndarray:
        """(count, enemies, 2): where some enemies are from `tick` on."""
        return _positions(*self._track_table, enemies - self.first_enemy, tick, count)

    def check(self, variant: str) -> None:
        """Raise if this variant could not finish, even with no enemies, or if the enemies are too many."""
        (x, y), body = self.start, VARIANTS[variant]
        if self.goal_x <= x:
            raise InputError(f"{self.name}: the goal is not to the right of the start; move {GOAL} or {START}")
        if self.tiles[max(y - body.height, 0) // TILE, x // TILE]:
            raise InputError(
                f"{self.name}: the {variant} player does not fit at the start; clear the tile above {START}"
            )
        nobody = np.zeros((2, 0, 2), np.int32), np.zeros(0, bool), np.zeros(0, np.int64)
        reached = furthest_x(
            pack(x, y), World(self.tiles, *nobody, body, 0), self.goal_x, np.zeros(len(self.tags), bool)
        )
        if reached < self.goal_x:
            column = (reached + PLAYER_WIDTH) // TILE + 1
            raise InputError(
                f"{self.name}: cannot be finished by the {variant} player; open a way past column {column}"
            )
        left, _, right, _ = self.boxes[self.first_enemy :].T
        for x in left:
            if np.count_nonzero((right > x - VIEW[0] - 4 * TILE) & (left <= x)) > MAX_CAST:
                raise InputError(
                    f"{self.name}: over {MAX_CAST} enemies in one view near column {x // TILE + 1}; remove some"
                )

    @cached_property
    def _track_table(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        periods = np.array([len(places) for places in self.tracks], int)
        return np.concatenate([np.zeros((0, 2)), *self.tracks]).astype(np.int32), np.cumsum(periods) - periods, periods


@kernel()
def _positions(
    places: np.ndarray, offsets: np.ndarray, periods: np.ndarray, enemies: np.ndarray, tick: int, count: int
) -> np.ndarray:
    found = np.empty((count, len(enemies), 2), np.int32)
    for column, enemy in enumerate(enemies):
        for row in range(count):
            place = offsets[enemy] + (tick + row) % periods[enemy]
            found[row, column, 0], found[row, column, 1] = places[place, 0], places[place, 1]
    return found


def _corners(terrain: np.ndarray) -> np.ndarray:
    """Terrain that is open above and on at least one side."""
    around = np.pad(terrain, 1, mode="edge")
    return terrain & ~around[:ROWS, 1:-1] & ~(around[1:-1, :-2] & around[1:-1, 2:])


def _box(column: int, row: int, columns: int, rows: int) -> tuple[int, int, int, int]:
    return column * TILE, row * TILE, (column + columns) * TILE, (row + rows) * TILE

"""A level: its tiles, its enemies' tracks, and the objects that they make up."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ..core.errors import InputError
from ..core.kernels import kernel
from ..core.lanes import larger, smaller
from ..core.memory import empty
from .enemies import IS_STOMPABLE, Kind, track
from .level_text import BLOCKS, ENEMIES, GOAL, START, TERRAIN, format_grid
from .physics import ABSENT, ENEMY_SIZE, MAX_CAST, PLAYER_WIDTH, TILE, VARIANTS, VIEW, World, pack
from .search import furthest_x

GROUND, FIRST_OBJECT = 1, 2
"""Object 0 is air, and object 1 is all the terrain that is no corner."""

_IS_SOLID, _IS_ENEMY = (np.isin(np.arange(128), list(map(ord, symbols))) for symbols in ([TERRAIN, *BLOCKS], ENEMIES))

Course = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int, int]
"""A level for kernels: its tiles and boxes, all enemies' tracks end to end, a row of facts for each enemy, the first
enemy's number, and the goal's x. numba takes a named tuple far more slowly."""
OFFSET, PERIOD, STOMPABLE, KIND = range(4)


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
        codes = np.ascontiguousarray(grid).view(np.uint32).astype(np.uint8)  # Far quicker to compare than letters.
        solid, used = _IS_SOLID[codes], np.bincount(codes.ravel(), minlength=128)
        tiles = solid.astype(np.uint16)
        boxes, tags = [(0, 0, 0, 0)] * FIRST_OBJECT, [""] * FIRST_OBJECT
        for row, column in np.argwhere(_corners(codes == ord(TERRAIN))).tolist():
            tiles[row, column] = len(boxes)
            boxes.append(_box(column, row, 1, 1))
            tags.append("")
        first_block = len(boxes)
        for symbol, tag in BLOCKS.items():
            if not used[ord(symbol)]:
                continue
            is_symbol = codes == ord(symbol)
            _, groups, stats, _ = cv2.connectedComponentsWithStats(is_symbol.view(np.uint8), connectivity=4)
            tiles[is_symbol] = groups[is_symbol] + len(boxes) - 1
            boxes += [_box(*group[:4]) for group in stats[1:].tolist()]
            tags += [tag] * (len(stats) - 1)
        first_enemy, kinds, tracks = len(boxes), [], []
        for column, row in np.argwhere(_IS_ENEMY[codes].T).tolist():
            kind, tag = ENEMIES[grid[row, column]]
            places = track(kind, column, row, solid)
            if (box := _track_box(places))[2] > box[0]:
                boxes.append(box)
                tags.append(tag)
                kinds.append(kind)
                tracks.append(places)
        ((row, column),) = np.argwhere(codes == ord(START)).tolist()
        start = column * TILE, (row + 1) * TILE
        goal_x = TILE * int(np.nonzero(codes == ord(GOAL))[1].min(initial=grid.shape[1] - 1))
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

    @cached_property
    def course(self) -> Course:
        periods = np.array([len(places) for places in self.tracks], int)
        places = np.concatenate([np.zeros((0, 2)), *self.tracks]).astype(np.int32)
        enemies = np.column_stack([np.cumsum(periods) - periods, periods, self.stompable, self.kinds]).astype(np.int64)
        return self.tiles, self.boxes, places, enemies, self.first_enemy, self.goal_x

    def positions(self, enemies: np.ndarray, tick: int, count: int) -> np.ndarray:
        """(count, enemies, 2): where some enemies are from `tick` on."""
        return positions(self.course, enemies, tick, count)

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


@kernel()
def positions(course: Course, enemies: np.ndarray, tick: int, count: int) -> np.ndarray:
    _, _, places, facts, first_enemy, _ = course
    found = empty((count, len(enemies), 2), np.int32)
    for column, enemy in enumerate(enemies):
        offset, period = facts[enemy - first_enemy, OFFSET], facts[enemy - first_enemy, PERIOD]
        phase = tick % period
        for row in range(count):
            found[row, column, 0], found[row, column, 1] = places[offset + phase, 0], places[offset + phase, 1]
            phase = phase + 1 if phase + 1 < period else 0
    return found


@kernel()
def _track_box(places: np.ndarray) -> tuple[int, int, int, int]:
    """Inside out, for an enemy that is always absent."""
    left, top, right, bottom = 2**31, 2**31, ABSENT, ABSENT
    for x, y in places:
        if x != ABSENT:
            left, top, right, bottom = (
                smaller(left, x),
                smaller(top, y),
                larger(right, x + ENEMY_SIZE),
                larger(bottom, y + ENEMY_SIZE),
            )
    return left, top, right, bottom


def _corners(terrain: np.ndarray) -> np.ndarray:
    """Terrain that is open above and on at least one side."""
    above, wider = np.vstack([terrain[:1], terrain[:-1]]), np.hstack([terrain[:, :1], terrain, terrain[:, -1:]])
    return terrain & ~above & ~(wider[:, :-2] & wider[:, 2:])


def _box(column: int, row: int, columns: int, rows: int) -> tuple[int, int, int, int]:
    return column * TILE, row * TILE, (column + columns) * TILE, (row + rows) * TILE

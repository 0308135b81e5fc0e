"""A level: its tiles, its enemies' tracks, and the objects that they make up.

Objects are numbered in this order: air, plain terrain, the terrain's corners, groups of blocks, enemies.
"""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from ..core import Array, InputError
from ..core.kernels import empty, kernel
from .enemies import track
from .level_text import BLOCKS, ENEMIES, FORMAT, GOAL, START, TERRAIN
from .physics import ABSENT, ENEMY_SIZE, MAX_CAST, PLAYER_WIDTH, TILE, VARIANTS, VIEW, World, pack
from .search import furthest_x

FIRST_OBJECT = 2
"""Object 0 is air, and object 1 is all the terrain that is no corner."""

# By character code, which is far quicker to look up than a letter is to compare.
_IS_SOLID = np.array([chr(code) in (TERRAIN, *BLOCKS) for code in range(128)])
_IS_ENEMY = np.array([chr(code) in ENEMIES for code in range(128)])


class Course(NamedTuple):
    """A level as kernels take it."""

    tiles: Array
    boxes: Array
    """Each object's (left, top, right, bottom). An enemy's covers its whole track."""
    places: Array
    """All the enemies' tracks, end to end."""
    enemies: Array
    """By object number: where an enemy's track begins in `places`, the track's length, and its `Kind`."""
    first_enemy: int
    goal_x: int


@dataclass(frozen=True, eq=False)
class Level:
    name: str
    grid: Array
    """The symbols."""
    tiles: Array
    """Each tile's object number."""
    tags: list[str]
    """Each object's class of test object, or ""."""
    first_block: int
    first_enemy: int
    start: tuple[int, int]
    goal_x: int
    course: Course

    @classmethod
    def from_grid(cls, grid: Array, name: str) -> "Level":
        """Find and number the objects in a grid of symbols."""
        codes = np.ascontiguousarray(grid).view(np.uint32).astype(np.uint8)
        text = codes.tobytes().decode()  # Row after row.
        solid = _IS_SOLID[codes]
        tiles = solid.astype(np.uint16)
        boxes = [(0, 0, 0, 0)] * FIRST_OBJECT
        for row, column in _corners(codes == ord(TERRAIN)):
            tiles[row, column] = len(boxes)
            boxes.append(_box(column, row, 1, 1))

        first_block = len(boxes)
        tags = [""] * first_block
        for symbol, tag in BLOCKS.items():
            if symbol in text:
                is_symbol = codes == ord(symbol)
                _, groups, stats, _ = cv2.connectedComponentsWithStats(np.uint8(is_symbol), connectivity=4)
                tiles[is_symbol] = groups[is_symbol] + len(boxes) - 1
                for rectangle in stats[1:, :4].tolist():
                    boxes.append(_box(*rectangle))
                    tags.append(tag)

        first_enemy = len(boxes)
        enemies = [(0, 0, 0)] * first_enemy
        tracks = [np.zeros((0, 2), np.int32)]
        offset = 0
        for column, row in np.argwhere(_IS_ENEMY[codes].T).tolist():
            kind, tag = ENEMIES[grid[row, column]]
            places = track(kind, column, row, solid)
            present = places[: np.count_nonzero(places[:, 0] != ABSENT)]
            if len(present):  # A cannon that faces a wall has no shot.
                left, top, width, height = cv2.boundingRect(present)
                right = left + width - 1 + ENEMY_SIZE
                bottom = top + height - 1 + ENEMY_SIZE
                boxes.append((left, top, right, bottom))
                tags.append(tag)
                enemies.append((offset, len(places), kind))
                tracks.append(places)
                offset += len(places)

        columns = grid.shape[1]
        row, column = divmod(text.index(START), columns)
        start = column * TILE, (row + 1) * TILE
        goal_x = text.find(GOAL) % columns * TILE  # With no goal, this is the last column.
        course = Course(
            tiles,
            np.array(boxes),
            np.concatenate(tracks),
            np.array(enemies),
            first_enemy,
            goal_x,
        )
        return cls(name, grid, tiles, tags, first_block, first_enemy, start, goal_x, course)

    def __str__(self) -> str:
        """Return the level in its text form."""
        rows = "\n".join(map("".join, self.grid))
        return f"format: {FORMAT}\n{rows}\n"

    def check(self, variant: str) -> None:
        """Raise if this variant could not finish, even with no enemies, or if the enemies are too many."""
        body = VARIANTS[variant]
        x, y = self.start
        if self.goal_x <= x:
            raise InputError(f"{self.name}: the goal is not to the right of the start; move {GOAL} or {START}")
        head = max(y - body.height, 0)
        if self.tiles[head // TILE, x // TILE]:
            raise InputError(
                f"{self.name}: the {variant} player does not fit at the start; clear the tile above {START}"
            )

        world = World(  # It has no enemies.
            self.tiles,
            np.zeros((2, 0, 2), np.int32),
            np.zeros(0, bool),
            np.zeros(0, np.int64),
            body,
            0,
        )
        touched = np.zeros(len(self.tags), bool)
        reached = furthest_x(pack(x, y), world, self.goal_x, touched)
        if reached < self.goal_x:
            column = (reached + PLAYER_WIDTH) // TILE + 1
            raise InputError(
                f"{self.name}: cannot be finished by the {variant} player; open a way past column {column}"
            )

        lefts, _, rights, _ = self.course.boxes[self.first_enemy :].T
        for x in lefts:
            is_near = (rights > x - VIEW[0] - 4 * TILE) & (lefts <= x)
            if is_near.sum() > MAX_CAST:
                column = x // TILE + 1
                raise InputError(f"{self.name}: over {MAX_CAST} enemies in one view near column {column}; remove some")


@kernel()
def positions(course: Course, enemies: Array, tick: int, count: int) -> Array:
    """Return where some enemies are for `count` ticks from `tick`, as (count, enemies, 2)."""
    found = empty((count, len(enemies), 2), np.int32)
    for column, enemy in enumerate(enemies):
        offset, period, _ = course.enemies[enemy]
        phase = tick % period
        for row in range(count):
            for axis in range(2):
                found[row, column, axis] = course.places[offset + phase, axis]
            phase += 1
            if phase == period:
                phase = 0
    return found


def _corners(terrain: Array) -> list[list[int]]:
    """List the (row, column) of terrain that is open above and on at least one side."""
    above = np.vstack([terrain[:1], terrain[:-1]])
    wider = np.hstack([terrain[:, :1], terrain, terrain[:, -1:]])
    flanked = wider[:, :-2] & wider[:, 2:]
    return np.argwhere(terrain & ~above & ~flanked).tolist()


def _box(column: int, row: int, columns: int, rows: int) -> tuple[int, int, int, int]:
    """Return the (left, top, right, bottom) in pixels of a rectangle of tiles."""
    left = column * TILE
    top = row * TILE
    return left, top, left + columns * TILE, top + rows * TILE

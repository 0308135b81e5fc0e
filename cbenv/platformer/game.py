"""A game in progress."""

from typing import Any, NamedTuple

import numpy as np

from ..core import Array
from ..core.kernels import empty, inner_kernel, kernel, smaller
from .enemies import IS_STOMPABLE
from .level import FIRST_OBJECT, Course, Level, positions
from .physics import (
    ENEMY_SIZE,
    MAX_CAST,
    NONE,
    PLAYER_WIDTH,
    TICKS_A_SECOND,
    TILE,
    VARIANTS,
    VIEW,
    X_BITS,
    Body,
    Player,
    World,
    pack,
    play,
    unpack,
)

PLAYER_LEFT = (VIEW[0] - PLAYER_WIDTH) // 2
"""Where the player stays in the view."""
DAMAGE_POINTS = 3000
MOST_TICKS = 8
"""The most ticks in one `advance`, during which the cast stays the same."""
NEVER = 2**62

_CAST_REACH = VIEW[0] // 2 + 2 * TILE


class Moment(NamedTuple):
    """Enough to draw one tick. It is one row of a game's log."""

    tick: int
    word: int
    button: int
    damage: int


class Game:
    """One play of a level. Kernels change its arrays in place, and write a row of its log for each tick."""

    def __init__(self, level: Level, variant: str):
        self.level = level
        self.variant = variant
        self.body = VARIANTS[variant]
        self.stomped_at = np.full(len(level.tags), NEVER)
        self.touched = np.zeros(len(level.tags), bool)
        """The objects that the player met in the last `advance`."""
        self.log = np.zeros((MOST_TICKS + 1, len(Moment._fields)), np.int64)
        self.log[0] = 0, pack(*level.start), NONE, 0
        self.state = tuple(self.body), level.course, self.stomped_at, self.touched, self.log
        self.take_ticks(0)

    def take_ticks(self, count: int) -> None:
        """Catch up with the log, after a kernel has played `count` ticks."""
        self.count = count
        self.tick, self.word, self.button, self.damage = self.log[count].tolist()
        self.x = self.word & X_BITS

    @property
    def moments(self) -> list[Moment]:
        """The ticks of the last `advance`, after the one before it."""
        rows = self.log[: self.count + 1].tolist()
        return [Moment(*row) for row in rows]

    @property
    def player(self) -> Player:
        return unpack(self.word)

    @property
    def finished(self) -> bool:
        return self.x >= self.level.goal_x

    @property
    def score(self) -> float:
        return score(self.tick, self.damage)

    def visible(self) -> tuple[Array, Array]:
        """Return the objects in view, and their boxes in the view's pixels."""
        return visible(self.level.course, self.stomped_at, self.x, self.tick)

    def advance(self, buttons: Array) -> None:
        """Play a tick for each button, or until the level ends."""
        if len(buttons) > MOST_TICKS:
            raise ValueError(f"the game advances by at most {MOST_TICKS} ticks at a time")
        count = advance(self.state, self.count, buttons)
        self.take_ticks(count)


def score(tick: int, damage: int) -> float:
    """Return the game's score (Tanner 2018, eq. 17)."""
    return 100_000 - 100 * tick / TICKS_A_SECOND - DAMAGE_POINTS * damage


@inner_kernel()
def view_goal_x(course: Course, x: int) -> int:
    """Return the player's x on reaching the right edge of the present view, or the level's end."""
    return min(x + PLAYER_LEFT, course.goal_x)


@inner_kernel()
def cast(course: Course, stomped_at: Array, x: int) -> Array:
    """Return the living enemies whose tracks come near the view."""
    boxes = course.boxes
    middle = x + PLAYER_WIDTH // 2
    near = empty(MAX_CAST, np.int64)
    count = 0
    for enemy in range(course.first_enemy, len(boxes)):
        is_near = boxes[enemy, 0] - _CAST_REACH < middle < boxes[enemy, 2] + _CAST_REACH
        if is_near and stomped_at[enemy] == NEVER and count < MAX_CAST:
            near[count] = enemy
            count += 1
    return near[:count]


@inner_kernel()
def world_of(
    course: Course,
    tiles: Array,
    body: tuple,
    enemies: Array,
    tick: int,
    ticks: int,
) -> World:
    """Make a world of these tiles and enemies, for some ticks from `tick`."""
    stompable = empty(len(enemies), np.bool_)
    for index, enemy in enumerate(enemies):
        kind = course.enemies[enemy, 2]
        stompable[index] = IS_STOMPABLE[kind]
    tracks = positions(course, enemies, tick, ticks + 1)
    min_x: Any = np.int64(0)
    return World(tiles, tracks, stompable, enemies, Body(*body), min_x)


@kernel()
def visible(
    course: Course,
    stomped_at: Array,
    x: int,
    tick: int,
) -> tuple[Array, Array]:
    """Return the objects in view, and their boxes in the view's pixels."""
    most = len(course.boxes)
    objects = empty(most, np.int64)
    boxes = empty((most, 4), np.int64)
    camera = x - PLAYER_LEFT
    count = 0
    for number in range(FIRST_OBJECT, most):
        left, top, right, bottom = course.boxes[number]
        if number >= course.first_enemy:
            offset, period, _ = course.enemies[number]
            left, top = course.places[offset + tick % period]
            right = left + ENEMY_SIZE
            bottom = top + ENEMY_SIZE
        if right > camera and left < camera + VIEW[0] and stomped_at[number] == NEVER:
            objects[count] = number
            boxes[count] = left - camera, top, right - camera, bottom
            count += 1
    return objects[:count], boxes[:count]


@kernel()
def advance(state: tuple, last: int, buttons: Array) -> int:
    """Play on from row `last` of the log, and write the log anew from its top. Return the number of ticks played."""
    body, course, stomped_at, touched, log = state
    tick, word, button, damage = log[last]
    log[0] = tick, word, button, damage
    touched[:] = False
    enemies = cast(course, stomped_at, unpack(word).x)
    world = world_of(course, course.tiles, body, enemies, tick, len(buttons))
    words = empty(len(buttons), np.int64)
    play(word, buttons, world, touched, words)

    count = 0
    for word in words:
        x, y, vy, hurt, hits, stomped = unpack(word)
        button = np.int64(buttons[count])
        count += 1
        tick += 1
        for index, enemy in enumerate(enemies):
            if stomped >> index & 1:
                stomped_at[enemy] = smaller(stomped_at[enemy], tick)
        # The game keeps hits and stomps itself, since the bits mean nothing to another cast.
        log[count] = tick, pack(x, y, vy, hurt), button, damage + hits
        if x >= course.goal_x:
            break
    return count

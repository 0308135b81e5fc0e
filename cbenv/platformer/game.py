"""A game in progress."""

from typing import Any, NamedTuple

import numpy as np

from ..core.kernels import inner_kernel, kernel
from ..core.lanes import smaller
from ..core.memory import empty
from . import physics
from .level import FIRST_OBJECT, STOMPABLE, Course, Level, positions
from .physics import ENEMY_SIZE, MAX_CAST, PLAYER_WIDTH, TICKS_A_SECOND, TILE, VARIANTS, VIEW, Body, Player, World

PLAYER_LEFT = (VIEW[0] - PLAYER_WIDTH) // 2
"""Where the player stays in the view."""
DAMAGE_POINTS = 3000

TO_VIEWS_EDGE = VIEW[0] - PLAYER_LEFT - PLAYER_WIDTH
MOST_TICKS = 8
"""In one `advance`, so that the cast stays the same."""
NEVER = 2**62

_CAST_REACH = VIEW[0] // 2 + 2 * TILE


class Moment(NamedTuple):
    """Enough to draw one tick."""

    tick: int
    word: int
    button: int
    damage: int


class Game:
    def __init__(self, level: Level, variant: str):
        self.level, self.variant, self.body = level, variant, VARIANTS[variant]
        self.stomped_at = np.full(len(level.tags), NEVER)
        self.touched = np.zeros(len(level.tags), bool)
        """The objects that the player met in the last `advance`."""
        self.log = np.zeros((MOST_TICKS + 1, len(Moment._fields)), np.int64)
        self.log[0] = 0, physics.pack(*level.start), physics.NONE, 0
        self.state = tuple(self.body), self.stomped_at, self.touched, self.log
        self.take_ticks(0)

    def take_ticks(self, count: int) -> None:
        """After a kernel has played so many, and written them into the log."""
        self.count = count
        self.tick, self.word, self.button, self.damage = self.log[count].tolist()
        self.x = self.word & physics.X_BITS

    @property
    def moments(self) -> list[Moment]:
        """The ticks of the last `advance`, after the one before it."""
        return list(map(Moment._make, self.log[: self.count + 1].tolist()))

    @property
    def player(self) -> Player:
        return physics.unpack(self.word)

    @property
    def finished(self) -> bool:
        return self.x >= self.level.goal_x

    @property
    def score(self) -> float:
        return score(self.tick, self.damage)

    @property
    def camera_x(self) -> int:
        return self.x - PLAYER_LEFT

    @property
    def view_goal_x(self) -> int:
        """The player's x on reaching the right edge of the present view, or the level's end."""
        return min(self.x + TO_VIEWS_EDGE, self.level.goal_x)

    def visible(self) -> tuple[np.ndarray, np.ndarray]:
        """The objects in view, and their boxes in the view's pixels."""
        return visible(self.level.course, self.stomped_at, self.x, self.tick)

    def advance(self, buttons: np.ndarray) -> None:
        """Play a tick for each button, or until the level ends."""
        if len(buttons) > MOST_TICKS:
            raise ValueError(f"the game advances by at most {MOST_TICKS} ticks at a time")
        self.take_ticks(advance(self.level.course, self.state, self.count, buttons))


def score(tick: int, damage: int) -> float:
    """Equation 17."""
    return 100_000 - 100 * tick / TICKS_A_SECOND - DAMAGE_POINTS * damage


@kernel()
def cast(course: Course, stomped_at: np.ndarray, x: int) -> np.ndarray:
    """The living enemies whose tracks come near the view."""
    boxes, middle, near, count = course[1], x + PLAYER_WIDTH // 2, empty(MAX_CAST, np.int64), 0
    for enemy in range(course[4], len(boxes)):
        is_near = boxes[enemy, 2] > middle - _CAST_REACH and boxes[enemy, 0] < middle + _CAST_REACH
        if is_near and stomped_at[enemy] == NEVER and count < MAX_CAST:
            near[count], count = enemy, count + 1
    return near[:count]


@inner_kernel()
def world_of(course: Course, tiles: np.ndarray, body: tuple, enemies: np.ndarray, tick: int, ticks: int) -> World:
    """These tiles and enemies, for some ticks from `tick`."""
    stompable = empty(len(enemies), np.bool_)
    for index, enemy in enumerate(enemies):
        stompable[index] = course[3][enemy - course[4], STOMPABLE]
    zero: Any = np.int64(0)
    return World(tiles, positions(course, enemies, tick, ticks + 1), stompable, enemies, Body(*body), zero)


@kernel()
def visible(course: Course, stomped_at: np.ndarray, x: int, tick: int) -> tuple[np.ndarray, np.ndarray]:
    homes, first_enemy, enemies, count = course[1], course[4], cast(course, stomped_at, x), 0
    corners, most = positions(course, enemies, tick, np.int64(1)), first_enemy + len(enemies)
    objects, boxes = empty(most, np.int64), empty((most, 4), np.int64)
    for number in range(FIRST_OBJECT, most):
        if number < first_enemy:
            left, top, right, bottom = homes[number, 0], homes[number, 1], homes[number, 2], homes[number, 3]
        else:
            left, top = corners[0, number - first_enemy, 0], corners[0, number - first_enemy, 1]
            right, bottom = left + ENEMY_SIZE, top + ENEMY_SIZE
        left, right = left - x + PLAYER_LEFT, right - x + PLAYER_LEFT
        if right > 0 and left < VIEW[0]:
            objects[count] = number if number < first_enemy else enemies[number - first_enemy]
            boxes[count, 0], boxes[count, 1], boxes[count, 2], boxes[count, 3] = left, top, right, bottom
            count += 1
    return objects[:count], boxes[:count]


@kernel()
def advance(course: Course, state: tuple, last: int, buttons: np.ndarray) -> int:
    """Play on from row `last` of the log, and write it anew from its top. Gives the number of ticks played."""
    body, stomped_at, touched, log = state
    tick, word, damage, count = log[last, 0], log[last, 1], log[last, 3], 0
    log[0, 0], log[0, 1], log[0, 2], log[0, 3] = tick, word, log[last, 2], damage
    touched[:] = False
    enemies, words = cast(course, stomped_at, word & physics.X_BITS), empty(len(buttons), np.int64)
    physics.play(word, buttons, world_of(course, course[0], body, enemies, tick, len(buttons)), touched, words)
    for word in words:
        x, y, vy, hurt, hits, stomped = physics.fields(word)
        count += 1
        for index, enemy in enumerate(enemies):
            if stomped >> index & 1:
                stomped_at[enemy] = smaller(stomped_at[enemy], tick + count)
        # The game keeps hits and stomps itself, since the bits mean nothing to another cast.
        log[count, 0], log[count, 1] = tick + count, physics.pack(x, y, vy, hurt, 0, 0)
        log[count, 2], log[count, 3] = buttons[count - 1], damage + hits
        if x >= course[5]:
            break
    return count

"""One tick of the game, in integers. The game, the pilot and the relevance search all call `step`."""

from typing import NamedTuple

import numpy as np

from ..core.kernels import kernel
from ..core.lanes import larger, smaller

TICKS_A_SECOND = 24
TILE = 16
VIEW = (320, 240)
ROWS = VIEW[1] // TILE

WALK = 4
PLAYER_WIDTH = 12
ENEMY_SIZE = 14
HURT_TICKS = 24
DAMAGE_TICKS = 720
"""One hit costs as many points as this many ticks."""

NONE, LEFT, RIGHT, JUMP, JUMP_LEFT, JUMP_RIGHT = BUTTONS = range(6)
ABSENT = -30_000
"""The x of an enemy that is nowhere, such as a shot not yet fired."""
MAX_CAST = 24

RELEASED_RISE = -2
_FASTEST_FALL = 12
_STOMP_BOUNCE = -7
_STOMP_DEPTH = 6
_Y_BIAS, _VY_BIAS = 512, 16
_Y, _VY, _HURT, _HITS, _STOMPED = 16, 26, 31, 36, 39
"""Where each field of the player's word begins. x is at bit 0, and one bit for each enemy of the cast comes last."""
X_BITS = (1 << _Y) - 1
WITHOUT_STOMPS = (1 << _STOMPED) - 1


class Body(NamedTuple):
    height: int
    jump_speed: int
    invulnerable: int


VARIANTS = {
    "normal": Body(28, 10, 0),
    "small": Body(14, 10, 0),
    "high_jump": Body(28, 15, 0),
    "invulnerable": Body(28, 10, 1),
}


class World(NamedTuple):
    """All that a run of ticks depends on."""

    tiles: np.ndarray
    """(rows, columns) of object numbers, 0 where there is air. The edge columns go on for ever."""
    tracks: np.ndarray
    """(ticks, enemies, 2): where each enemy's top left corner is at each tick, from now."""
    stompable: np.ndarray
    enemy_objects: np.ndarray
    body: Body
    min_x: int


class Player(NamedTuple):
    x: int
    """The left side."""
    y: int
    """The feet."""
    vy: int
    hurt: int
    """Ticks for which a past hit still protects."""
    hits: int
    stomped: int


@kernel(inline="always")
def pack(x: int, y: int, vy: int = 0, hurt: int = 0, hits: int = 0, stomped: int = 0) -> int:
    return x | y + _Y_BIAS << _Y | vy + _VY_BIAS << _VY | hurt << _HURT | hits << _HITS | stomped << _STOMPED


@kernel(inline="always")
def fields(word: int) -> tuple[int, int, int, int, int, int]:
    y, vy = (word >> _Y & 1023) - _Y_BIAS, (word >> _VY & 31) - _VY_BIAS
    return word & X_BITS, y, vy, word >> _HURT & 31, word >> _HITS & 7, word >> _STOMPED


def unpack(word: int) -> Player:
    return Player(*fields(word))


@kernel(inline="always")
def _blocked(tiles: np.ndarray, x: int, top: int, bottom: int, touched: np.ndarray) -> bool:
    """Whether the player's width, from `top` down to just above `bottom`, meets anything solid."""
    last = tiles.shape[1] - 1
    left, right = np.uint32(smaller(x >> 4, last)), np.uint32(smaller(x + PLAYER_WIDTH - 1 >> 4, last))
    solid = bottom > VIEW[1]
    for row in range(larger(top >> 4, 0), smaller(bottom - 1 >> 4, ROWS - 1) + 1):
        one, other = tiles[np.uint32(row), left], tiles[np.uint32(row), right]
        if one | other:
            solid = touched[one] = touched[other] = True
    return solid


@kernel(_nrt=False, forceinline=True)
def step(word: int, button: int, tick: int, world: World, touched: np.ndarray) -> int:
    """The player's word after the tick that starts at `tick`. Each object that it meets is marked in `touched`."""
    x, y, vy, hurt, hits, stomped = fields(word)
    tiles, (height, jump_speed, invulnerable) = world.tiles, world.body
    holds_jump = button >= JUMP
    heading = button - JUMP * holds_jump

    if holds_jump and vy == 0 and y % TILE == 0 and _blocked(tiles, x, y, y + 1, touched):
        vy = -jump_speed
    else:
        vy = smaller(vy + 1, _FASTEST_FALL) if holds_jump else smaller(larger(vy + 1, RELEASED_RISE), _FASTEST_FALL)
    if heading != NONE:
        ahead = x + WALK if heading == RIGHT else x - WALK
        if ahead >= world.min_x and not _blocked(tiles, ahead, y - height, y, touched):
            x = ahead
    last_y, y = y, y + vy
    if vy != 0 and _blocked(tiles, x, y - height, y, touched):
        y, vy = (y - 1 & -TILE) if vy > 0 else (y - height & -TILE) + TILE + height, 0

    hurt = larger(hurt - 1, 0)
    for enemy in range(0 if invulnerable else world.tracks.shape[1]):
        left = world.tracks[tick + 1, enemy, 0]
        if not -ENEMY_SIZE < left - x < PLAYER_WIDTH or stomped >> enemy & 1:
            continue
        top = world.tracks[tick + 1, enemy, 1]
        if not 0 < y - top < height + ENEMY_SIZE:
            continue
        touched[world.enemy_objects[enemy]] = True
        if world.stompable[enemy] and y > last_y and last_y <= top + _STOMP_DEPTH:
            stomped, vy = stomped | 1 << enemy, _STOMP_BOUNCE
        elif hurt == 0:
            hits, hurt = smaller(hits + 1, 7), HURT_TICKS
    return pack(x, y, vy, hurt, hits, stomped)


@kernel(_nrt=False)
def play(word: int, buttons: np.ndarray, world: World, touched: np.ndarray, words: np.ndarray) -> None:
    """Fill `words` with the player's word after each of some buttons."""
    for tick in range(len(buttons)):
        word = words[tick] = step(word, np.int64(buttons[tick]), tick, world, touched)

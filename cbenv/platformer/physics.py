"""One tick of the game, in integers. The game, the pilot and the relevance search all call `step`.

The player's whole state is packed into one integer, its *word*, so that a search can hash and compare states quickly.
"""

from typing import NamedTuple

import numpy as np

from ..core import Array
from ..core.kernels import inlined, kernel, larger, smaller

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
"""The *cast* is the enemies near the view, and it has at most this many."""
MOST_HITS = 7

RELEASED_RISE = -2
"""The fastest that the player rises once jump is released. Up is negative."""
_FASTEST_FALL = 12
_STOMP_BOUNCE = -7
_STOMP_DEPTH = 6
_Y_BIAS = 512
_VY_BIAS = 16

# The bit at which each field of the word begins. x is at bit 0.
_Y = 16
_VY = 26
_HURT = 31
_HITS = 36
_STOMPED = 39
X_BITS = (1 << _Y) - 1
WITHOUT_STOMPS = (1 << _STOMPED) - 1


class Body(NamedTuple):
    """What sets one variant of the player apart."""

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

    tiles: Array
    """(rows, columns) of object numbers, 0 where there is air. The edge columns go on for ever."""
    tracks: Array
    """(ticks, enemies, 2): where each enemy's top left corner is at each tick, from now."""
    stompable: Array
    enemy_objects: Array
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
    """One bit for each enemy of the cast."""


@inlined
def pack(x: int, y: int, vy: int = 0, hurt: int = 0, hits: int = 0, stomped: int = 0) -> int:
    word = x | y + _Y_BIAS << _Y | vy + _VY_BIAS << _VY
    return word | hurt << _HURT | hits << _HITS | stomped << _STOMPED


@inlined
def unpack(word: int) -> Player:
    return Player(
        word & X_BITS,
        (word >> _Y & 1023) - _Y_BIAS,
        (word >> _VY & 31) - _VY_BIAS,
        word >> _HURT & 31,
        word >> _HITS & 7,
        word >> _STOMPED,
    )


@inlined
def _blocked(tiles: Array, x: int, top: int, bottom: int, touched: Array) -> bool:
    """Return whether the player's width, from `top` down to just above `bottom`, meets anything solid."""
    # `>> 4` divides by TILE. Unsigned indices spare numba its check for negative ones.
    last = tiles.shape[1] - 1
    left = np.uint32(smaller(x >> 4, last))
    right = np.uint32(smaller(x + PLAYER_WIDTH - 1 >> 4, last))
    first_row = larger(top >> 4, 0)
    last_row = smaller(bottom - 1 >> 4, ROWS - 1)
    solid = bottom > VIEW[1]
    for row in range(first_row, last_row + 1):
        one = tiles[np.uint32(row), left]
        other = tiles[np.uint32(row), right]
        if one | other:
            solid = True
            touched[one] = True
            touched[other] = True
    return solid


@kernel(_nrt=False, forceinline=True)
def step(word: int, button: int, tick: int, world: World, touched: Array) -> int:
    """Return the player's word after the tick that starts at `tick`. Mark each object that it meets in `touched`."""
    x, y, vy, hurt, hits, stomped = unpack(word)
    height, jump_speed, invulnerable = world.body
    tiles = world.tiles

    # Jump, or fall.
    heading = button
    if button < JUMP:
        vy = larger(vy + 1, RELEASED_RISE)
    else:
        heading -= JUMP
        is_standing = vy == 0 and y % TILE == 0 and _blocked(tiles, x, y, y + 1, touched)
        vy = -jump_speed if is_standing else vy + 1
    vy = smaller(vy, _FASTEST_FALL)

    # Move sideways, and then up or down as far as the next tile allows.
    if heading != NONE:
        ahead = x + WALK if heading == RIGHT else x - WALK
        if ahead >= world.min_x and not _blocked(tiles, ahead, y - height, y, touched):
            x = ahead
    last_y = y
    y += vy
    if vy != 0 and _blocked(tiles, x, y - height, y, touched):
        if vy > 0:
            y = y - 1 & -TILE
        else:
            ceiling = (y - height & -TILE) + TILE
            y = ceiling + height
        vy = 0

    # Meet the enemies.
    hurt = larger(hurt - 1, 0)
    enemies = 0 if invulnerable else world.tracks.shape[1]
    for enemy in range(enemies):
        left = world.tracks[tick + 1, enemy, 0]
        if not -ENEMY_SIZE < left - x < PLAYER_WIDTH or stomped >> enemy & 1:
            continue
        top = world.tracks[tick + 1, enemy, 1]
        if not 0 < y - top < height + ENEMY_SIZE:
            continue
        touched[world.enemy_objects[enemy]] = True
        if world.stompable[enemy] and y > last_y and last_y <= top + _STOMP_DEPTH:
            stomped |= 1 << enemy
            vy = _STOMP_BOUNCE
        elif hurt == 0:
            hits = smaller(hits + 1, MOST_HITS)
            hurt = HURT_TICKS
    return pack(x, y, vy, hurt, hits, stomped)


@kernel(_nrt=False)
def play(word: int, buttons: Array, world: World, touched: Array, words: Array) -> None:
    """Fill `words` with the player's word after each of some buttons."""
    for tick in range(len(buttons)):
        word = step(word, np.int64(buttons[tick]), tick, world, touched)
        words[tick] = word

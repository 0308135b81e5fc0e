"""How enemies move. Each repeats a fixed track and takes no notice of the player, so the player's paths merge."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..core import Array
from ..core.kernels import empty, inner_kernel, kernel, larger, smaller
from .physics import ABSENT, ENEMY_SIZE, ROWS, TILE


class Kind(IntEnum):
    WALKER = 1
    SPIKY = 2
    FLYER = 3
    SHOT = 4
    BOUNCER = 5


IS_STOMPABLE = np.isin(np.arange(max(Kind) + 1), (Kind.WALKER, Kind.FLYER))


class Patrol(NamedTuple):
    """How an enemy goes to and fro."""

    speed: int
    reach_tiles: int
    hop_px: int = 0


PATROLS = {
    Kind.WALKER: Patrol(speed=1, reach_tiles=3),
    Kind.SPIKY: Patrol(speed=1, reach_tiles=2),
    Kind.FLYER: Patrol(speed=1, reach_tiles=1, hop_px=12),
    Kind.BOUNCER: Patrol(speed=3, reach_tiles=4, hop_px=40),
}

_HOP_TICKS = 24
_SHOT_SPEED = 3
_SHOT_PERIOD = 72
_INSET = (TILE - ENEMY_SIZE) // 2


def track(kind: Kind, column: int, row: int, solid: Array) -> Array:
    """Return one period of (x, y) for an enemy placed on a tile. A shot's tile is its cannon."""
    if kind is Kind.SHOT:
        return _shot(column, row, solid)
    return _patrol(column, row, solid, kind is Kind.FLYER, *PATROLS[kind])


@kernel()
def _patrol(
    column: int,
    row: int,
    solid: Array,
    flies: bool,
    speed: int,
    reach: int,
    hop_px: int,
) -> Array:
    """Return the track of an enemy that goes to and fro, and hops as high as any roof allows."""
    while not flies and row + 1 < ROWS and not solid[row + 1, column]:
        row += 1
    first = last = column
    while first > column - reach and _can_enter(solid, row, first - 1, flies):
        first -= 1
    while last < column + reach and _can_enter(solid, row, last + 1, flies):
        last += 1
    leg = larger(1, (last - first) * TILE // speed)  # The ticks from one end to the other.
    period = 2 * leg

    roof = -ROWS
    for above in range(row):
        for along in range(first, last + 1):
            if solid[above, along]:
                roof = above
    hop_px = smaller(hop_px, (row - 1 - roof) * TILE)
    hops = round(period / _HOP_TICKS)

    left = first * TILE + _INSET
    top = (row + 1) * TILE - ENEMY_SIZE
    pace = speed if last > first else 0
    places = empty((period, 2), np.int32)
    for index in range(period):
        tick = index - (column - first) * TILE // speed  # It sets off to the left.
        phase = tick * hops % period
        places[index, 0] = left + pace * abs((tick + leg) % period - leg)
        places[index, 1] = top - hop_px * phase * (period - phase) // (leg * leg)
    return places


@inner_kernel()
def _can_enter(solid: Array, row: int, column: int, flies: bool) -> bool:
    """Return whether an enemy may enter a tile. It turns at a wall and, unless it flies, at a drop."""
    if not 0 <= column < solid.shape[1] or solid[row, column]:
        return False
    return flies or row + 1 == ROWS or solid[row + 1, column]


def _shot(column: int, row: int, solid: Array) -> Array:
    """Return the track of a shot, which flies left from its cannon until it meets a wall."""
    wall = np.flatnonzero(solid[row, :column]).max(initial=-1)
    xs = column * TILE - _SHOT_SPEED * np.arange(1, _SHOT_PERIOD + 1)
    places = np.full((_SHOT_PERIOD, 2), row * TILE + _INSET, np.int32)
    places[:, 0] = np.where(xs // TILE > wall, xs, ABSENT)
    return places

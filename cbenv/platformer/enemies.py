"""How enemies move. Each repeats a fixed track and takes no notice of the player, so the player's paths merge."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..core.kernels import inner_kernel, kernel
from ..core.lanes import larger, smaller
from ..core.memory import empty
from .physics import ABSENT, ENEMY_SIZE, ROWS, TILE


class Kind(IntEnum):
    WALKER = 1
    SPIKY = 2
    FLYER = 3
    SHOT = 4
    BOUNCER = 5


IS_STOMPABLE = np.isin(np.arange(max(Kind) + 1), (Kind.WALKER, Kind.FLYER))


@dataclass(frozen=True)
class Patrol:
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
_SHOT_SPEED, _SHOT_PERIOD = 3, 72
_INSET = (TILE - ENEMY_SIZE) // 2


def track(kind: Kind, column: int, row: int, solid: np.ndarray) -> np.ndarray:
    """One period of (x, y) for an enemy placed on a tile. A shot's tile is its cannon."""
    if kind is Kind.SHOT:
        return _shot(column, row, solid)
    patrol = PATROLS[kind]
    return _patrol(column, row, solid, kind is Kind.FLYER, patrol.speed, patrol.reach_tiles, patrol.hop_px)


@kernel()
def _patrol(column: int, row: int, solid: np.ndarray, flies: bool, speed: int, reach: int, hop_px: int) -> np.ndarray:
    while not flies and row + 1 < ROWS and not solid[row + 1, column]:
        row += 1
    first, last = (
        _turning_column(column, row, -1, solid, flies, reach),
        _turning_column(column, row, 1, solid, flies, reach),
    )
    leg, roof = larger(1, (last - first) * TILE // speed), -ROWS
    for above in range(row):
        for along in range(first, last + 1):
            roof = above if solid[above, along] else roof
    hop_px, hops, places = (
        smaller(hop_px, (row - 1 - roof) * TILE),
        round(2 * leg / _HOP_TICKS),
        empty((2 * leg, 2), np.int64),
    )
    for index in range(2 * leg):
        tick = index - (column - first) * TILE // speed  # It sets off to the left.
        phase = tick * hops % (2 * leg)
        places[index, 0] = first * TILE + _INSET + (last > first) * speed * abs((tick + leg) % (2 * leg) - leg)
        places[index, 1] = (row + 1) * TILE - ENEMY_SIZE - hop_px * phase * (2 * leg - phase) // (leg * leg)
    return places


@inner_kernel()
def _turning_column(column: int, row: int, direction: int, solid: np.ndarray, flies: bool, reach: int) -> int:
    """It turns at a wall, at the end of its reach and, unless it flies, at a drop."""
    for _ in range(reach):
        ahead = column + direction
        if not 0 <= ahead < solid.shape[1] or solid[row, ahead]:
            break
        if not flies and row + 1 < ROWS and not solid[row + 1, ahead]:
            break
        column = ahead
    return column


def _shot(column: int, row: int, solid: np.ndarray) -> np.ndarray:
    wall_x = (np.flatnonzero(solid[row, :column]).max(initial=-1) + 1) * TILE
    xs = column * TILE - _SHOT_SPEED * (np.arange(_SHOT_PERIOD) + 1)
    return np.column_stack([np.where(xs >= wall_x, xs, ABSENT), np.full(_SHOT_PERIOD, row * TILE + _INSET)])

"""How enemies move. Each repeats a fixed track and takes no notice of the player, so the player's paths merge."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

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
    while kind is not Kind.FLYER and row + 1 < ROWS and not solid[row + 1, column]:
        row += 1
    patrol = PATROLS[kind]
    first, last = (_turning_column(kind, column, row, direction, solid) for direction in (-1, 1))
    leg = max(1, (last - first) * TILE // patrol.speed)
    ticks = np.arange(2 * leg) - (column - first) * TILE // patrol.speed  # It sets off to the left.
    xs = first * TILE + _INSET + (last > first) * patrol.speed * np.abs((ticks + leg) % (2 * leg) - leg)

    blocked_rows = np.flatnonzero(solid[:row, first : last + 1].any(axis=1))
    headroom = (row - 1 - blocked_rows.max(initial=-ROWS)) * TILE
    phase = ticks * round(2 * leg / _HOP_TICKS) % (2 * leg)
    lift = min(patrol.hop_px, headroom) * phase * (2 * leg - phase) // leg**2
    return np.column_stack([xs, (row + 1) * TILE - ENEMY_SIZE - lift])


def _turning_column(kind: Kind, column: int, row: int, direction: int, solid: np.ndarray) -> int:
    """It turns at a wall, at the end of its reach and, unless it flies, at a drop."""
    for _ in range(PATROLS[kind].reach_tiles):
        ahead = column + direction
        if not 0 <= ahead < solid.shape[1] or solid[row, ahead]:
            break
        if kind is not Kind.FLYER and row + 1 < ROWS and not solid[row + 1, ahead]:
            break
        column = ahead
    return column


def _shot(column: int, row: int, solid: np.ndarray) -> np.ndarray:
    wall_x = (np.flatnonzero(solid[row, :column]).max(initial=-1) + 1) * TILE
    xs = column * TILE - _SHOT_SPEED * (np.arange(_SHOT_PERIOD) + 1)
    return np.column_stack([np.where(xs >= wall_x, xs, ABSENT), np.full(_SHOT_PERIOD, row * TILE + _INSET)])

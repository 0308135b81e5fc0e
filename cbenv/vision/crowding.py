"""Losing track of where things are, away from gaze."""

from functools import cache

import cv2
import numpy as np

from ..core.kernels import kernel

_SMOOTHNESS_PX = 2.5
_HALF_AT_PX = 50
_FIELD = 512


def crowded(
    views: np.ndarray,
    xs: np.ndarray,
    ys: np.ndarray,
    crowding: float,
    noise: tuple[float, float],
    rng: np.random.Generator,
) -> np.ndarray:
    """Move each pixel of each clean view by a fresh smooth field, and then add the noise.

    `xs` and `ys` are the columns' and the rows' distances from gaze, on the display.
    """
    out = np.empty_like(views)
    for channel in range(0, views.shape[2], 3):
        corners, draws = rng.integers(_FIELD, size=4), rng.standard_normal((*views.shape[:2], 3), np.float32)
        _crowd(out, views, channel, xs, ys, crowding, *noise, _field(), corners, draws)
    return out


@cache
def _field() -> np.ndarray:
    """Blurred white noise of unit variance, which wraps around. Each view reads it from a random place."""
    white = np.tile(np.random.default_rng(0).standard_normal((_FIELD, _FIELD), np.float32), (2, 2))
    middle = slice(_FIELD // 2, _FIELD // 2 + _FIELD)
    field = cv2.GaussianBlur(white, (0, 0), _SMOOTHNESS_PX)[middle, middle]
    return (field - field.mean()) / field.std()


@kernel(fastmath=True, nogil=True)
def _crowd(
    out: np.ndarray,
    views: np.ndarray,
    first: int,
    xs: np.ndarray,
    ys: np.ndarray,
    crowding: float,
    floor: float,
    growth: float,
    field: np.ndarray,
    corners: np.ndarray,
    draws: np.ndarray,
) -> None:
    height, width, _ = views.shape
    for row in range(height):
        across, down = field[(corners[0] + row) % _FIELD], field[(corners[1] + row) % _FIELD]
        for column in range(width):
            distance = np.sqrt(xs[column] ** 2 + ys[row] ** 2)
            reach, sigma = crowding * distance / (distance + _HALF_AT_PX), floor + growth * distance
            x = min(max(column + reach * across[(corners[2] + column) % _FIELD], 0), width - 1)
            y = min(max(row + reach * down[(corners[3] + column) % _FIELD], 0), height - 1)
            left, top = int(x), int(y)
            right, bottom = min(left + 1, width - 1), min(top + 1, height - 1)
            for channel in range(first, first + 3):
                upper = (left + 1 - x) * views[top, left, channel] + (x - left) * views[top, right, channel]
                lower = (left + 1 - x) * views[bottom, left, channel] + (x - left) * views[bottom, right, channel]
                value = upper + (y - top) * (lower - upper) + sigma * draws[row, column, channel - first]
                out[row, column, channel] = min(max(value + 0.5, 0), 255)

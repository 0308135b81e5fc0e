"""Operations on masks and gaze over many frames.

A mask is (frames, rows, columns). Gaze is (frames, 2), as shares of the frame's width and height from 0 to 1.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from ..core import Array, InputError, Size
from ..vision.convolution import gaussian_matrix

Masks = Mapping[str, Array]
"""Some masks of the same frames, by name."""


def blur(maps: Array, sigma_cells: float) -> Array:
    """Blur each frame by a Gaussian, as two matrix products."""
    maps = np.asarray(maps, np.float32)
    _, rows, columns = maps.shape
    across = maps @ _gaussian_matrix(columns, sigma_cells)
    return _gaussian_matrix(rows, sigma_cells) @ across


@lru_cache(maxsize=32)
def _gaussian_matrix(side: int, sigma_cells: float) -> Array:
    return gaussian_matrix(side, sigma_cells).astype(np.float32)


def at_gaze(gaze: Array, shape: tuple) -> tuple:
    """Return the index that picks each frame's cell of gaze from a mask of this shape."""
    frames, rows, columns = shape[:3]
    gaze = np.asarray(gaze, float)
    is_inside = (gaze >= 0) & (gaze < 1)
    if not frames or gaze.shape != (frames, 2) or not is_inside.all():
        raise InputError(
            f"gaze must be ({frames}, 2): for each frame, shares of its width and height from 0 to below 1"
        )
    x, y = (gaze * (columns, rows)).astype(int).T
    return np.arange(frames), y, x


def gaze_maps(gaze: Array, grid: Size, frames: int, sigma_cells: float) -> Array:
    """Make a mask with a Gaussian at each frame's gaze."""
    columns, rows = grid
    shape = frames, rows, columns
    maps = np.zeros(shape, np.float32)
    maps[at_gaze(gaze, shape)] = 1
    return blur(maps, sigma_cells)


def mean_nss(maps: Array, gaze: Array) -> float:
    """Return the mean over frames of the standardised map's value at gaze."""
    looked_at = maps[at_gaze(gaze, maps.shape)]
    mean = maps.mean(axis=(1, 2))
    spread = maps.std(axis=(1, 2)) + 1e-9
    return float(np.mean((looked_at - mean) / spread))

"""A mask is (frames, rows, columns). Gaze is (frames, 2), as shares of the frame's width and height from 0 to 1."""

from functools import lru_cache

import numpy as np

from ..core.arguments import Size
from ..core.errors import InputError


def blur(maps: np.ndarray, sigma_cells: float) -> np.ndarray:
    """A Gaussian on each frame, as two matrix products."""
    down, across = (_gaussian_matrix(side, sigma_cells) for side in np.shape(maps)[1:])
    return down @ (np.asarray(maps, np.float32) @ across)


@lru_cache(maxsize=32)
def _gaussian_matrix(side: int, sigma_cells: float) -> np.ndarray:
    exponents = -((np.arange(side) - np.arange(side)[:, None]) ** 2) / (2 * sigma_cells**2)
    return np.exp(np.maximum(exponents, -30)).astype(np.float32)


def gaze_cells(gaze: np.ndarray, grid: Size, frames: int) -> tuple[np.ndarray, np.ndarray]:
    gaze = np.asarray(gaze, float)
    if not frames or gaze.shape != (frames, 2) or not ((gaze >= 0) & (gaze < 1)).all():
        raise InputError(
            f"gaze must be ({frames}, 2): for each frame, shares of its width and height from 0 to below 1"
        )
    columns, rows = (gaze * grid).astype(int).T
    return rows, columns


def gaze_maps(gaze: np.ndarray, grid: Size, frames: int, sigma_cells: float) -> np.ndarray:
    maps = np.zeros((frames, *grid[::-1]), np.float32)
    maps[np.arange(frames), *gaze_cells(gaze, grid, frames)] = 1
    return blur(maps, sigma_cells)


def standardised(maps: np.ndarray) -> np.ndarray:
    """A map's value at gaze is then its NSS."""
    return (maps - maps.mean(axis=(1, 2), keepdims=True)) / (maps.std(axis=(1, 2), keepdims=True) + np.float32(1e-9))

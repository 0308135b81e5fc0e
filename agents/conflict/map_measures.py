"""Measures of an orientation map, whose angles run from 0 to pi (Stevens et al. 2013, as Tanner (2018) uses them)."""

import numpy as np
from scipy.ndimage import gaussian_filter

_SMOOTHING_CELLS = 1.0
_PADDED_SIDE = 512


def pinwheels(angles: np.ndarray) -> np.ndarray:
    """The (x, y) of each corner between cells around which the angle makes a half turn."""
    z = gaussian_filter(np.exp(2j * angles), _SMOOTHING_CELLS)
    loop = z[:-1, :-1], z[:-1, 1:], z[1:, 1:], z[1:, :-1]
    winding = sum(np.angle(loop[corner] * loop[corner - 1].conj()) for corner in range(4))
    return np.argwhere(np.abs(winding) > np.pi)[:, ::-1] + 0.5


def column_spacing(angles: np.ndarray) -> float:
    """The distance over which the map repeats, in cells: the middle of the ring in its power spectrum."""
    z = np.exp(2j * angles)
    power = np.abs(np.fft.fft2(z - z.mean(), (_PADDED_SIDE, _PADDED_SIDE))) ** 2
    rings = np.rint(_PADDED_SIDE * np.hypot(*np.meshgrid(*[np.fft.fftfreq(_PADDED_SIDE)] * 2))).astype(int).ravel()
    profile = np.bincount(rings, power.ravel()) / np.bincount(rings)
    above_half = (profile - profile.max() / 2).clip(0)
    return float(_PADDED_SIDE * above_half.sum() / max(above_half @ np.arange(len(profile)), 1e-12))


def pinwheel_density(angles: np.ndarray) -> float:
    """Pinwheels in a square of one column spacing."""
    return len(pinwheels(angles)) * column_spacing(angles) ** 2 / np.prod(np.subtract(angles.shape, 1)).item()


def map_similarity(a: np.ndarray, b: np.ndarray) -> float:
    """1 for the same map, and about 0 for unrelated ones."""
    return float(1 - 4 / np.pi * np.mean(np.abs(np.angle(np.exp(2j * (a - b)))) / 2))

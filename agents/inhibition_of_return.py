"""A memory of where gaze has been."""

from collections import deque

import numpy as np

from cbenv.core import Array, Point

_FAINTEST_EXPONENT = -30.0
"""This floor keeps products clear of denormal numbers, which are slow."""


class InhibitionOfReturn:
    """A Gaussian on each of the last `memory` fixations."""

    def __init__(self, sigma_px: float, memory: int):
        self._scale = np.float32(-0.5 / sigma_px**2)
        self.fixations: deque[Point] = deque(maxlen=memory)

    def map(self, xs: Array, ys: Array) -> Array:
        """Return their sum at these columns and rows of the display, scaled to a peak of 1."""
        total = self._profiles(ys, axis=1).T @ self._profiles(xs, axis=0)
        peak = total.max()
        if peak > 0:
            total *= 1 / peak
        return total

    def _profiles(self, places: Array, axis: int) -> Array:
        """Return each fixation's Gaussian along one axis."""
        centers = np.array(self.fixations).reshape(-1, 2)
        offsets = places.ravel() - centers[:, axis, None]
        exponents = self._scale * offsets.astype(np.float32) ** 2
        return np.exp(exponents.clip(_FAINTEST_EXPONENT))

"""A memory of where gaze has been."""

from collections import deque

import numpy as np

from cbenv.core.display import Point

_FAINTEST_EXPONENT = -30.0


class InhibitionOfReturn:
    """A Gaussian on each of the last few fixations."""

    def __init__(self, sigma_px: float, memory: int):
        self._sigma_px = sigma_px
        self._fixations: deque[Point] = deque(maxlen=memory)

    def add(self, fixation: Point) -> None:
        self._fixations.append(fixation)

    def map(self, xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
        """Their sum at these columns and rows of the display, scaled to a peak of 1."""
        centers = np.array(self._fixations).reshape(-1, 2)
        across, down = (self._profiles(places.ravel(), centers[:, axis]) for axis, places in enumerate((xs, ys)))
        total = down.T @ across
        if (peak := total.max()) > 0:
            total *= 1 / peak
        return total

    def _profiles(self, places: np.ndarray, centers: np.ndarray) -> np.ndarray:
        exponents = np.float32(-0.5 / self._sigma_px**2) * (places - centers[:, None]).astype(np.float32) ** 2
        return np.exp(np.maximum(exponents, _FAINTEST_EXPONENT))  # The floor keeps products clear of slow denormals.

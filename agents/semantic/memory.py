"""A visual memory that holds a few attended spots, and nothing else."""

import cv2
import numpy as np

from cbenv.core.display import Point
from cbenv.vision import Retina

_SAMPLES = np.stack(np.meshgrid(*[np.linspace(-7, 7, 8)] * 2), axis=-1).reshape(-1, 2)
"""A spot is a square of 16 display pixels, about half a degree."""


class SpotMemory:
    """Each spot's place on the display and its mean color. It outlasts saccades and blanks, until the next `hold`."""

    def __init__(self, retina: Retina):
        self._retina = retina
        self.forget()

    def forget(self) -> None:
        self._spots, self._colors, self._image = np.empty((0, 2)), np.empty((0, 3)), -1

    def hold(self, spots: np.ndarray, view: np.ndarray, image: int, gaze: Point) -> None:
        self._spots, self._colors, self._image = spots, self._read(spots, view, gaze), image

    def compare(self, view: np.ndarray, image: int, gaze: Point) -> tuple[np.ndarray, np.ndarray]:
        """The spots that were held from the other image, and each one's largest difference in a channel."""
        if self._image != 1 - image:
            return np.empty((0, 2)), np.empty(0)
        return self._spots, np.abs(self._read(self._spots, view, gaze) - self._colors).max(axis=1)

    def _read(self, spots: np.ndarray, view: np.ndarray, gaze: Point) -> np.ndarray:
        places = (self._retina.to_retina(spots[:, None] + _SAMPLES, gaze) - 0.5).astype(np.float32)
        return cv2.remap(view, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE).mean(axis=1)

"""A working memory for a few attended items. A change is seen only in those."""

from collections import deque
from typing import NamedTuple

import cv2
import numpy as np

from .sight import Glimpse

_CELL_PX, _BLUR_PX = 8, 7.0
_LEAST_LEVELS, _SHIFT, _VISIBLE = 3.0, 0.6, 4.2
"""A change is seen at this many standard deviations of the noise and of what a shift by crowding would do."""


class Trace(NamedTuple):
    """How an item looked, over a square around it."""

    place: np.ndarray
    colors: np.ndarray
    noise: np.ndarray
    retinal_pixel_px: float

    @classmethod
    def of(cls, glimpse: Glimpse, place: np.ndarray, cells: int) -> "Trace":
        fine = cv2.GaussianBlur(glimpse.around(place, 2 * cells + 3, _CELL_PX / 2), (0, 0), 2 * _BLUR_PX / _CELL_PX)
        xs, ys = place[:, None] + _CELL_PX * (np.arange(cells) - cells // 2)
        (width, height), margin = glimpse.task.display.size, 2 * _BLUR_PX
        is_shown = (abs(xs - width / 2) < width / 2 - margin) & (abs(ys - height / 2) < height / 2 - margin)[:, None]
        noise = np.where(is_shown, glimpse.noise(xs, ys[:, None], _BLUR_PX), np.inf)
        return cls(place, fine[2:-2:2, 2:-2:2], noise[..., None], float(np.hypot(*glimpse.pixel_size(*place))))

    def change_in(self, glimpse: Glimpse) -> "Change":
        """It takes more at an edge, since crowding shifts things."""
        now = Trace.of(glimpse, self.place, len(self.colors))
        edges = cv2.morphologyEx((self.colors + now.colors) / 2, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        shift = _SHIFT * (self.retinal_pixel_px + now.retinal_pixel_px) / 2 / _CELL_PX
        variance = _LEAST_LEVELS**2 + self.noise**2 + now.noise**2 + (shift * edges) ** 2
        sizes = np.sqrt(((self.colors - now.colors) ** 2 / variance).sum(axis=2))[1:-1, 1:-1] / _VISIBLE
        cell = np.unravel_index(sizes.argmax(), sizes.shape)
        return Change(self.place + _CELL_PX * (np.array(cell[::-1]) - len(sizes) // 2), float(sizes[cell]))

    def paint(self, picture: np.ndarray, pixel_px: int) -> None:
        """On a picture of the display."""
        scale, corner = _CELL_PX / pixel_px, (self.place - _CELL_PX * (len(self.colors) // 2 - 1)) / pixel_px
        placing, colors = np.column_stack([scale * np.eye(2), corner]), self.colors[1:-1, 1:-1].astype(np.uint8)
        cv2.warpAffine(colors, placing, picture.shape[1::-1], picture, borderMode=cv2.BORDER_TRANSPARENT)


class Change(NamedTuple):
    place: np.ndarray
    size: float
    """Above 1, it is noticed."""


class WorkingMemory:
    """A new item pushes out the oldest."""

    def __init__(self, capacity: float, rng: np.random.Generator):
        self.slots = int(capacity + rng.random())
        self.traces: deque[Trace] = deque(maxlen=self.slots)

    def hold(self, glimpse: Glimpse, place: np.ndarray, side_px: float) -> None:
        self.traces.append(Trace.of(glimpse, place, 2 * round(side_px / _CELL_PX / 2) + 3))

"""What working memory holds of an attended item. A change is seen only against such a trace."""

from typing import NamedTuple

import cv2
import numpy as np

from cbenv.core import Array

from .items import CELL_PX, blurred
from .sight import Glimpse

_BLUR_PX = 7.0
_LEAST_LEVELS = 3.0
_SHIFT = 0.6
"""How far crowding shifts things, in retinal pixels."""
_VISIBLE = 4.2
"""A change is seen at this many standard deviations of the noise and of what such a shift would do."""


class Change(NamedTuple):
    place: Array
    size: float
    """Above 1, it is noticed."""


class Trace:
    """How an item looked, over a square of `side_px` around it and a border of one cell."""

    def __init__(self, glimpse: Glimpse, place: Array, side_px: float):
        self.place = place
        self._side_px = side_px
        self._reach = round(side_px / CELL_PX / 2)
        self._retinal_pixel_px = float(np.hypot(*glimpse.pixel_size(*place)))
        cells = 2 * self._reach + 3

        fine = glimpse.around(place, 2 * cells + 3, CELL_PX / 2)
        self._colors = blurred(fine, 2 * _BLUR_PX / CELL_PX)[2:-2:2, 2:-2:2]

        # Nothing is known of the cells that the blur carries off the display.
        points = place + CELL_PX * (np.arange(cells)[:, None] - cells // 2)
        middle = np.divide(glimpse.task.display.size, 2)
        is_inside = abs(points - middle) < middle - 2 * _BLUR_PX
        noise = glimpse.noise(points[:, 0], points[:, 1:], _BLUR_PX)
        is_shown = is_inside[:, 0] & is_inside[:, 1:]
        self._noise = np.where(is_shown, noise, np.inf)[..., None]

    def change_in(self, glimpse: Glimpse) -> Change:
        """Find the largest change in a later glimpse. It takes more at an edge, since crowding shifts things."""
        now = Trace(glimpse, self.place, self._side_px)
        mean = (self._colors + now._colors) / 2
        edges = cv2.morphologyEx(mean, cv2.MORPH_GRADIENT, None)
        shift = _SHIFT * (self._retinal_pixel_px + now._retinal_pixel_px) / 2 / CELL_PX
        variance = _LEAST_LEVELS**2 + self._noise**2 + now._noise**2 + (shift * edges) ** 2

        squares = (self._colors - now._colors) ** 2 / variance
        sizes = np.sqrt(squares.sum(axis=2))[1:-1, 1:-1] / _VISIBLE
        row, column = np.unravel_index(sizes.argmax(), sizes.shape)
        offset = np.array([column, row]) - self._reach
        return Change(self.place + CELL_PX * offset, sizes.max())

    def paint(self, picture: Array, pixel_px: int) -> None:
        """Paint the trace on a picture of the display, each of whose pixels covers `pixel_px`."""
        corner = (self.place - CELL_PX * self._reach) / pixel_px
        placing = np.column_stack([CELL_PX / pixel_px * np.eye(2), corner])
        colors = self._colors[1:-1, 1:-1].astype(np.uint8)
        cv2.warpAffine(colors, placing, picture.shape[1::-1], picture, borderMode=cv2.BORDER_TRANSPARENT)

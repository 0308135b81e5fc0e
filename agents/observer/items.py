"""Finding the things on the display in the retinal image, with the features that need no attention."""

from typing import Any, NamedTuple

import cv2
import numpy as np

from cbenv.core.display import GREY, Display

from .sight import Glimpse

CELL_PX = 8
ITEM_RADIUS_PX = 10.0
"""The scale at which things are found, where no target sets one."""
_SURROUND_CELLS, _SURROUND_STRIDE = 13, 3
_CLEAR, _CLEAR_IF_SOUGHT = 5.0, 3.6
"""How many standard deviations of the noise an item stands out by."""


class Items(NamedTuple):
    places: np.ndarray
    """(x, y) on the display."""
    colors: np.ndarray
    """Each one's signed contrast with its surround, in which red among green stands out."""
    uprightness: np.ndarray
    """From -1 for a level line to 1 for an upright one."""


class Layout:
    """The gist of where things are: the views of one screen, each counted by how clear it is at each place."""

    def __init__(self, display: Display, radius_px: float):
        self._xs, self._ys = display.cell_centers((display.size[0] // CELL_PX, display.size[1] // CELL_PX))
        self._radius_px = radius_px
        self._sums: Any = np.float32(0)
        self._weights: Any = np.float32(0)

    def add(self, glimpse: Glimpse) -> "Layout":
        weights = (glimpse.noise(self._xs, self._ys, self._radius_px) + 0.5).astype(np.float32) ** -2
        self._sums = self._sums + cv2.merge([weights] * 3) * glimpse.sample(self._xs[0], self._ys[:, 0])
        self._weights = self._weights + weights
        return self

    def contrast(self) -> np.ndarray:
        """How much a small thing stands out at each place."""
        image, sigma = self._image(), self._radius_px / CELL_PX
        return _length(cv2.GaussianBlur(image, (0, 0), sigma) - cv2.GaussianBlur(image, (0, 0), 3 * sigma))

    def items(self, sought: np.ndarray | None = None) -> Items:
        """The peaks of contrast, from the clearest. One in the `sought` color needs less to be noticed."""
        image, sigma = self._image(), self._radius_px / CELL_PX
        center = cv2.GaussianBlur(image, (0, 0), sigma)
        # The surround is a median, so that the ground between items has no contrast.
        coarse = cv2.medianBlur(center[1::_SURROUND_STRIDE, 1::_SURROUND_STRIDE].astype(np.uint8), _SURROUND_CELLS)
        surround = cv2.resize(coarse, center.shape[1::-1]).astype(np.float32) + 0.5
        contrast = center - surround
        strength = _length(contrast) / _CLEAR
        if sought is not None:
            strength = np.maximum(strength, cv2.transform(contrast, sought[None]) / _CLEAR_IF_SOUGHT)
        reach = 2 * round(2 * sigma) + 1
        rows, columns = np.nonzero(strength >= cv2.dilate(strength, np.ones((reach, reach), np.uint8)))
        # Near black or white, up to half of the noise is clipped.
        unclipped = 1 - abs(surround[rows, columns].mean(axis=1) / GREY - 1) ** 2 / 2
        clarity = strength[rows, columns] / (unclipped * self._weights[rows, columns] ** -0.5 + 1)
        kept = np.argsort(-clarity)[: np.count_nonzero(clarity > 1)]
        rows, columns = rows[kept], columns[kept]
        places, colors = np.column_stack([self._xs[0, columns], self._ys[rows, 0]]), contrast[rows, columns]
        if sought is None:
            return Items(places, colors, np.zeros(len(places)))
        return Items(places, colors, _uprightness(image - surround, colors, rows, columns, self._radius_px))

    def _image(self) -> np.ndarray:
        return self._sums / cv2.merge([self._weights] * 3)


def _length(colors: np.ndarray) -> np.ndarray:
    return cv2.sqrt(cv2.transform(colors * colors, np.ones((1, 3))))


def unit(colors: np.ndarray) -> np.ndarray:
    return colors / (np.linalg.norm(colors, axis=-1, keepdims=True) + 1e-6)


def pop_out(items: Items) -> np.ndarray:
    """How unlike the other items' each one's color is, from 0 to 1."""
    hues = unit(items.colors)
    return ((1 - hues @ hues.T).sum(axis=1) / max(len(hues) - 1, 1)).clip(0, 1)


def features_of(picture: np.ndarray, radius_px: float) -> tuple[np.ndarray, float]:
    """The color and uprightness of what a picture of the target shows."""
    small = cv2.resize(picture.astype(np.float32), None, fx=1 / CELL_PX, fy=1 / CELL_PX, interpolation=cv2.INTER_AREA)
    contrast = np.pad(small - np.median(small[[0, 0, -1, -1], [0, -1, 0, -1]], axis=0), [(8, 8), (8, 8), (0, 0)])
    row, column = np.array(contrast.shape[:2])[:, None] // 2
    color = cv2.GaussianBlur(contrast, (0, 0), radius_px / CELL_PX)[row, column]
    return color[0], float(_uprightness(contrast, color, row, column, radius_px)[0])


def _uprightness(
    contrast: np.ndarray, colors: np.ndarray, rows: np.ndarray, columns: np.ndarray, radius_px: float
) -> np.ndarray:
    """From a pair of long receptive fields, in each item's own color."""
    short, long = 0.4 * radius_px / CELL_PX, 1.4 * radius_px / CELL_PX
    upright, level = (
        (cv2.GaussianBlur(contrast, (0, 0), sigmaX=x, sigmaY=y)[rows, columns] * colors).sum(axis=1).clip(1)
        for x, y in ((short, long), (long, short))
    )
    return (upright - level) / (upright + level)

"""The gist of a screen, and the items that stand out in it. An item's color and orientation need no attention."""

from typing import Any, NamedTuple

import cv2
import numpy as np

from cbenv.core import GREY, Array, Display

from ..grid import Grid
from ..sight import Glimpse

CELL_PX = 8

_SURROUND_CELLS = 13
_SURROUND_STRIDE = 3
_CLEAR = 5.0
"""An item stands out by this many standard deviations of the noise."""
_CLEAR_IF_SOUGHT = 3.6


class Items(NamedTuple):
    """Each array has a row for each item."""

    places: Array
    """(x, y) on the display."""
    colors: Array
    """The signed contrast with the surround, in which red among green stands out."""
    uprightness: Array
    """From -1 for a level line to 1 for an upright one."""


class Layout:
    """The gist of where things are: the views of one screen, each counted by how clear it is at each place.

    `radius_px` is the scale at which things are found.
    """

    _sums: Any = 0
    _weights: Any = 0

    def __init__(self, display: Display, radius_px: float = 10.0):
        self.grid = Grid.with_cells_of(CELL_PX, display)
        self._radius_px = radius_px
        self._sigma = radius_px / CELL_PX

    def add(self, glimpse: Glimpse) -> "Layout":
        grid = self.grid
        colors = glimpse.sample(grid.xs, grid.ys)
        noise = glimpse.noise(grid.xs, grid.ys, self._radius_px) + 0.5
        weights = noise.astype(np.float32) ** -2
        self._sums += cv2.merge([weights] * 3) * colors
        self._weights += weights
        self._image = self._sums / cv2.merge([self._weights] * 3)
        return self

    def contrast(self) -> Array:
        """Return how much a small thing stands out at each place."""
        center = blurred(self._image, self._sigma)
        surround = blurred(self._image, 3 * self._sigma)
        return _length(center - surround)

    def items(self, sought: Array | None = None) -> Items:
        """Find the peaks of contrast, the clearest first. One in the `sought` color needs less to be noticed."""
        center = blurred(self._image, self._sigma)
        # The surround is a median, so that the ground between items has no contrast.
        coarse = center[1::_SURROUND_STRIDE, 1::_SURROUND_STRIDE].astype(np.uint8)
        coarse = cv2.medianBlur(coarse, _SURROUND_CELLS)
        surround = cv2.resize(coarse, self.grid.size).astype(np.float32) + 0.5
        contrast = center - surround

        strength = _length(contrast) / _CLEAR
        if sought is not None:
            likeness = cv2.transform(contrast, sought[None])
            strength = np.maximum(strength, likeness / _CLEAR_IF_SOUGHT)

        peaks = self._clear_peaks(strength, surround)
        cells = np.unravel_index(peaks, self.grid.shape)
        colors = contrast[cells]
        uprightness = np.zeros(len(peaks))
        if sought is not None:
            uprightness = _uprightness(self._image - surround, colors, cells, self._radius_px)
        return Items(self.grid.center(peaks), colors, uprightness)

    def _clear_peaks(self, strength: Array, surround: Array) -> Array:
        """Return the flat indices of the peaks that rise above the noise, the clearest first."""
        is_peak = local_maxima(strength, 2 * round(2 * self._sigma) + 1)
        # Near black or white, up to half of the noise is clipped.
        brightness = surround[is_peak].mean(axis=1) / GREY - 1
        unclipped = 1 - brightness**2 / 2
        noise = unclipped * self._weights[is_peak] ** -0.5
        clarity = strength[is_peak] / (noise + 1)
        clearest = np.argsort(-clarity)[: np.count_nonzero(clarity > 1)]
        return np.flatnonzero(is_peak)[clearest]


def blurred(image: Array, sigma_x: float, sigma_y: float = 0) -> Array:
    """Blur by a Gaussian, which is round unless `sigma_y` is given."""
    return cv2.GaussianBlur(image, (0, 0), sigma_x, sigmaY=sigma_y)


def shrunk(picture: Array, factor: int) -> Array:
    return cv2.resize(
        picture.astype(np.float32),
        dsize=None,
        fx=1 / factor,
        fy=1 / factor,
        interpolation=cv2.INTER_AREA,
    )


def local_maxima(values: Array, side: int) -> Array:
    """Mark the values that are the largest in a square around them."""
    return values >= cv2.dilate(values, np.ones((side, side), np.uint8))


def hues(colors: Array) -> Array:
    """Scale colors to a length of 1."""
    lengths = np.linalg.norm(colors, axis=-1, keepdims=True)
    return colors / (lengths + 1e-6)


def pop_out(items: Items) -> Array:
    """Return how unlike the other items' each one's color is, from 0 to 1."""
    directions = hues(items.colors)
    unlikeness = 1 - directions @ directions.T
    others = max(len(directions) - 1, 1)
    return np.clip(unlikeness.sum(axis=1) / others, 0, 1)


def features_of(picture: Array, radius_px: float) -> tuple[Array, float]:
    """Return the color and uprightness of what a picture of the target shows."""
    small = shrunk(picture, CELL_PX)
    ends = [0, -1]
    corners = small[ends][:, ends]
    ground = np.median(corners, axis=(0, 1))
    contrast = cv2.copyMakeBorder(small - ground, 8, 8, 8, 8, cv2.BORDER_CONSTANT)
    rows, columns, _ = contrast.shape
    middle = rows // 2, columns // 2
    color = blurred(contrast, radius_px / CELL_PX)[middle]
    return color, float(_uprightness(contrast, color, middle, radius_px))


def _uprightness(contrast: Array, colors: Array, cells: tuple, radius_px: float) -> Array:
    """Compare an upright and a level receptive field at some cells, each in its item's color."""
    short = 0.4 * radius_px / CELL_PX
    long = 1.4 * radius_px / CELL_PX

    def response(*sigmas: float) -> Array:
        seen = blurred(contrast, *sigmas)[cells]
        return np.sum(seen * colors, axis=-1).clip(1)

    upright = response(short, long)
    level = response(long, short)
    return (upright - level) / (upright + level)


def _length(colors: Array) -> Array:
    return cv2.sqrt(cv2.transform(colors * colors, np.ones((1, 3))))

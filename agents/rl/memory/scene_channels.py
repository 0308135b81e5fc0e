"""What a mosaic says of each cell of the display. Every channel is scaled to about unit size."""

from functools import lru_cache

import cv2
import numpy as np

from cbenv.core import Array

from .mosaic import Mosaic

PIXELS_A_CELL = 4
COLORS = slice(0, 3)
"""The channels of red against green, blue against yellow, and the contrast of both."""
TASK = slice(10, 14)
"""After the picture's ten channels come four of the match to a target, or of the change between two images."""

_EDGE_ORDERS = ((1, 0), (0, 1), (1, 1))
_PEAK_SHARPNESS = 1.5


def picture_channels(mosaic: Mosaic) -> list:
    """Give color, brightness, edges and contrast, how clearly each place has been seen, and what was new there."""
    red, green, blue = mosaic.mean[:3]
    redness = _cells(red - green)
    blueness = _cells(blue - (red + green) / 2)
    grey = (red + green + blue) / 3
    level = _cells(grey)
    edges = [_cells(abs(cv2.Sobel(grey, -1, dx, dy))) for dx, dy in _EDGE_ORDERS]
    news = _cells(abs(mosaic.news[:3]).sum(axis=0))
    return [
        redness / 48,
        blueness / 48,
        np.log1p((_contrast(redness) + _contrast(blueness)) / 8),
        level / 64 - 2,
        *(np.log1p(edge / 8) - 1.5 for edge in edges),
        np.log1p(_contrast(level) / 4) - 1,
        np.log(_cells(mosaic.weights)) / 3 + 2,
        np.log1p(news / 24),
    ]


def change_channels(mosaic: Mosaic) -> list:
    """Measure the change in a mosaic whose last three channels are the difference of two images.

    Noise and crowding change their sign from place to place and from view to view, and a real change does not.
    """
    mean = [_cells(color) for color in mosaic.mean[3:]]
    sizes = [
        _cells(abs(mosaic.mean[3:]).sum(axis=0)),
        sum(abs(color) for color in mean),
        sum(abs(cv2.GaussianBlur(color, (3, 3), 0)) for color in mean),
        sum(abs(_cells(color)) for color in mosaic.latest[3:]),
    ]
    return [np.log1p(size / 16) for size in sizes]


def target_channels(mosaic: Mosaic, target: Array, side: int) -> list:
    """Measure how well each cell matches a target, which is `side` pixels wide on the mosaic.

    The first channel marks the best of all. The others compare coarse color, grey detail, and that detail's pattern.
    """
    template = _template(target.tobytes(), target.shape, target.dtype, side)
    color_error = template.color_error(mosaic)
    detail_error, correlation = template.detail_match(mosaic)

    matches = [
        _closeness(color_error, PIXELS_A_CELL // 2),
        _closeness(detail_error, PIXELS_A_CELL),
        3 * _largest(correlation, PIXELS_A_CELL),
    ]
    best = np.stack(matches)
    total = best.sum(axis=0)
    peak = 3 * np.exp(_PEAK_SHARPNESS * (total - total.max()))
    best -= best.mean(axis=(1, 2), keepdims=True)
    return [peak, *best]


class _Template:
    """A target at the mosaic's scale. Each mean squared error is the sum of two energies, less twice a product."""

    def __init__(self, image: Array, side: int):
        half = side // 2 | 1
        coarse = _resized(image, half, half)
        self._filters = cv2.split(-2 * coarse / coarse.size)
        self._energy = np.mean(coarse**2)

        grey = _resized(image.mean(axis=2), side, side)
        self._level = grey.mean()
        self._variance = grey.var()
        self._pattern = (grey - self._level) / grey.size

    def color_error(self, mosaic: Mosaic) -> Array:
        """Compare colors, at half the mosaic's size."""
        colors = [_cells(color, 2) for color in mosaic.mean[:3]]
        energy = sum(color * color for color in colors) / 3
        error = cv2.blur(energy, self._filters[0].shape) + self._energy
        products = 0
        for color, kernel in zip(colors, self._filters, strict=True):
            products += cv2.filter2D(color, -1, kernel)
        return error + products

    def detail_match(self, mosaic: Mosaic) -> tuple:
        """Compare grey levels. Give the error, and the correlation."""
        red, green, blue = mosaic.mean[:3]
        grey = (red + green + blue) / 3
        window = self._pattern.shape
        mean = cv2.blur(grey, window)
        variance = np.maximum(cv2.blur(grey * grey, window) - mean * mean, 0)
        covariance = cv2.filter2D(grey, -1, self._pattern)

        error = (mean - self._level) ** 2 + variance + (self._variance - 2 * covariance)
        return error, covariance / np.sqrt((variance + 16) * (self._variance + 16))


@lru_cache(maxsize=128)
def _template(pixels: bytes, shape: tuple, dtype: np.dtype, side: int) -> _Template:
    """A target stays the same through an episode, so it is prepared once."""
    image = np.frombuffer(pixels, dtype).reshape(shape)
    return _Template(image.astype(np.float32), side)


def _closeness(error: Array, side: int) -> Array:
    least = -_largest(-error, side)
    return -np.log(25 + np.maximum(least, 0))


def _largest(values: Array, side: int) -> Array:
    """Take the largest value of each block."""
    block = np.ones((side, side), np.uint8)
    return cv2.dilate(values, block, anchor=(0, 0))[::side, ::side]


def _contrast(values: Array) -> Array:
    return abs(values - cv2.blur(values, (7, 7)))


def _cells(values: Array, side: int = PIXELS_A_CELL) -> Array:
    """Take the mean of each block."""
    height, width = values.shape
    return _resized(values, width // side, height // side)


def _resized(image: Array, *size: int) -> Array:
    return cv2.resize(image, size, interpolation=cv2.INTER_AREA)

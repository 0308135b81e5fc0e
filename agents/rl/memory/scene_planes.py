"""What a mosaic says of each cell of the display. Every plane is of about unit size."""

import cv2
import numpy as np

from .mosaic import Mosaic

PIXELS_A_CELL = 4
PICTURE_PLANES, TASK_PLANES = 10, 4
TASK = slice(PICTURE_PLANES, PICTURE_PLANES + TASK_PLANES)
COLORS = slice(0, 3)
"""Of the picture's planes: red against green, blue against yellow, and the contrast of both."""

_PEAK_SHARPNESS = 1.5


def picture_planes(mosaic: Mosaic) -> list[np.ndarray]:
    """Color, brightness, edges and contrast, how clearly each place has been seen, and what was new there."""
    red, green, blue = mosaic.mean[:3]
    grey, colors = (red + green + blue) / 3, [_cells(red - green), _cells(blue - (red + green) / 2)]
    edges = [_cells(abs(cv2.Sobel(grey, -1, *order))) for order in ((1, 0), (0, 1), (1, 1))]
    level = _cells(grey)
    return [
        *(color / 48 for color in colors),
        np.log1p(sum(map(_contrast, colors)) / 8),
        level / 64 - 2,
        *(np.log1p(edge / 8) - 1.5 for edge in edges),
        np.log1p(_contrast(level) / 4) - 1,
        np.log(_cells(mosaic.weights)) / 3 + 2,
        np.log1p(_cells(abs(mosaic.news[:3]).sum(axis=0)) / 24),
    ]


def change_planes(mosaic: Mosaic) -> list[np.ndarray]:
    """For a mosaic whose last three channels are the difference of two images.

    Noise and crowding change their sign from place to place and from view to view, and a real change does not.
    """
    mean, latest = (np.stack(list(map(_cells, values[3:]))) for values in (mosaic.mean, mosaic.latest))
    wide = sum(abs(cv2.GaussianBlur(channel, (3, 3), 0)) for channel in mean)
    sizes = [_cells(abs(mosaic.mean[3:]).sum(axis=0)), abs(mean).sum(axis=0), wide, abs(latest).sum(axis=0)]
    return [np.log1p(size / 16) for size in sizes]


class Target:
    """A search's target, at the mosaic's scale, where it is `side` pixels wide."""

    def __init__(self, image: np.ndarray, side: int):
        patch = image.astype(np.float32)
        coarse, grey = _shrunk(patch, *[side // 2 | 1] * 2), _shrunk(patch.mean(axis=2), side, side)
        self._colors, self._color_energy = [-2 * own / coarse.size for own in cv2.split(coarse)], np.mean(coarse**2)
        self._level, self._variance, self._pattern = grey.mean(), grey.var(), (grey - grey.mean()) / grey.size

    def match_planes(self, mosaic: Mosaic) -> list[np.ndarray]:
        """How well each cell matches it.

        The first plane marks the best of all. The others compare coarse color, grey detail, and that detail's pattern.
        """
        red, green, blue = mosaic.mean[:3]
        halves, grey = (
            [_shrunk(own, own.shape[1] // 2, len(own) // 2) for own in (red, green, blue)],
            (red + green + blue) / 3,
        )
        # Each mean squared difference is the sum of two energies, less twice a product.
        of_color = cv2.blur(sum(own * own for own in halves) / 3, self._colors[0].shape) + self._color_energy
        of_color += sum(cv2.filter2D(own, -1, color) for own, color in zip(halves, self._colors, strict=True))
        mean, covariance = cv2.blur(grey, self._pattern.shape), cv2.filter2D(grey, -1, self._pattern)
        variance = np.maximum(cv2.blur(grey * grey, self._pattern.shape) - mean * mean, 0)
        of_detail = (mean - self._level) ** 2 + variance + (self._variance - 2 * covariance)
        correlation = covariance / np.sqrt((variance + 16) * (self._variance + 16))
        least = _largest(-of_color, PIXELS_A_CELL // 2), _largest(-of_detail, PIXELS_A_CELL)
        best = np.stack(
            [*(-np.log(25 - np.minimum(own, 0)) for own in least), 3 * _largest(correlation, PIXELS_A_CELL)]
        )
        total = best.sum(axis=0)
        return [3 * np.exp(_PEAK_SHARPNESS * (total - total.max())), *(best - best.mean(axis=(1, 2), keepdims=True))]


def _largest(values: np.ndarray, side: int) -> np.ndarray:
    return cv2.dilate(values, np.ones((side, side), np.uint8), anchor=(0, 0))[::side, ::side]


def _contrast(values: np.ndarray) -> np.ndarray:
    return abs(values - cv2.blur(values, (7, 7)))


def _cells(values: np.ndarray) -> np.ndarray:
    return _shrunk(values, values.shape[1] // PIXELS_A_CELL, values.shape[0] // PIXELS_A_CELL)


def _shrunk(image: np.ndarray, width: int, height: int) -> np.ndarray:
    return cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA)

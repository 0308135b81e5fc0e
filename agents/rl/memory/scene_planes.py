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


def match_planes(mosaic: Mosaic, target: np.ndarray, side: int) -> list[np.ndarray]:
    """How well each cell matches a target of `side` mosaic pixels.

    The first plane marks the best of all. The others compare coarse color, grey detail, and that detail's pattern.
    """
    image, patch = cv2.merge(list(mosaic.mean[:3])), target.astype(np.float32)
    half, coarse = _shrunk(image, image.shape[1] // 2, image.shape[0] // 2), _shrunk(patch, *[side // 2 | 1] * 2)
    of_color = np.mean([_compare(*pair)[0] for pair in zip(cv2.split(half), cv2.split(coarse), strict=True)], axis=0)
    of_detail, correlation = _compare(mosaic.mean[:3].mean(axis=0), _shrunk(patch.mean(axis=2), side, side))
    matches = [-np.log(np.maximum(error, 0) + 25) for error in (of_color, of_detail)] + [3 * correlation]
    best = [_largest(match, len(match) * PIXELS_A_CELL // len(image)) for match in matches]
    total = np.sum(best, axis=0)
    return [3 * np.exp(_PEAK_SHARPNESS * (total - total.max())), *(plane - plane.mean() for plane in best)]


def _compare(image: np.ndarray, patch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At each place: the mean squared difference, and the correlation."""
    mean, pattern = cv2.blur(image, patch.shape), patch - patch.mean()
    variance = (cv2.blur(image**2, patch.shape) - mean**2).clip(0)
    covariance, own = cv2.filter2D(image, -1, pattern / patch.size), np.mean(pattern**2)
    offset = (mean - patch.mean()) ** 2
    return offset + variance + own - 2 * covariance, covariance / np.sqrt((variance + 16) * (own + 16))


def _largest(values: np.ndarray, side: int) -> np.ndarray:
    return cv2.dilate(values, np.ones((side, side), np.uint8), anchor=(0, 0))[::side, ::side]


def _contrast(values: np.ndarray) -> np.ndarray:
    return abs(values - cv2.blur(values, (7, 7)))


def _cells(values: np.ndarray) -> np.ndarray:
    return _shrunk(values, values.shape[1] // PIXELS_A_CELL, values.shape[0] // PIXELS_A_CELL)


def _shrunk(image: np.ndarray, width: int, height: int) -> np.ndarray:
    return cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA)

"""What the retina has shown, pieced together on the display, and the channels that this gives each cell.

Every channel is scaled to about unit size.
"""

from functools import lru_cache

import cv2
import numpy as np

from cbenv.core import Array, Display, Point, Size
from cbenv.core.kernels import kernel
from cbenv.core.lanes import larger, smaller
from cbenv.core.memory import empty, zeros
from cbenv.core.optics import NOISE
from cbenv.vision import Retina
from cbenv.vision.images import resized
from cbenv.vision.retina_kernels import to_retina

PIXELS_A_CELL = 4
COLORS = slice(0, 3)
"""The channels of red against green, blue against yellow, and the contrast of both."""
TASK = slice(10, 14)
"""After the picture's ten channels come four of the match to a target, or of the change between two images."""

_EDGE_ORDERS = ((1, 0), (0, 1), (1, 1))
_PEAK_SHARPNESS = 1.5


class Mosaic:
    """The mean of the views so far. Each counts by how sharp and how quiet the retina is at each place.

    `keeps` is the share of the earlier views' weight that outlasts a new one.
    """

    def __init__(self, retina: Retina, size: Size, keeps: float):
        self._retina = retina
        self._size = size
        xs, ys = Display(retina.display_size).cell_centers(size)
        self._xs = np.float32(xs.ravel())
        self._ys = np.float32(ys.ravel())
        floor, growth = retina.noise
        growth /= max(floor, NOISE[0])
        self._optics = np.array([retina.beta, growth, keeps], np.float32)
        self.weights = np.zeros(size[::-1], np.float32)
        """The sum of the views' weights. A view has the weight 1 at gaze."""

    def add(self, view: Array, gaze: Point) -> None:
        """Add a view, whose channels come first, to `mean`.

        `latest` is then that view alone, on the display, and `news` is how it differs from the mean before it.
        """
        across = self._sampler(0, gaze)
        down = self._sampler(1, gaze)
        self.latest = down @ view @ across.T
        if not self.weights[0, 0]:
            self.mean = self.latest.copy()
            self.news = np.empty_like(self.latest)

        x, y = np.array(gaze, np.float32)
        dx = abs(self._xs - x)
        dy = abs(self._ys - y)
        _blend(
            self.mean,
            self.news,
            self.weights,
            self.latest,
            dx,
            dy,
            self._optics,
        )

    def _sampler(self, axis: int, gaze: Point) -> Array:
        """Give the matrix that takes one axis of a view to that of the mosaic."""
        retina = self._retina
        side = retina.display_size[axis]
        count = self._size[axis]
        edges = np.arange(count + 1) * side / count
        shares = to_retina(edges, gaze[axis], side, 1, retina.beta)
        return _averaging_matrix(shares, retina.size[axis])


@kernel(error_model="numpy")
def _blend(
    mean: Array,
    news: Array,
    weights: Array,
    view: Array,
    dx: Array,
    dy: Array,
    optics: Array,
) -> None:
    """Update the first three arrays with a view. `dx` and `dy` are each column's and each row's distance from gaze."""
    beta, growth, keeps = optics
    one = np.float32(1)
    shares = empty(len(dx), np.float32)
    for y in range(len(dy)):
        for x in range(len(dx)):
            distance = np.sqrt(dx[x] * dx[x] + dy[y] * dy[y])
            noise = one + growth * distance
            area = (one + beta * dx[x]) * (one + beta * dy[y])
            weight = one / (area * (noise * noise))
            weights[y, x] = keeps * weights[y, x] + weight
            shares[x] = weight / weights[y, x]
        for channel in range(len(view)):
            for x in range(len(dx)):
                at = channel, y, x
                news[at] = view[at] - mean[at]
                mean[at] += shares[x] * news[at]


@kernel(error_model="numpy")
def _averaging_matrix(edges: Array, pixels: int) -> Array:
    """Each row averages the retinal pixels between two edges, or interpolates where those are closer than one."""
    matrix = zeros((len(edges) - 1, pixels), np.float32)
    for row in range(len(matrix)):
        middle = pixels * (edges[row + 1] + edges[row]) / 2
        reach = larger(pixels * (edges[row + 1] - edges[row]), 1) / 2
        first = larger(np.int64(middle - reach) - 1, 0)
        last = smaller(np.int64(middle + reach) + 2, pixels)

        total = 0.0
        for pixel in range(first, last):
            overlap = reach + 0.5 - abs(middle - pixel - 0.5)
            matrix[row, pixel] = smaller(larger(overlap, 0), 1)
            total += matrix[row, pixel]
        for pixel in range(first, last):
            matrix[row, pixel] /= total
    return matrix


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

    matches = np.stack(
        [
            _closeness(color_error, PIXELS_A_CELL // 2),
            _closeness(detail_error, PIXELS_A_CELL),
            3 * _largest(correlation, PIXELS_A_CELL),
        ]
    )
    total = matches.sum(axis=0)
    peak = 3 * np.exp(_PEAK_SHARPNESS * (total - total.max()))
    matches -= matches.mean(axis=(1, 2), keepdims=True)
    return [peak, *matches]


class _Template:
    """A target at the mosaic's scale. Each mean squared error is the sum of two energies, less twice a product."""

    def __init__(self, image: Array, side: int):
        half = side // 2 | 1
        coarse = resized(image, (half, half))
        self._filters = cv2.split(-2 * coarse / coarse.size)
        self._energy = np.mean(coarse**2)

        grey = resized(image.mean(axis=2), (side, side))
        self._level = grey.mean()
        self._variance = grey.var()
        self._pattern = (grey - self._level) / grey.size

    def color_error(self, mosaic: Mosaic) -> Array:
        """Compare colors, at half the mosaic's size."""
        colors = [_cells(color, 2) for color in mosaic.mean[:3]]
        energy = sum(color * color for color in colors) / 3
        error = cv2.blur(energy, self._filters[0].shape) + self._energy
        products = 0
        for color, weights in zip(colors, self._filters, strict=True):
            products += cv2.filter2D(color, -1, weights)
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
    return resized(values, (width // side, height // side))

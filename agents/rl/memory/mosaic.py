"""What the retina has shown, pieced together on the display."""

import numpy as np

from cbenv.core import Array, Display, Point, Size
from cbenv.core.kernels import kernel
from cbenv.core.lanes import larger, smaller
from cbenv.core.memory import empty, zeros
from cbenv.core.optics import NOISE
from cbenv.vision import Retina
from cbenv.vision.retina_kernels import to_retina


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
        _blend(self.mean, self.news, self.weights, self.latest, dx, dy, self._optics)

    def _sampler(self, axis: int, gaze: Point) -> Array:
        retina = self._retina
        side = retina.display_size[axis]
        edges = np.arange(self._size[axis] + 1) * side / self._size[axis]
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

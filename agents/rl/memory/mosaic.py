"""What the retina has shown, pieced together on the display."""

import numpy as np

from cbenv.core.arguments import Size
from cbenv.core.display import Display, Point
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
        self._retina, self._keeps = retina, keeps
        self._centers = [line.ravel().astype(np.float32) for line in Display(retina.display_size).cell_centers(size)]
        self._edges = [
            np.arange(cells + 1) * side / cells for cells, side in zip(size, retina.display_size, strict=True)
        ]
        self.weights = np.zeros(size[::-1], np.float32)
        """A view has the weight 1 at gaze."""
        self.mean = self.news = self.latest = np.zeros((1, *size[::-1]), np.float32)
        """(channels, rows, columns), as are `latest`, the last view alone, and `news`, that less the mean before it."""

    def add(self, view: np.ndarray, gaze: Point) -> None:
        """`view` has its channels first."""
        retina = self._retina
        across, down = (
            _sampler(
                to_retina(self._edges[axis], gaze[axis], retina.display_size[axis], 1, retina.beta), retina.size[axis]
            )
            for axis in range(2)
        )
        self.latest = down @ view @ across.T
        if not self.weights[0, 0]:
            self.mean, self.news = self.latest.copy(), np.empty_like(self.latest)
        dx, dy = (abs(line - np.float32(center)) for line, center in zip(self._centers, gaze, strict=True))
        optics = np.array([retina.beta, retina.noise[1] / max(retina.noise[0], NOISE[0]), self._keeps], np.float32)
        _blend(self.mean, self.news, self.weights, self.latest, dx, dy, optics)


@kernel(error_model="numpy")
def _blend(
    mean: np.ndarray,
    news: np.ndarray,
    weights: np.ndarray,
    view: np.ndarray,
    dx: np.ndarray,
    dy: np.ndarray,
    optics: np.ndarray,
) -> None:
    beta, growth, keeps, one, shares = optics[0], optics[1], optics[2], np.float32(1), empty(len(dx), np.float32)
    for y in range(len(dy)):
        for x in range(len(dx)):
            noise = one + growth * np.sqrt(dx[x] * dx[x] + dy[y] * dy[y])
            weight = one / ((one + beta * dx[x]) * (one + beta * dy[y]) * (noise * noise))
            weights[y, x] = keeps * weights[y, x] + weight
            shares[x] = weight / weights[y, x]
        for channel in range(len(view)):
            for x in range(len(dx)):
                news[channel, y, x] = view[channel, y, x] - mean[channel, y, x]
                mean[channel, y, x] += shares[x] * news[channel, y, x]


@kernel(error_model="numpy")
def _sampler(edges: np.ndarray, pixels: int) -> np.ndarray:
    """A matrix that averages retinal pixels between each two edges, or interpolates where those are closer than one."""
    matrix = zeros((len(edges) - 1, pixels), np.float32)
    for row in range(len(matrix)):
        middle, reach = (
            pixels * (edges[row + 1] + edges[row]) / 2,
            larger(pixels * (edges[row + 1] - edges[row]), 1) / 2,
        )
        first, last, total = larger(np.int64(middle - reach) - 1, 0), smaller(np.int64(middle + reach) + 2, pixels), 0.0
        for pixel in range(first, last):
            matrix[row, pixel] = smaller(larger(reach + 0.5 - abs(middle - pixel - 0.5), 0), 1)
            total += matrix[row, pixel]
        for pixel in range(first, last):
            matrix[row, pixel] /= total
    return matrix

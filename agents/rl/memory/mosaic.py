"""What the retina has shown, pieced together on the display."""

import numpy as np

from cbenv.core.arguments import Size
from cbenv.core.display import Display, Point
from cbenv.core.optics import NOISE
from cbenv.vision import Retina


class Mosaic:
    """The mean of the views so far. Each counts by how sharp and how quiet the retina is at each place.

    `keeps` is the share of the earlier views' weight that outlasts a new one.
    """

    def __init__(self, retina: Retina, size: Size, keeps: float):
        self._retina, self._size, self._keeps = retina, size, keeps
        self._xs, self._ys = (line.astype(np.float32) for line in Display(retina.display_size).cell_centers(size))
        self.weights = np.zeros(size[::-1], np.float32)
        """A view has the weight 1 at gaze."""
        self.mean = self.news = self.latest = np.zeros((1, *size[::-1]), np.float32)
        """(channels, rows, columns), as are `latest`, the last view alone, and `news`, that less the mean before it."""

    def add(self, view: np.ndarray, gaze: Point) -> None:
        """`view` has its channels first."""
        edges = self._retina.retinal_edges(gaze, self._size)
        across, down = (_sampler(own, pixels) for own, pixels in zip(edges, self._retina.size, strict=True))
        self.latest = down @ view @ across.T
        dx, dy, (floor, growth) = abs(self._xs - gaze[0]), abs(self._ys - gaze[1]), self._retina.noise
        noise = 1 + growth / max(floor, NOISE[0]) * np.sqrt(dx**2 + dy**2)
        weight = 1 / ((1 + self._retina.beta * dx) * (1 + self._retina.beta * dy) * noise**2)
        before = self.mean if self.weights[0, 0] else self.latest
        self.weights, self.news = self._keeps * self.weights + weight, self.latest - before
        self.mean = before + weight / self.weights * self.news


def _sampler(edges: np.ndarray, pixels: int) -> np.ndarray:
    """A matrix that averages retinal pixels between each two edges, or interpolates where those are closer than one."""
    middles, reach = pixels * (edges[1:] + edges[:-1]) / 2, np.maximum(pixels * np.diff(edges), 1) / 2
    distances = abs(middles.astype(np.float32)[:, None] - np.arange(0.5, pixels, dtype=np.float32))
    covered = ((reach + 0.5).astype(np.float32)[:, None] - distances).clip(0, 1)
    return covered / covered.sum(axis=1, keepdims=True)

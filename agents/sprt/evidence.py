"""Evidence for a change in each cell of the display (eq. 2)."""

import math

import numpy as np

from cbenv.core.arguments import Size
from cbenv.core.display import Point
from cbenv.core.kernels import kernel
from cbenv.vision import Retina

from .likelihood import compare_counts
from .parameters import SPRTParameters
from .spikes import Population


class Evidence:
    """Spike counts last until their image comes back, and lie on the retina. Evidence lies on the display."""

    def __init__(self, parameters: SPRTParameters, retina: Retina, grid: Size):
        self._parameters, self._retina, self._grid = parameters, retina, grid
        self.map = np.zeros(grid[::-1])

    def fixate(self, gaze: Point) -> None:
        columns, rows = self._grid
        x, y = (gaze[axis] * self._grid[axis] / self._retina.display_size[axis] for axis in range(2))
        self.fixated = int(y), int(x)
        self.log_ratio = 0.0
        """The latest log L in the fixated cell."""
        cells_squared = (np.arange(columns) + 0.5 - x) ** 2 + (np.arange(rows)[:, None] + 0.5 - y) ** 2
        self._keep = (1 - self._parameters.decay) * np.exp(-cells_squared / (2 * self._parameters.decay_scale**2))
        self._keep[self._keep < 1e-12] = 0  # Repeated products would reach denormals, which are slow.
        # Where each display cell's middle lies among the retinal cells' middles.
        us, vs = (edges[1::2] for edges in self._retina.retinal_edges(gaze, (2 * columns, 2 * rows)))
        self._places = (us * columns - 0.5).clip(0, columns - 1), (vs * rows - 0.5).clip(0, rows - 1)
        self._counts = np.zeros((2, rows * columns))
        self._bins = [0, 0]

    def see_blank(self) -> None:
        self.map *= self._keep

    def begin_showing(self, image: int) -> None:
        """Counts that were pooled over showings would be a second memory, which never decays."""
        self._counts[image], self._bins[image] = 0, 0

    def see(self, image: int, population: Population, rng: np.random.Generator) -> None:
        """One bin of image 0 or image 1."""
        population.fire(self._counts[image], rng)
        self._bins[image] += 1
        if 0 in self._bins:
            self.map *= self._keep
            return
        parameters, (x, y), (m, k) = self._parameters, self._counts, self._bins
        on_retina = compare_counts(x, m, y, k, float(parameters.rate_change)).reshape(self.map.shape)
        log_ratios = _interpolate(on_retina, *self._places)
        self.log_ratio = log_ratios[self.fixated]
        uniform = rng.random(self.map.shape)
        _accumulate(self.map, self._keep, log_ratios, math.log(parameters.prior_odds), float(parameters.noise), uniform)


@kernel(fastmath=True)
def _interpolate(values: np.ndarray, xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """Bilinear, so that a display cell rests on about one population, as in the paper, and not on dozens."""
    rows, columns = values.shape
    lefts = np.minimum(xs.astype(np.uint32), columns - 2).astype(np.uint32)
    result, line = np.empty((len(ys), len(xs))), np.empty(columns)
    for row in range(len(ys)):
        top = min(int(ys[row]), rows - 2)
        above, below, down = values[top], values[top + 1], ys[row] - top
        for column in range(columns):
            line[column] = above[column] + down * (below[column] - above[column])
        for column in range(len(xs)):
            left = lefts[column]
            result[row, column] = line[left] + (xs[column] - left) * (line[left + np.uint32(1)] - line[left])
    return result


@kernel(fastmath=True)
def _accumulate(
    evidence: np.ndarray, keep: np.ndarray, log_ratios: np.ndarray, log_prior: float, noise: float, uniform: np.ndarray
) -> None:
    for row in range(evidence.shape[0]):
        for column in range(evidence.shape[1]):
            gain = log_ratios[row, column] + log_prior + noise * (2 * uniform[row, column] - 1)
            evidence[row, column] = keep[row, column] * evidence[row, column] + gain

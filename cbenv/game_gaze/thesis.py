"""The learned top-down map and the combined model of Tanner (2018), section 4.3.2."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from ..core import Array, InputError, Size
from ..vision.images import resized
from .masks import Masks, blur, gaze_maps, mean_nss

_GIST_GRID = (4, 4)
_TARGET_SIGMA_CELLS = 1.5
_START_SIGMA_CELLS = 1.5


def gist(feature_maps: Sequence[Array]) -> Array:
    """Summarise a frame by the mean and the standard deviation of each feature map, in each cell of a 4 x 4 grid."""
    means = []
    deviations = []
    for values in feature_maps:
        values = np.asarray(values, float)
        mean = resized(values, _GIST_GRID)
        variance = resized(values**2, _GIST_GRID) - mean**2
        means.append(mean)
        deviations.append(np.sqrt(variance.clip(0)))
    return np.ravel(means + deviations)


@dataclass(frozen=True, eq=False)
class TopDownMap:
    """A linear map from a frame's gist to a coarse map of gaze.

    The form of `gist` is ours. We also add a ridge penalty to the fit, because neighboring frames are so alike.
    """

    center: Array
    """The mean gist."""
    weights: Array
    mean_map: Array

    def __call__(self, gists: Array) -> Array:
        deviations = (gists - self.center) @ self.weights
        maps = self.mean_map + deviations.reshape(-1, *self.mean_map.shape)
        return maps.clip(0)

    @classmethod
    def fit(
        cls,
        gists: Array,
        gaze: Array,
        grid: Size,
        ridge: float = 1.0,
    ) -> Self:
        """Fit by ridge regression on standardised gists. `ridge` is the penalty for each frame.

        `gaze` has each frame's (x, y), as shares of its width and height.
        """
        frames, features = gists.shape
        targets = gaze_maps(gaze, grid, frames, _TARGET_SIGMA_CELLS)
        mean_map = targets.mean(axis=0)
        y = (targets - mean_map).reshape(frames, -1)

        center = gists.mean(axis=0)
        spread = gists.std(axis=0)
        spread[spread <= 1e-9] = np.inf  # A constant feature gets no weight.
        x = (gists - center) / spread

        penalty = ridge * frames * np.eye(features)
        weights = np.linalg.solve(x.T @ x + penalty, x.T @ y)
        return cls(center, weights / spread[:, None], mean_map)


@dataclass(frozen=True)
class CombinedModel:
    """A weighted sum of some masks and all their products (eq. 23). Each is blurred, and scaled to a peak of 1."""

    blurs: dict[str, float]
    """Each mask's sigma, in cells."""
    weights: dict[tuple[str, ...], float]
    """Each term's weight, by the names of the masks that it multiplies."""

    def __call__(self, masks: Masks) -> Array:
        scaled = {}
        for name, sigma in self.blurs.items():
            blurred = blur(masks[name], sigma)
            peaks = blurred.max(axis=(1, 2), keepdims=True)
            scaled[name] = blurred / (peaks + 1e-12)

        total = np.zeros_like(blurred)
        for term, weight in self.weights.items():
            factors = [scaled[name] for name in term]
            total += math.prod(factors, start=weight)
        return total

    @classmethod
    def fit(cls, masks: Masks, gaze: Array, evaluations: int = 300) -> "CombinedModel":
        """Choose the blurs and the weights for the best NSS, by Nelder-Mead."""
        from scipy.optimize import minimize

        shapes = set(map(np.shape, masks.values()))
        if len(shapes) != 1 or len(shapes.pop()) != 3:
            raise InputError("give one or more masks, all of one shape (frames, rows, columns)")
        count = len(masks)
        terms: list[tuple] = []
        for order in range(count):
            terms += combinations(masks, order + 1)

        def model(parameters: Array) -> "CombinedModel":
            log_sigmas, weights = np.split(parameters, [count])
            sigmas = np.exp(log_sigmas.clip(-3, 4))
            blurs = dict(zip(masks, sigmas.tolist(), strict=True))
            return cls(blurs, dict(zip(terms, weights.tolist(), strict=True)))

        def loss(parameters: Array) -> float:
            return -mean_nss(model(parameters)(masks), gaze)

        # The search starts from the plain sum of the masks, with no products.
        start = np.zeros(count + len(terms))
        start[:count] = np.log(_START_SIGMA_CELLS)
        start[count : 2 * count] = 1
        options = {
            "initial_simplex": [start, *start + 0.7 * np.eye(len(start))],
            "maxfev": evaluations,
            "xatol": 0.02,
            "fatol": 1e-3,
        }
        best = minimize(loss, start, method="Nelder-Mead", options=options)
        return model(best.x)

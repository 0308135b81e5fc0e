"""The learned top-down map and the combined model of Tanner (2018), section 4.3.2."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import cv2
import numpy as np

from ..core.arguments import Size
from ..core.errors import InputError
from .masks import blur, gaze_cells, gaze_maps, standardised

_GIST_GRID = (4, 4)
_TARGET_SIGMA_CELLS = 1.5
_START_SIGMA_CELLS = 1.5


def gist(feature_maps: Sequence[np.ndarray]) -> np.ndarray:
    """The mean and the standard deviation of each map in each cell of a 4 x 4 grid."""
    means, squares = (
        np.ravel(
            [
                cv2.resize(np.asarray(values, float) ** power, _GIST_GRID, interpolation=cv2.INTER_AREA)
                for values in feature_maps
            ]
        )
        for power in (1, 2)
    )
    return np.concatenate([means, np.sqrt(np.maximum(squares - means**2, 0))])


@dataclass(frozen=True, eq=False)
class TopDownMap:
    """A linear map from a frame's gist to a coarse map of gaze."""

    center: np.ndarray
    weights: np.ndarray
    mean_map: np.ndarray

    @classmethod
    def fit(cls, gists: np.ndarray, gaze: np.ndarray, grid: Size, ridge: float = 1.0) -> "TopDownMap":
        """Ridge regression on standardised gists. `ridge` is the penalty for each frame."""
        targets = gaze_maps(gaze, grid, len(gists), _TARGET_SIGMA_CELLS)
        center, spread, mean_map = gists.mean(axis=0), gists.std(axis=0), targets.mean(axis=0)
        spread = np.where(spread > 1e-9, spread, np.inf)
        scaled = (gists - center) / spread
        gram = scaled.T @ scaled + ridge * len(gists) * np.eye(gists.shape[1])
        weights = np.linalg.solve(gram, scaled.T @ (targets - mean_map).reshape(len(gists), -1))
        return cls(center, weights / spread[:, None], mean_map)

    def __call__(self, gists: np.ndarray) -> np.ndarray:
        return (((gists - self.center) @ self.weights).reshape(-1, *self.mean_map.shape) + self.mean_map).clip(0)


@dataclass(frozen=True)
class CombinedModel:
    """A weighted sum of some masks and all their products (eq. 23). Each is blurred, and scaled to a peak of 1."""

    blurs: dict[str, float]
    """Each mask's sigma, in cells."""
    weights: dict[tuple[str, ...], float]

    @classmethod
    def fit(cls, masks: Mapping[str, np.ndarray], gaze: np.ndarray, evaluations: int = 300) -> "CombinedModel":
        """Choose the blurs and the weights for the best NSS, by Nelder-Mead."""
        from scipy.optimize import minimize

        shapes = {np.shape(mask) for mask in masks.values()}
        if len(shapes) != 1 or len(shape := shapes.pop()) != 3:
            raise InputError("give one or more masks, all of one shape (frames, rows, columns)")
        rows, columns = gaze_cells(gaze, (shape[2], shape[1]), shape[0])
        terms = [term for order in range(1, len(masks) + 1) for term in combinations(masks, order)]

        def model(x: np.ndarray) -> "CombinedModel":
            sigmas, weights = np.exp(x[: len(masks)].clip(-3, 4)).tolist(), x[len(masks) :].tolist()
            return cls(dict(zip(masks, sigmas, strict=True)), dict(zip(terms, weights, strict=True)))

        def loss(x: np.ndarray) -> float:
            return -float(standardised(model(x)(masks))[np.arange(len(rows)), rows, columns].mean())

        start = np.array([np.log(_START_SIGMA_CELLS)] * len(masks) + [float(len(term) == 1) for term in terms])
        simplex = np.vstack([start, start + 0.7 * np.eye(len(start))])
        options = {"initial_simplex": simplex, "maxfev": evaluations, "xatol": 0.02, "fatol": 1e-3}
        return model(minimize(loss, start, method="Nelder-Mead", options=options).x)

    def __call__(self, masks: Mapping[str, np.ndarray]) -> np.ndarray:
        blurred = {name: blur(masks[name], sigma) for name, sigma in self.blurs.items()}
        scaled = {
            name: maps / (maps.max(axis=(1, 2), keepdims=True) + np.float32(1e-12)) for name, maps in blurred.items()
        }
        total = np.zeros_like(next(iter(scaled.values())))
        for term, weight in self.weights.items():
            total += math.prod((scaled[name] for name in term), start=weight)
        return total

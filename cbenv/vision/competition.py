"""Iterative normalisation (Itti & Koch 2000, eqs. 1-2): a map's peaks compete, and a few are left."""

from functools import lru_cache

import numpy as np

from ..core import Array
from .convolution import gaussian_matrix
from .images import resized, size_of
from .itti_koch_model import full_size

_WIDTH = 64
_EXCITATION = 0.5**2
_INHIBITION = 1.5**2
_BIAS = 0.02
# The sigmas are shares of the map's width.
_EXCITATION_SIGMA = 0.02
_INHIBITION_SIGMA = 0.25


def sparsened(saliency: Array, rounds: int) -> Array:
    """Apply M = max(0, M + M * DoG - bias) for some rounds. The result has a peak of 1, unless nothing is left."""
    width, height = size_of(saliency)
    rows = max(round(_WIDTH * height / width), 1)
    values = resized(saliency, (_WIDTH, rows))
    values /= values.max() or 1
    for _ in range(rounds):
        excitation = _EXCITATION * _blurred(values, _EXCITATION_SIGMA)
        inhibition = _INHIBITION * _blurred(values, _INHIBITION_SIGMA)
        values = np.maximum(values + excitation - inhibition - _BIAS, 0)
    return full_size(values, (width, height))


def _blurred(values: Array, sigma: float) -> Array:
    return _blur_matrix(len(values), sigma) @ values @ _blur_matrix(_WIDTH, sigma).T


@lru_cache(maxsize=8)
def _blur_matrix(cells: int, sigma: float) -> Array:
    """Return Gaussian weights whose rows sum to 1, so that the edge of the map is inhibited as much as its middle."""
    weights = gaussian_matrix(cells, sigma * _WIDTH)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights.astype(np.float32)

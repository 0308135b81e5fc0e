"""Iterative normalisation (Itti & Koch 2000, eqs. 1-2): a map's peaks compete, and a few are left."""

from functools import lru_cache

import cv2
import numpy as np

from .images import size_of
from .itti_koch_model import full_size

_WIDTH = 64
_EXCITATION, _INHIBITION, _BIAS = 0.5**2, 1.5**2, 0.02
_NEAR, _FAR = 0.02, 0.25
"""The sigmas of excitation and of inhibition, as shares of the map's width."""


def sparsened(saliency: np.ndarray, rounds: int) -> np.ndarray:
    """M = max(0, M + M * DoG - bias), so many times over. The result has a peak of 1, unless nothing is left."""
    width, height = size_of(saliency)
    rows = max(round(_WIDTH * height / width), 1)
    values = cv2.resize(saliency, (_WIDTH, rows), interpolation=cv2.INTER_AREA)
    values /= values.max() or 1
    for _ in range(rounds):
        near, far = (_blur(rows, share) @ values @ _blur(_WIDTH, share).T for share in (_NEAR, _FAR))
        values = np.maximum(values + _EXCITATION * near - _INHIBITION * far - _BIAS, 0)
    return full_size(values, (width, height))


@lru_cache(maxsize=8)
def _blur(cells: int, share: float) -> np.ndarray:
    """Each row sums to 1, so that the edge of the map is inhibited as much as its middle."""
    exponents = -((np.arange(cells) - np.arange(cells)[:, None]) ** 2) / (2 * (share * _WIDTH) ** 2)
    weights = np.exp(np.maximum(exponents, -30))
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)

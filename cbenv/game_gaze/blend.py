"""Combining masks in a way that a short, repetitive recording does not mislead."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from ..core import Array
from .masks import Masks, at_gaze, blur, mean_nss

_SIGMAS_CELLS = (0.3, 0.7, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0)
_UNIFORM_SHARE = 0.02
_HIGHEST_POWER = 3.0

Folds = Sequence[tuple[Masks, Array]]
"""For each fold, some masks and the gaze on their frames. The masks were not fitted to those frames."""


@dataclass(frozen=True)
class Blend:
    """A product of blurred masks, each as a density raised to a power that is not negative."""

    blurs: dict[str, float]
    powers: dict[str, float]

    def __call__(self, masks: Masks) -> Array:
        product: Any = 1
        for name, power in self.powers.items():
            product *= _density(masks[name], self.blurs[name]) ** power
        return product / product.sum(axis=(1, 2), keepdims=True)

    @classmethod
    def fit(cls, folds: Folds) -> Self:
        """Start from the best mask, and take in another only if that raises NSS in every fold."""
        parts = [cls.alone(name, folds) for name in folds[0][0]]
        parts.sort(key=lambda part: -part._scores(folds).mean())
        best = parts[0]
        for part in parts:
            tried = cls._likeliest(best.blurs | part.blurs, folds)
            if all(tried._scores(folds) > best._scores(folds)):
                best = tried
        return best

    @classmethod
    def alone(cls, name: str, folds: Folds) -> Self:
        """Take one mask, at the blur that gives it its highest NSS."""
        mask, gaze = _joined(name, folds)
        sigma = max(_SIGMAS_CELLS, key=lambda sigma: mean_nss(blur(mask, sigma), gaze))
        return cls({name: sigma}, {name: 1.0})

    @classmethod
    def _likeliest(cls, blurs: dict[str, float], folds: Folds) -> Self:
        """Choose the powers that maximise the likelihood of gaze. A few lucky frames can decide NSS, but not that."""
        densities = []
        for name, sigma in blurs.items():
            mask, gaze = _joined(name, folds)
            densities.append(_density(mask, sigma))
        logs = np.log(np.stack(densities, axis=-1))
        looked_at = at_gaze(gaze, logs.shape)
        observed = logs[looked_at].mean(axis=0)

        def loss_and_gradient(powers: Array) -> tuple:
            blended = log_softmax(logs @ powers, axis=(1, 2))
            expected = np.tensordot(np.exp(blended), logs, 3) / len(logs)
            return -blended[looked_at].mean(), expected - observed

        count = len(blurs)
        start = np.ones(count) / count
        bounds = [(0, _HIGHEST_POWER)] * count
        best = minimize(loss_and_gradient, start, jac=True, bounds=bounds)
        powers = zip(blurs, best.x.tolist(), strict=True)
        return cls(blurs, dict(powers))

    def _scores(self, folds: Folds) -> Array:
        return np.array([mean_nss(self(masks), gaze) for masks, gaze in folds])


def _joined(name: str, folds: Folds) -> tuple[Array, Array]:
    """Return one mask, and the gaze, over the frames of all the folds."""
    mask = np.concatenate([masks[name] for masks, _ in folds])
    gaze = np.concatenate([gaze for _, gaze in folds])
    return mask, gaze


def _density(mask: Array, sigma_cells: float) -> Array:
    """Blur a mask into a density. A little of it is made uniform, so that no one mask can rule a place out."""
    blurred = blur(mask.clip(0), sigma_cells).astype(float)
    totals = blurred.sum(axis=(1, 2), keepdims=True)
    density = blurred / (totals + 1e-12)
    return (1 - _UNIFORM_SHARE) * density + _UNIFORM_SHARE / mask[0].size

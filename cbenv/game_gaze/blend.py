"""Combining masks in a way that a short, repetitive recording does not mislead."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import mul

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from .masks import blur, gaze_cells, standardised

_SIGMAS_CELLS = (0.3, 0.7, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0)
_UNIFORM_SHARE, _HIGHEST_POWER = 0.02, 3.0

Fold = tuple[Mapping[str, np.ndarray], np.ndarray]
"""Masks, and the gaze on frames that they were not fitted to."""


@dataclass(frozen=True)
class Blend:
    """A product of blurred masks, each as a density raised to a power that is not negative."""

    blurs: dict[str, float]
    powers: dict[str, float]

    @classmethod
    def fit(cls, folds: Sequence[Fold]) -> "Blend":
        """Starts from the best mask, and takes in another only if that raises NSS in every fold."""
        parts = sorted((cls.alone(name, folds) for name in folds[0][0]), key=lambda part: -part._scores(folds).mean())
        best = parts[0]
        for part in parts:
            tried = cls._likeliest(best.blurs | part.blurs, folds)
            if (tried._scores(folds) > best._scores(folds)).all():
                best = tried
        return best

    @classmethod
    def alone(cls, name: str, folds: Sequence[Fold]) -> "Blend":
        """One mask, at the blur that gives it its highest NSS."""
        masks, gaze = _joined(folds)
        return cls({name: max(_SIGMAS_CELLS, key=lambda sigma: _nss(blur(masks[name], sigma), gaze))}, {name: 1.0})

    @classmethod
    def _likeliest(cls, blurs: dict[str, float], folds: Sequence[Fold]) -> "Blend":
        """The powers maximise the likelihood of gaze. A few lucky frames can decide NSS, but not that."""
        masks, gaze = _joined(folds)
        logs = np.log(np.stack([_density(masks[name], sigma) for name, sigma in blurs.items()], axis=-1))
        frames, rows, columns, _ = logs.shape
        at_gaze = np.arange(frames), *gaze_cells(gaze, (columns, rows), frames)

        def loss(powers: np.ndarray) -> tuple[float, np.ndarray]:
            blended = log_softmax(logs @ powers, axis=(1, 2))
            slopes = np.tensordot(np.exp(blended), logs, 3) / frames - logs[at_gaze].mean(axis=0)
            return -blended[at_gaze].mean(), slopes

        start = np.full(len(blurs), 1 / len(blurs))
        powers = minimize(loss, start, jac=True, bounds=[(0, _HIGHEST_POWER)] * len(blurs)).x
        return cls(blurs, dict(zip(blurs, powers.tolist(), strict=True)))

    def _scores(self, folds: Sequence[Fold]) -> np.ndarray:
        return np.array([_nss(self(masks), gaze) for masks, gaze in folds])

    def __call__(self, masks: Mapping[str, np.ndarray]) -> np.ndarray:
        product = reduce(mul, (_density(masks[name], self.blurs[name]) ** power for name, power in self.powers.items()))
        return product / product.sum(axis=(1, 2), keepdims=True)


def _joined(folds: Sequence[Fold]) -> Fold:
    masks, gaze = zip(*folds, strict=True)
    return {name: np.concatenate([own[name] for own in masks]) for name in masks[0]}, np.concatenate(gaze)


def _nss(maps: np.ndarray, gaze: np.ndarray) -> float:
    frames, rows, columns = maps.shape
    return float(standardised(maps)[np.arange(frames), *gaze_cells(gaze, (columns, rows), frames)].mean())


def _density(mask: np.ndarray, sigma_cells: float) -> np.ndarray:
    """A little of it is made uniform, so that no one mask can rule a place out."""
    blurred = blur(np.maximum(mask, 0), sigma_cells).astype(float)
    density = blurred / (blurred.sum(axis=(1, 2), keepdims=True) + 1e-12)
    return (1 - _UNIFORM_SHARE) * density + _UNIFORM_SHARE / mask[0].size

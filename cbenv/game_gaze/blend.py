"""Combining masks in a way that a short, repetitive recording does not mislead."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from .masks import blur, gaze_cells, standardised

_SIGMAS_CELLS = (0.3, 0.7, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0)
_UNIFORM_SHARE, _HIGHEST_POWER = 0.02, 3.0


@dataclass(frozen=True)
class Blend:
    """A product of blurred masks, each as a density raised to a power that is not negative."""

    blurs: dict[str, float]
    powers: dict[str, float]

    @classmethod
    def fit(cls, masks: Mapping[str, np.ndarray], gaze: np.ndarray) -> "Blend":
        """The powers maximise the likelihood of gaze. A few lucky frames can decide NSS, but not that."""
        blurs = {name: best_blur(own, gaze) for name, own in masks.items()}
        logs = np.stack([_log_density(masks[name], sigma) for name, sigma in blurs.items()], axis=-1)
        frames, rows, columns, _ = logs.shape
        at_gaze = np.arange(frames), *gaze_cells(gaze, (columns, rows), frames)

        def loss(powers: np.ndarray) -> tuple[float, np.ndarray]:
            blended = log_softmax(logs @ powers, axis=(1, 2))
            slopes = np.tensordot(np.exp(blended), logs, 3) / frames - logs[at_gaze].mean(axis=0)
            return -blended[at_gaze].mean(), slopes

        start = np.full(len(masks), 1 / len(masks))
        powers = minimize(loss, start, jac=True, bounds=[(0, _HIGHEST_POWER)] * len(masks)).x
        return cls(blurs, dict(zip(masks, powers.tolist(), strict=True)))

    def __call__(self, masks: Mapping[str, np.ndarray]) -> np.ndarray:
        logs = [power * _log_density(masks[name], self.blurs[name]) for name, power in self.powers.items()]
        return softmax(np.sum(logs, axis=0), axis=(1, 2))


def best_blur(mask: np.ndarray, gaze: np.ndarray) -> float:
    """The sigma, in cells, that gives a mask its highest NSS."""
    frames, rows, columns = mask.shape
    at_gaze = np.arange(frames), *gaze_cells(gaze, (columns, rows), frames)
    return max(_SIGMAS_CELLS, key=lambda sigma: standardised(blur(mask, sigma))[at_gaze].mean())


def _log_density(mask: np.ndarray, sigma_cells: float) -> np.ndarray:
    """A little of it is made uniform, so that no one mask can rule a place out."""
    blurred = blur(mask.clip(0), sigma_cells).astype(float)
    density = blurred / (blurred.sum(axis=(1, 2), keepdims=True) + 1e-12)
    return np.log((1 - _UNIFORM_SHARE) * density + _UNIFORM_SHARE / mask[0].size)

"""Combining masks in a way that a short, repetitive recording does not mislead."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from .masks import blur, gaze_cells, standardised

_SIGMAS_CELLS = (0.3, 0.7, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0)
_STRETCHES, _RIDGE = 6, 1e-3


@dataclass(frozen=True)
class Blend:
    """A sum of blurred and standardised masks, with no negative weight."""

    blurs: dict[str, float]
    weights: dict[str, float]

    @classmethod
    def fit(cls, masks: Mapping[str, np.ndarray], gaze: np.ndarray) -> "Blend":
        """The weights are a mean over fits that each leave a stretch of frames out.

        On those stretches, the blend must beat the best mask by a standard error. Otherwise it is that mask alone.
        """
        frames, rows, columns = next(iter(masks.values())).shape
        at_gaze = np.arange(frames), *gaze_cells(gaze, (columns, rows), frames)
        blurs = {
            name: max(_SIGMAS_CELLS, key=lambda sigma, own=own: standardised(blur(own, sigma))[at_gaze].mean())  # type: ignore[misc]
            for name, own in masks.items()
        }
        parts = np.stack([standardised(blur(masks[name], sigma)) for name, sigma in blurs.items()], axis=-1)
        nss, flat = parts[at_gaze], parts.reshape(frames, rows * columns, -1)
        correlations, best = flat.transpose(0, 2, 1) @ flat / (rows * columns), nss.mean(axis=0).argmax()
        fits, gains = [], []
        for left_out in np.array_split(np.arange(frames), min(_STRETCHES, frames)):
            fits.append(_weights(*(np.delete(own, left_out, axis=0).mean(axis=0) for own in (nss, correlations))))
            blended = standardised(parts[left_out] @ fits[-1])[
                np.arange(len(left_out)), *(own[left_out] for own in at_gaze[1:])
            ]
            gains.append(np.mean(blended - nss[left_out, best]))
        helps = np.mean(gains) > np.std(gains, ddof=1) / np.sqrt(len(gains))
        weights = np.mean(fits, axis=0) if helps else np.eye(len(masks))[best]
        return cls(blurs, dict(zip(masks, weights.tolist(), strict=True)))

    def __call__(self, masks: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.sum(
            [own * standardised(blur(masks[name], self.blurs[name])) for name, own in self.weights.items()], 0
        )


def _weights(nss: np.ndarray, correlations: np.ndarray) -> np.ndarray:
    """Those that maximise the sum's NSS, `w . nss / sqrt(w' correlations w)`. They add up to 1, or are all 0."""
    root = np.linalg.cholesky(correlations + _RIDGE * np.eye(len(nss)))
    weights = nnls(root.T, np.linalg.solve(root, nss))[0]
    return weights / (weights.sum() or 1)

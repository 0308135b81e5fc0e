"""How long a fixation lasts: a ridge regression of its log on what the head computes there, and people's residuals."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import entr, ndtr, ndtri

from ..rl.memory.memory import HERE, PLANES

WEIGHT, RESIDUALS, FIRST = "duration.weight", "duration.residuals", "duration.first"

_NORMAL_SCORES = np.linspace(-3, 3, 25)
"""The residuals are kept as their quantiles at these."""
_RIDGES, _FOLDS = (0.003, 0.01, 0.03, 0.1, 0.3, 1, 3), 5


class Durations(NamedTuple):
    """The distribution for one fixation."""

    log_quantiles: np.ndarray

    @classmethod
    def of(cls, arrays: Mapping[str, np.ndarray], values: np.ndarray) -> "Durations":
        return cls(arrays[WEIGHT] @ values + arrays[RESIDUALS])

    @classmethod
    def of_the_first(cls, arrays: Mapping[str, np.ndarray]) -> "Durations":
        """It is imposed, and begins before the image does, so it has a distribution of its own."""
        return cls(arrays[FIRST])

    def cdf(self, times_ms: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return ndtr(np.interp(np.log(times_ms), self.log_quantiles, _NORMAL_SCORES, -np.inf, np.inf))

    def draw(self, rng: np.random.Generator) -> float:
        return float(np.exp(np.interp(ndtri(rng.random()), _NORMAL_SCORES, self.log_quantiles)))


def predictors(twin: Any, probabilities: np.ndarray) -> np.ndarray:
    """The head's layers at gaze and, on average, at the next fixation; how unsure that is; and a constant."""
    inputs, mixed = twin.layers
    here, shares = inputs[:, HERE - PLANES].argmax(), probabilities.ravel().astype(np.float32)
    return np.concatenate([inputs[here], mixed[here], shares @ inputs, shares @ mixed, [entr(shares).sum(), 1]])


def fit_durations(
    values: np.ndarray, durations_ms: np.ndarray, stimuli: np.ndarray, is_first: np.ndarray
) -> dict[str, np.ndarray]:
    """The ridge and the residuals come from folds of stimuli that each fit left out."""
    firsts = np.log(durations_ms[is_first] if is_first.any() else durations_ms)
    values, durations_ms, stimuli = (own[~is_first] for own in (values, durations_ms, stimuli))
    means, spreads = values[:, :-1].mean(axis=0), values[:, :-1].std(axis=0)
    spreads = np.where(spreads > 1e-4, spreads, np.inf)
    scaled, logs = (values[:, :-1] - means) / spreads, np.log(durations_ms)
    targets = logs - logs.mean()

    def slopes(chosen: np.ndarray, ridge: float) -> np.ndarray:
        own = scaled[chosen]
        return np.linalg.solve(own.T @ own + ridge * len(own) * np.eye(own.shape[1]), own.T @ targets[chosen])

    folds = (stimuli if len(set(stimuli)) >= _FOLDS else np.arange(len(logs))) % _FOLDS
    errors = {
        ridge: np.concatenate(
            [targets[folds == fold] - scaled[folds == fold] @ slopes(folds != fold, ridge) for fold in range(_FOLDS)]
        )
        for ridge in _RIDGES
    }
    best = min(errors, key=lambda ridge: errors[ridge].var())
    weight = slopes(folds >= 0, best) / spreads
    return {
        WEIGHT: np.append(weight, logs.mean() - weight @ means).astype(np.float32),
        RESIDUALS: np.quantile(errors[best], ndtr(_NORMAL_SCORES)).astype(np.float32),
        FIRST: np.quantile(firsts, ndtr(_NORMAL_SCORES)).astype(np.float32),
    }

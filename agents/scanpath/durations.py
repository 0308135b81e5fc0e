"""How long a fixation lasts: a ridge regression of its log on what the head computes there, and people's residuals."""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import entr, ndtr, ndtri

from cbenv.core import Array

from ..rl.bare_network import Arrays
from ..rl.memory.memory import CHANNELS, HERE

WEIGHT = "duration.weight"
RESIDUALS = "duration.residuals"
FIRST = "duration.first"
"""The first fixation is imposed, and begins before the image does, so it has a distribution of its own."""

_NORMAL_SCORES = np.linspace(-3, 3, 25)
"""A distribution is kept as its quantiles at these."""
_RIDGES = (0.003, 0.01, 0.03, 0.1, 0.3, 1, 3)
_FOLDS = 5


class Durations(NamedTuple):
    """The distribution of one fixation's duration."""

    log_quantiles: Array

    @classmethod
    def of(cls, arrays: Arrays, values: Array) -> Self:
        return cls(arrays[WEIGHT] @ values + arrays[RESIDUALS])

    def cdf(self, times_ms: Array) -> Array:
        with np.errstate(divide="ignore"):
            logs = np.log(times_ms)
        return ndtr(np.interp(logs, self.log_quantiles, _NORMAL_SCORES, -np.inf, np.inf))

    def draw(self, rng: np.random.Generator) -> float:
        score = ndtri(rng.random())
        return float(np.exp(np.interp(score, _NORMAL_SCORES, self.log_quantiles)))


def predictors(network: Any, probabilities: Array) -> Array:
    """Give the head's layers at gaze and, on average, at the next fixation; how unsure that is; and a constant."""
    inputs, mixed = network.activity
    here = inputs[:, HERE - CHANNELS].argmax()
    shares = probabilities.ravel().astype(np.float32)
    parts = [
        inputs[here],
        mixed[here],
        shares @ inputs,
        shares @ mixed,
        [entr(shares).sum(), 1],
    ]
    return np.concatenate(parts)


def fit_durations(values: Array, durations_ms: Array, stimuli: Array, is_first: Array) -> Arrays:
    """Fit the regression. The ridge and the residuals come from folds of stimuli that each fit left out."""
    logs = np.log(durations_ms)
    firsts = logs[is_first] if is_first.any() else logs
    logs = logs[~is_first]
    stimuli = stimuli[~is_first]
    values = values[~is_first, :-1]

    means = values.mean(axis=0)
    spreads = values.std(axis=0)
    spreads[spreads <= 1e-4] = np.inf
    scaled = (values - means) / spreads
    targets = logs - logs.mean()
    groups = stimuli if len(set(stimuli)) >= _FOLDS else np.arange(len(logs))

    def held_out_errors(ridge: float) -> Array:
        errors = targets.copy()
        for fold in range(_FOLDS):
            is_out = groups % _FOLDS == fold
            slopes = _slopes(scaled[~is_out], targets[~is_out], ridge)
            errors[is_out] -= scaled[is_out] @ slopes
        return errors

    best = min(_RIDGES, key=lambda ridge: held_out_errors(ridge).var())
    weight = _slopes(scaled, targets, best) / spreads
    intercept = logs.mean() - weight @ means
    return {
        WEIGHT: np.append(weight, intercept).astype(np.float32),
        RESIDUALS: _quantiles(held_out_errors(best)),
        FIRST: _quantiles(firsts),
    }


def _slopes(inputs: Array, targets: Array, ridge: float) -> Array:
    count, width = inputs.shape
    penalty = ridge * count * np.eye(width)
    return np.linalg.solve(inputs.T @ inputs + penalty, inputs.T @ targets)


def _quantiles(values: Array) -> Array:
    return np.quantile(values, ndtr(_NORMAL_SCORES)).astype(np.float32)

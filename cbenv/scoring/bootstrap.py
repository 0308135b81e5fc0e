"""Intervals over scenes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

RESAMPLES = 2000


class Estimate(NamedTuple):
    """A value and its 95% interval. None stands where there is no such number."""

    value: float | None
    low: float | None = None
    high: float | None = None
    viewer_range: tuple[float, float] | None = None
    """For a published figure: the lowest and the highest viewer's. It is no interval."""


def bootstrap(statistic: Callable[[np.ndarray], float], scenes: int) -> Estimate:
    """The percentile interval of a statistic of scene indices. Every statistic meets the same resamples."""
    value = statistic(np.arange(scenes)) if scenes else np.nan
    if not np.isfinite(value):
        return Estimate(None)
    if scenes == 1:  # Every resample would be the same, and the interval would claim certainty.
        return Estimate(float(value))
    rng = np.random.default_rng(0)
    values = np.array([statistic(rng.integers(scenes, size=scenes)) for _ in range(RESAMPLES)])
    low, high = np.percentile(values[np.isfinite(values)], [2.5, 97.5])
    return Estimate(float(value), float(min(low, value)), float(max(high, value)))


def pooled_mean(totals: np.ndarray, counts: np.ndarray) -> Estimate:
    """The sum of the scenes' totals over the sum of their counts."""
    totals, counts = totals[counts > 0], counts[counts > 0]
    return bootstrap(lambda chosen: totals[chosen].sum() / counts[chosen].sum(), len(counts))


def pooled_median(values: np.ndarray, scene_of: np.ndarray) -> Estimate:
    """The median of all values, with those of one scene resampled together."""
    order = np.argsort(values)
    ordered = values[order]
    scenes, members = np.unique(scene_of[order], return_inverse=True)

    def median(chosen: np.ndarray) -> float:
        ranks = np.cumsum(np.bincount(chosen, minlength=len(scenes))[members])
        return float(ordered[np.searchsorted(ranks, [(ranks[-1] + 1) // 2, ranks[-1] // 2 + 1])].mean())

    return bootstrap(median, len(scenes))


def pearson(x: np.ndarray, y: np.ndarray) -> float:
    """NaN where it has no meaning: under three points, or a side that is constant but for rounding."""
    if len(x) < 3 or np.ptp(x) < 1e-9 or np.ptp(y) < 1e-9:
        return np.nan
    x, y = x - x.mean(), y - y.mean()
    return float(np.clip(x @ y / np.sqrt((x @ x) * (y @ y)), -1, 1))


def correlation(x: np.ndarray, y: np.ndarray) -> Estimate:
    return bootstrap(lambda chosen: pearson(x[chosen], y[chosen]), len(x))


def split_half_ceiling(one: np.ndarray, other: np.ndarray) -> Estimate:
    """How well the truth would correlate with the mean of two noisy measures of each scene (Spearman-Brown)."""

    def ceiling(chosen: np.ndarray) -> float:
        r = np.maximum(pearson(one[chosen], other[chosen]), 0)
        return float(np.sqrt(2 * r / (1 + r)))

    return bootstrap(ceiling, len(one))

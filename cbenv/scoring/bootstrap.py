"""Intervals over scenes. Every statistic of a benchmark meets the same resamples, so any two can be paired."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

RESAMPLES = 2000
_DRAWS_AT_ONCE = 2**18
_MOST_UNDEFINED = RESAMPLES // 100
"""With more, the others are no fair sample: they are the ones that drew the few scenes on which the value rests."""


class Estimate(NamedTuple):
    """A value and its 95% interval. None stands where there is no such number."""

    value: float | None
    low: float | None = None
    high: float | None = None
    viewer_range: tuple[float, float] | None = None
    """For a published figure: the lowest and the highest viewer's. It is no interval."""


class SeedSpread(NamedTuple):
    """How a mean over training seeds varies with those."""

    variance: float
    beyond_scenes: float
    """The part of that which resampling the scenes does not already hold."""
    degrees_of_freedom: float


class Resampled(Estimate):
    """An estimate that keeps its value in each resample."""

    resamples: np.ndarray
    scenes: int
    spreads: tuple[SeedSpread, ...] = ()
    """One for each mean over seeds that it is made of."""

    @classmethod
    def of(cls, value: float, resamples: np.ndarray, scenes: int, spreads: Sequence[SeedSpread] = ()) -> "Resampled":
        defined = resamples[np.isfinite(resamples)]
        if len(resamples) - len(defined) > _MOST_UNDEFINED:
            estimate = cls(float(value))
        else:
            low, high = np.percentile(defined, [2.5, 97.5])
            low, high = min(low, value), max(high, value)
            if any(spread.variance for spread in spreads):
                below, above = _widened(np.array([value - low, high - value]), defined.var(), spreads)
                low, high = value - below, value + above
            estimate = cls(float(value), float(low), float(high))
        estimate.resamples, estimate.scenes, estimate.spreads = resamples, scenes, tuple(spreads)
        return estimate

    def within(self, least: float, most: float) -> "Resampled":
        """With its interval cut to the values that are possible."""
        low, high = (end if end is None else min(max(end, least), most) for end in (self.low, self.high))
        cut = Resampled(self.value, low, high)
        vars(cut).update(vars(self))
        return cut

    def __repr__(self) -> str:
        return repr(Estimate(*self))


def _widened(reaches: np.ndarray, scene_variance: float, spreads: Sequence[SeedSpread]) -> np.ndarray:
    """By Student's t, with Satterthwaite's degrees of freedom. Resampling three seeds would be far too narrow."""
    from scipy.special import ndtri, stdtrit

    variances, beyond, degrees = np.transpose(spreads)
    total_degrees = max(scene_variance + beyond.sum(), variances.sum()) ** 2 / (variances**2 / degrees).sum()
    return stdtrit(total_degrees, 0.975) * np.sqrt((reaches / ndtri(0.975)) ** 2 + beyond.sum())


def bootstrap(statistic: Callable[[np.ndarray], Any], scenes: int, takes_rows: bool = False) -> Estimate:
    """The percentile interval of a statistic of scene indices, which is NaN where it has no meaning.

    One that `takes_rows` works along the last axis, and so on many resamples at once.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        value = statistic(np.arange(scenes)) if scenes else np.nan
        if not np.isfinite(value):
            return Estimate(None)
        if scenes == 1:  # Every resample would be the same, and the interval would claim certainty.
            return Estimate(float(value))
        rng, most_rows, values = np.random.default_rng(0), max(_DRAWS_AT_ONCE // scenes, 1), list[float]()
        while len(values) < RESAMPLES:
            rows = rng.integers(scenes, size=(min(most_rows, RESAMPLES - len(values)), scenes))
            values.extend(statistic(rows) if takes_rows else map(statistic, rows))
    return Resampled.of(value, np.array(values, float), scenes)


def difference(one: Estimate, other: Estimate) -> Estimate:
    """One less the other. It has an interval if both were resampled over the same scenes."""
    if one.value is None or other.value is None:
        return Estimate(None)
    if isinstance(one, Resampled) and isinstance(other, Resampled) and one.scenes == other.scenes:
        spreads = one.spreads + other.spreads if (one.resamples != other.resamples).any() else ()
        return Resampled.of(one.value - other.value, one.resamples - other.resamples, one.scenes, spreads)
    return Estimate(one.value - other.value)


def pooled_mean(totals: np.ndarray, counts: np.ndarray) -> Estimate:
    """The sum of the scenes' totals over the sum of their counts."""
    totals = np.where(counts > 0, totals, 0)
    return bootstrap(lambda chosen: totals[chosen].sum(-1) / counts[chosen].sum(-1), len(counts), takes_rows=True)


def pooled_median(values: np.ndarray, scene_of: np.ndarray, scenes: int | None = None) -> Estimate:
    """The median of all values, with those of one scene resampled together. Scenes count from 0."""
    order = np.argsort(values)
    ordered, members = values[order], scene_of[order].astype(int)
    scenes = int(members.max(initial=-1)) + 1 if scenes is None else scenes

    def median(chosen: np.ndarray) -> float:
        ranks = np.cumsum(np.bincount(chosen, minlength=scenes)[members])
        if not ranks.size or not ranks[-1]:
            return np.nan
        return float(ordered[np.searchsorted(ranks, [(ranks[-1] + 1) // 2, ranks[-1] // 2 + 1])].mean())

    return bootstrap(median, scenes)


def pearson(x: np.ndarray, y: np.ndarray) -> float:
    """Of the pairs with no NaN. It is NaN under three of those, or if a side is constant but for rounding."""
    known = np.isfinite(x + y)
    x, y = x[known], y[known]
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

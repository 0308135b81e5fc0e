"""95% intervals from resampling scenes. Every statistic meets the same resamples, so any two can be paired."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core import Array

Table = Any
"""A pandas DataFrame of trials. Its index names what each trial is resampled with: a scene, or a person."""
Column = Any
"""A pandas Series with such an index. NaN stands for no value."""

RESAMPLES = 2000
_DRAWS_AT_ONCE = 2**18
_MOST_UNDEFINED = RESAMPLES // 100
"""With more undefined resamples, the rest are no fair sample: they drew the few scenes on which the value rests."""


class Estimate(NamedTuple):
    """A value and its 95% interval. None stands where there is no such number.

    The interval is the percentiles of 2,000 resamples of the scenes, with a scene's runs kept together. A statistic
    that is undefined in over 1% of them gets none, since it rests on few scenes.

    Resampling three training seeds would give far too narrow an interval. So their spread widens the interval over
    scenes, by Student's t with Satterthwaite's degrees of freedom. In simulation, equal rows are then told apart 1 to
    4% of the time. Release 0.1 kept no resamples, so of its results only flicker scores compare with an interval.
    """

    value: float | None
    low: float | None = None
    high: float | None = None
    viewer_range: tuple[float, float] | None = None
    """For a published figure: the lowest and the highest viewer's. It is no interval."""


class SeedSpread(NamedTuple):
    """How much a mean over training seeds varies with the seeds."""

    variance: float
    beyond_scenes: float
    """The part of the variance that resampling the scenes does not already hold."""
    degrees_of_freedom: float


class Resampled(Estimate):
    """An estimate that keeps its value in each resample."""

    resamples: Array
    scenes: int
    spreads: tuple[SeedSpread, ...] = ()
    """One for each mean over seeds that it is made of."""

    @classmethod
    def of(
        cls,
        value: float,
        resamples: Array,
        scenes: int,
        spreads: Sequence[SeedSpread] = (),
    ) -> "Resampled":
        estimate = cls(float(value), *_interval(value, resamples, spreads))
        estimate.resamples = resamples
        estimate.scenes = scenes
        estimate.spreads = tuple(spreads)
        return estimate

    def within(self, least: float, most: float) -> "Resampled":
        """Cut the interval to the values that are possible."""
        ends = [min(max(end, least), most) for end in (self.low, self.high) if end is not None]
        cut = Resampled(self.value, *ends)  # type: ignore[arg-type]
        vars(cut).update(vars(self))
        return cut

    def __repr__(self) -> str:
        return repr(Estimate(*self))


def _interval(value: float, resamples: Array, spreads: Sequence[SeedSpread]) -> list[Any]:
    """The two ends of the percentile interval, widened by any spread over seeds. Empty if there is none."""
    defined = resamples[np.isfinite(resamples)]
    if len(resamples) - len(defined) > _MOST_UNDEFINED:
        return []
    low, high = np.percentile(defined, [2.5, 97.5])
    ends = np.array([min(low, value), max(high, value)])
    if not any(spread.variance for spread in spreads):
        return ends.tolist()

    from scipy.special import ndtri, stdtrit

    variances, beyond, degrees = np.transpose(spreads)
    variance = max(defined.var() + beyond.sum(), variances.sum())
    t = stdtrit(variance**2 / sum(variances**2 / degrees), 0.975)
    scene_errors = (ends - value) / ndtri(0.975)
    below, above = t * np.sqrt(scene_errors**2 + beyond.sum())
    return [float(value - below), float(value + above)]


@np.errstate(invalid="ignore", divide="ignore")
def bootstrap(statistic: Callable[[Array], Any], scenes: int, takes_rows: bool = False) -> Estimate:
    """Estimate a statistic, which takes the indices of scenes and gives NaN where it has no meaning.

    One that `takes_rows` works along the last axis, and so on many resamples at once.
    """
    value = statistic(np.arange(scenes)) if scenes else np.nan
    if not np.isfinite(value):
        return Estimate(None)
    if scenes == 1:  # Every resample would be the same, and the interval would claim certainty.
        return Estimate(float(value))

    rng = np.random.default_rng(0)
    most_rows = max(_DRAWS_AT_ONCE // scenes, 1)
    values: list[float] = []
    while len(values) < RESAMPLES:
        count = min(most_rows, RESAMPLES - len(values))
        rows = rng.integers(scenes, size=(count, scenes))
        values.extend(statistic(rows) if takes_rows else map(statistic, rows))
    return Resampled.of(value, np.array(values, float), scenes)


def difference(one: Estimate, other: Estimate) -> Estimate:
    """One less the other. It has an interval if both were resampled over the same scenes."""
    if one.value is None or other.value is None:
        return Estimate(None)
    value = one.value - other.value
    if isinstance(one, Resampled) and isinstance(other, Resampled) and one.scenes == other.scenes:
        is_same = np.array_equal(one.resamples, other.resamples)
        spreads = () if is_same else one.spreads + other.spreads
        return Resampled.of(value, one.resamples - other.resamples, one.scenes, spreads)
    return Estimate(value)


def sums(values: Column, where: Column = None) -> tuple[Array, Array]:
    """Each scene's total and count, of the trials that have a value and meet the condition."""
    values = values.astype(float)
    if where is not None:
        values = values.where(where)
    scenes = values.groupby(level=0)
    return scenes.sum().to_numpy(), scenes.count().to_numpy()


def scene_means(values: Column) -> Column:
    """Each scene's mean, in a column or in every column of a table."""
    return values.groupby(level=0).mean()


def mean_of(values: Column, where: Column = None) -> Estimate:
    """The mean over the trials that have a value and meet the condition."""
    return pooled_mean(*sums(values, where))


def pooled_mean(totals: Array, counts: Array) -> Estimate:
    """The sum of the scenes' totals over the sum of their counts."""
    totals = np.where(counts > 0, totals, 0)
    return of_sums(np.divide, totals, counts)


def of_sums(formula: Callable, *columns: Array) -> Estimate:
    """Estimate a formula of several sums over scenes. Each column has a value for each scene."""

    def statistic(chosen: Array) -> Array:
        return formula(*(column[chosen].sum(-1) for column in columns))

    return bootstrap(statistic, len(columns[0]), takes_rows=True)


def pooled_median(values: Array, scene_of: Array) -> Estimate:
    """The median of the values that are not NaN. `scene_of` numbers each one's scene from 0."""
    scenes = int(scene_of.max(initial=-1)) + 1
    order = np.argsort(values)[: np.isfinite(values).sum()]  # NaN sorts last.
    ordered = values[order]
    members = scene_of[order].astype(int)

    def median(chosen: Array) -> float:
        times_drawn = np.bincount(chosen, minlength=scenes)
        drawn = ordered.repeat(times_drawn[members])
        if not drawn.size:
            return np.nan
        middle = drawn.size // 2
        return (drawn[middle] + drawn[~middle]) / 2  # They are one value if the count is odd.

    return bootstrap(median, scenes)


def pearson(x: Array, y: Array) -> float:
    """Pearson's r of the pairs with no NaN. It is NaN under three pairs, or if a side is constant but for rounding."""
    known = np.isfinite(x + y)
    x = x[known]
    y = y[known]
    if len(x) < 3 or np.ptp(x) < 1e-9 or np.ptp(y) < 1e-9:
        return np.nan
    x = x - x.mean()
    y = y - y.mean()
    r = x @ y / np.sqrt((x @ x) * (y @ y))
    return float(np.clip(r, -1, 1))


def correlation(x: Array, y: Array) -> Estimate:
    """Pearson's r between two values for each scene."""
    return bootstrap(lambda chosen: pearson(x[chosen], y[chosen]), len(x))


def split_half_ceiling(one: Array, other: Array) -> Estimate:
    """How well the truth would correlate with the mean of two noisy measures of each scene (Spearman-Brown)."""

    def ceiling(chosen: Array) -> float:
        r = np.maximum(pearson(one[chosen], other[chosen]), 0)
        return np.sqrt(2 * r / (1 + r))

    return bootstrap(ceiling, len(one))

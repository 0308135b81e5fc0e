"""Statistics over training seeds, for one benchmark or for several tasks (Agarwal et al. 2021)."""

from collections.abc import Callable, Sequence

import numpy as np

from ..core import Array
from .bootstrap import RESAMPLES, Estimate, Resampled, SeedSpread

_PERMUTATIONS = 4000


def mean_over_seeds(seeds: Sequence[Estimate], is_share: bool = False) -> Estimate:
    """The mean of seeds that played the same scenes, with an interval over seeds and scenes together."""
    count = len(seeds)
    if count == 1:
        return seeds[0]
    values = np.array([seed.value for seed in seeds], float)
    if np.isnan(values).any():
        return Estimate(None)
    resampled = [seed for seed in seeds if isinstance(seed, Resampled)]
    if len(resampled) < count:
        return Estimate(float(values.mean()))

    # The luck of single trials sets seeds apart too, and the resamples of scenes hold that already.
    resamples = np.array([seed.resamples for seed in resampled])
    defined = resamples[:, np.isfinite(resamples).all(axis=0)]
    luck = 0.0
    if defined.size:
        deviations = defined - defined.mean(axis=0)
        luck = deviations.var(axis=1).mean() / (count - 1)
    variance = values.var(ddof=1) / count
    spread = SeedSpread(variance, max(variance - luck, 0), count - 1)
    mean = Resampled.of(
        values.mean(),
        resamples.mean(axis=0),
        resampled[0].scenes,
        [spread],
    )
    return mean.within(0, 1) if is_share else mean


def interquartile_mean(scores: Array) -> Array:
    """The mean of the middle half of all tasks and seeds, which are the last two axes."""
    from scipy.stats import trim_mean

    return trim_mean(scores.reshape(*scores.shape[:-2], -1), 0.25, axis=-1)


def overall_mean(scores: Array) -> Array:
    return scores.mean(axis=(-2, -1))


def stratified(statistic: Callable[[Array], Array], runs: Sequence[Sequence[Estimate]]) -> Estimate:
    """Estimate a statistic of scores by task and seed.

    The interval draws each task's seeds anew, and its scenes too where a score was resampled.
    """
    values = np.array([[seed.value for seed in task] for task in runs], float)
    resamples = np.array([list(map(resamples_of, task)) for task in runs])
    drawn = _draw_seeds(resamples.transpose(2, 0, 1), stream=0)
    return Estimate(*Resampled.of(float(statistic(values)), statistic(drawn), 0))


def probability_of_improvement(one: Array, other: Array) -> Estimate:
    """The chance that a seed of one method beats a seed of the other on a random task. Each is (tasks, seeds)."""
    resamples = _share_of_wins(
        _draw_seeds(one[None], stream=0),
        _draw_seeds(other[None], stream=1),
    )
    return Estimate(*Resampled.of(float(_share_of_wins(one, other)), resamples, 0))


def are_told_apart(one: Array, other: Array) -> bool:
    """A mid-p permutation test at 5%, which swaps seeds within each task. A bootstrap of three is too ready."""
    pooled = np.tile(np.hstack([one, other]), (_PERMUTATIONS, 1, 1))
    shuffled = np.random.default_rng(2).permuted(pooled, axis=2)
    swapped = np.split(shuffled, [one.shape[1]], axis=2)
    by_chance = abs(_share_of_wins(*swapped) - 0.5).round(9)
    seen = abs(_share_of_wins(one, other) - 0.5).round(9)
    mid_p = np.mean(by_chance > seen) + np.mean(by_chance == seen) / 2
    return bool(mid_p <= 0.05)


def resamples_of(estimate: Estimate) -> Array:
    """An estimate's resamples, or copies of its value where it has none."""
    if isinstance(estimate, Resampled):
        return estimate.resamples
    return np.full(RESAMPLES, estimate.value, float)


def _share_of_wins(one: Array, other: Array) -> Array:
    signs = np.sign(one[..., None] - other[..., None, :])
    return (signs.mean(axis=(-3, -2, -1)) + 1) / 2


def _draw_seeds(scores: Array, stream: int) -> Array:
    """Draw seeds with replacement, from scores by (resample, task, seed)."""
    _, tasks, seeds = scores.shape
    rng = np.random.default_rng([1, stream])
    drawn = rng.integers(seeds, size=(RESAMPLES, tasks, seeds))
    return np.take_along_axis(scores, drawn, axis=2)

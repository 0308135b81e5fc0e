"""Statistics over training seeds, for one benchmark or for several tasks (Agarwal et al. 2021)."""

from collections.abc import Callable, Sequence

import numpy as np

from .bootstrap import RESAMPLES, Estimate, Resampled, SeedSpread

Runs = Sequence[Sequence[Estimate]]
"""For each task, each seed's score."""

_PERMUTATIONS = 4000


def mean_over_seeds(seeds: Sequence[Estimate], is_share: bool = False) -> Estimate:
    """The interval is over seeds and scenes together. All the seeds have played the same scenes."""
    if len(seeds) == 1:
        return seeds[0]
    values, resampled = np.array([own.value for own in seeds], float), [s for s in seeds if isinstance(s, Resampled)]
    if np.isnan(values).any():
        return Estimate(None)
    if len(resampled) < len(seeds):
        return Estimate(float(values.mean()))
    resamples, count = np.array([own.resamples for own in resampled]), len(seeds)
    # The luck of single trials sets seeds apart too, and the resamples of scenes hold that already.
    defined = resamples[:, np.isfinite(resamples).all(axis=0)]
    luck = (defined - defined.mean(axis=0)).var(axis=1).mean() / (count - 1) if defined.size else 0.0
    variance = float(values.var(ddof=1) / count)
    spread = SeedSpread(variance, max(variance - float(luck), 0.0), count - 1)
    mean = Resampled.of(values.mean(), resamples.mean(axis=0), resampled[0].scenes, [spread])
    return mean.within(0, 1) if is_share else mean


def interquartile_mean(scores: np.ndarray) -> np.ndarray:
    """Of all tasks and seeds, which are the last two axes."""
    ordered = np.sort(scores.reshape(*scores.shape[:-2], -1))
    cut = ordered.shape[-1] // 4
    return ordered[..., cut : ordered.shape[-1] - cut].mean(axis=-1)


def overall_mean(scores: np.ndarray) -> np.ndarray:
    return scores.mean(axis=(-2, -1))


def stratified(statistic: Callable[[np.ndarray], np.ndarray], runs: Runs) -> Estimate:
    """A percentile interval that draws each task's seeds anew, and its scenes too where a score was resampled."""
    values = np.array([[own.value for own in task] for task in runs], float)
    resamples = np.array([[resamples_of(own) for own in task] for task in runs]).transpose(2, 0, 1)
    drawn = np.take_along_axis(resamples, _draws(values.shape, 0), axis=2)
    return Estimate(*Resampled.of(float(statistic(values)), statistic(drawn), 0))


def probability_of_improvement(one: np.ndarray, other: np.ndarray) -> Estimate:
    """That a seed of one method beats a seed of the other, on a task drawn at random. Each is (tasks, seeds)."""
    drawn = (np.take_along_axis(own[None], _draws(own.shape, n), axis=2) for n, own in enumerate((one, other)))
    return Estimate(*Resampled.of(float(_share_of_wins(one, other)), _share_of_wins(*drawn), 0))


def are_told_apart(one: np.ndarray, other: np.ndarray) -> bool:
    """By a mid-p permutation test at 5%, which swaps seeds within each task. A bootstrap of three is too ready."""
    pooled = np.tile(np.hstack([one, other]), (_PERMUTATIONS, 1, 1))
    swapped = np.split(np.random.default_rng(2).permuted(pooled, axis=2), [one.shape[1]], axis=2)
    by_chance, seen = (abs(_share_of_wins(*pair) - 0.5).round(9) for pair in (swapped, (one, other)))
    return bool(np.mean(by_chance > seen) + np.mean(by_chance == seen) / 2 <= 0.05)


def _share_of_wins(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return (np.sign(one[..., :, None] - other[..., None, :]).mean(axis=(-3, -2, -1)) + 1) / 2


def resamples_of(estimate: Estimate) -> np.ndarray:
    """Its own value, where it has none."""
    return estimate.resamples if isinstance(estimate, Resampled) else np.full(RESAMPLES, estimate.value, float)


def _draws(shape: tuple[int, ...], stream: int) -> np.ndarray:
    return np.random.default_rng([1, stream]).integers(shape[1], size=(RESAMPLES, *shape))

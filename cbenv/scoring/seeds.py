"""Statistics over training seeds, for one benchmark or for several tasks."""

from collections.abc import Sequence

import numpy as np

from ..core import Array
from .bootstrap import RESAMPLES, Estimate, Resampled, SeedSpread


def mean_over_seeds(seeds: Sequence[Estimate]) -> Estimate:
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
    return Resampled.of(
        values.mean(),
        resamples.mean(axis=0),
        resampled[0].scenes,
        [spread],
    )


def average(parts: Sequence[Estimate]) -> Estimate:
    """The mean of estimates from different scenes. One with no value counts as 0."""
    known = [part for part in parts if part.value is not None]
    value = sum(part.value or 0 for part in known) / len(parts)
    if any(part.low is None for part in known):
        return Estimate(value)

    resamples = sum(map(resamples_of, known), np.zeros(RESAMPLES)) / len(parts)
    spreads = []
    for part in known:
        for variance, beyond_scenes, degrees in getattr(part, "spreads", ()):
            spreads.append(SeedSpread(variance / len(parts) ** 2, beyond_scenes / len(parts) ** 2, degrees))
    return Resampled.of(value, resamples, 0, spreads)


def resamples_of(estimate: Estimate) -> Array:
    """An estimate's resamples, or copies of its value where it has none."""
    if isinstance(estimate, Resampled):
        return estimate.resamples
    return np.full(RESAMPLES, estimate.value, float)

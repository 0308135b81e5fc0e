"""Scoring a prediction of how long a fixation lasts."""

from collections.abc import Iterator, Sequence

import numpy as np

EDGES_MS = np.geomspace(50, 1600, 21)
"""Four bins to each doubling, and one more at each end."""

_BINS, _UNIFORM_SHARE = len(EDGES_MS) + 1, 0.01


def scored_durations(durations_ms: Sequence[np.ndarray]) -> Iterator[tuple[int, int, int]]:
    """Each one's person, index and bin. A scanpath's first fixation is imposed, and its last is cut short."""
    for person, own in enumerate(durations_ms):
        for index in np.flatnonzero(own[1:-1] > 0) + 1:
            yield person, int(index), int(np.searchsorted(EDGES_MS, own[index]))


def bin_probabilities(cdf: np.ndarray) -> np.ndarray:
    """From an agent's `duration_cdf` at the edges."""
    values = np.asarray(cdf, float)
    if values.shape != EDGES_MS.shape or not (np.diff(values, prepend=0, append=1) >= -1e-6).all():
        raise ValueError("duration_cdf() must give a probability for each time, which never falls as time grows")
    return np.diff(values, prepend=0, append=1).clip(0)


def bits(probabilities: np.ndarray | float) -> np.ndarray:
    """Over even odds on the bins."""
    return np.log2((1 - _UNIFORM_SHARE) * _BINS * np.asarray(probabilities) + _UNIFORM_SHARE)


def overall_sums(stimuli: Sequence[Sequence[np.ndarray]]) -> np.ndarray:
    """For each stimulus, the count of its durations, and their bits under the histogram of all the other stimuli's."""
    counts = np.array(
        [np.bincount([bin_ for *_, bin_ in scored_durations(own)], minlength=_BINS) for own in stimuli], float
    )
    others = counts.sum(axis=0) - counts
    has_others = others.sum(axis=1) > 0
    totals = (counts * bits((others + 0.5) / (others + 0.5).sum(axis=1, keepdims=True))).sum(axis=1)
    return np.column_stack([counts.sum(axis=1), totals]) * has_others[:, None]

"""Scoring a prediction of how long a fixation lasts, in bits over even odds on bins of duration."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ....core import AgentError, Array

EDGES_MS = np.geomspace(50, 1600, 21)
"""There are four bins to each doubling, and one more at each end."""

_BINS = len(EDGES_MS) + 1
_UNIFORM_SHARE = 0.01

Durations = Sequence[np.ndarray]
"""The durations of each person's fixations on one image, in ms."""


def predicted_sums(people: Durations, cdfs: Mapping[tuple, Array]) -> list[float]:
    """Return the number of scored durations, and their bits. One with no prediction earns none.

    `cdfs` has an agent's `duration_cdf` at the edges, by the person's number and the fixation's index.
    """
    probabilities = {step: _bin_probabilities(cdfs[step]) for step in cdfs}
    count = 0
    bits = 0.0
    for step, true_bin in _scored(people):
        count += 1
        if step in probabilities:
            bits += _bits(probabilities[step][true_bin])
    return [count, float(bits)]


def histogram_sums(images: Sequence[Durations]) -> Array:
    """Return the same sums for each image, with the histogram of all the other images as the prediction."""
    counts = np.zeros((len(images), _BINS))
    for image, people in enumerate(images):
        for _, true_bin in _scored(people):
            counts[image, true_bin] += 1

    others = counts.sum(axis=0) - counts
    counts[~others.any(axis=1)] = 0
    others += 0.5  # So that no bin is ruled out.
    bits = counts * _bits(others / others.sum(axis=1, keepdims=True))
    return np.sum([counts, bits], axis=2).T


def _scored(people: Durations) -> Iterator[tuple[tuple, int]]:
    """Yield each duration's (person, index) and bin. A scanpath's first fixation is imposed, and its last cut short."""
    for person, durations_ms in enumerate(people):
        bins = EDGES_MS.searchsorted(durations_ms)
        for index in range(1, len(bins) - 1):
            if durations_ms[index] > 0:
                yield (person, index), bins[index]


def _bin_probabilities(cdf: Array) -> Array:
    if cdf.shape == EDGES_MS.shape:
        probabilities = np.diff(cdf, prepend=0, append=1)
        if probabilities.min() >= -1e-6:
            return probabilities.clip(0)
    raise AgentError("duration_cdf() must give a probability for each time, which never falls as time grows")


def _bits(probabilities: Array) -> Array:
    return np.log2((1 - _UNIFORM_SHARE) * _BINS * probabilities + _UNIFORM_SHARE)

"""Metrics of scanpaths, each given as a `Scanpath` or as rows of (x, y, duration_ms)."""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core import Array, InputError, Scanpath, Size
from ...core.kernels import kernel

SHORTEST_SCANPATH = 3
"""MultiMatch needs this many fixations."""
_RESTARTS = 3


class MultiMatch(NamedTuple):
    """The five similarities of two scanpaths, each from 0 to 1."""

    vector: float
    direction: float
    length: float
    position: float
    duration: float


def multimatch(a: Any, b: Any, screen_size: Size) -> MultiMatch:
    """Compare two scanpaths along the best alignment of their saccades, with no simplifying of either.

    All five similarities are NaN if either scanpath has under three fixations.
    """
    a = as_rows(a)
    b = as_rows(b)
    if min(len(a), len(b)) < SHORTEST_SCANPATH:
        return MultiMatch(*[math.nan] * 5)
    return MultiMatch(*_similarities(a, b, math.hypot(*screen_size)))


def distance_travelled(scanpath: Any) -> float:
    """Return the summed length of the saccades, in pixels."""
    return float(_untimed(scanpath).amplitudes_px().sum())


def saccade_distribution(
    scanpaths: Iterable[Any],
    longest_px: float,
    bins: tuple[int, int] = (16, 12),
) -> Array:
    """Return the share of saccades in each bin of amplitude (rows) and of turn from the last saccade (columns).

    Amplitudes run from 0 to `longest_px`, and turns from -180° to 180°.
    """
    amplitudes: list[float] = []
    turns: list[float] = []
    for path in map(_untimed, scanpaths):
        amplitudes.extend(path.amplitudes_px()[1:].clip(0, longest_px))
        turns.extend(path.turns_deg())
    extent = [(0, longest_px), (-180, 180)]
    counts = np.histogram2d(amplitudes, turns, bins, extent)[0]
    return counts / max(len(turns), 1)


def as_rows(scanpath: Any) -> Array:
    """Check a scanpath, and return it as rows of (x, y, duration_ms). Durations may be NaN."""
    rows = np.ascontiguousarray(scanpath, float)
    if not rows.size:
        return np.empty((0, 3))
    if rows.shape[1:] != (3,) or not np.isfinite(rows[:, :2]).all():
        raise InputError(f"a scanpath must be rows of finite (x, y, duration_ms); this one has the shape {rows.shape}")
    return rows


def _untimed(scanpath: Any) -> Scanpath:
    """Make a `Scanpath` for its geometry alone."""
    xy = as_rows(scanpath)[:, :2]
    no_times = np.zeros(len(xy))
    return Scanpath(xy, no_times, no_times)


@kernel()
def _similarities(a: Array, b: Array, diagonal: float) -> list[float]:
    """Return 1 less the median difference of aligned saccades, in each of MultiMatch's dimensions."""
    # Positions and saccades are complex numbers, x + iy.
    starts_a = a[:, 0] + 1j * a[:, 1]
    starts_b = b[:, 0] + 1j * b[:, 1]
    saccades_a = starts_a[1:] - starts_a[:-1]
    saccades_b = starts_b[1:] - starts_b[:-1]

    # costs[i + 1, j + 1] is the cheapest alignment that ends by pairing saccades i and j.
    costs = np.full((len(a), len(b)), np.inf)
    costs[0, 0] = 0
    for i, u in enumerate(saccades_a):
        for j, v in enumerate(saccades_b):
            before = min(costs[i, j], costs[i, j + 1], costs[i + 1, j])
            costs[i + 1, j + 1] = abs(u - v) + before

    # Walk back along that alignment. Each difference is a share of the largest possible.
    differences = []
    i = len(a) - 2
    j = len(b) - 2
    while i >= 0:
        u = saccades_a[i]
        v = saccades_b[j]
        angle = abs(np.angle(u) - np.angle(v))
        longer_ms = max(a[i, 2], b[j, 2])

        vector = abs(u - v) / (2 * diagonal)
        direction = min(angle, 2 * np.pi - angle) / np.pi
        length = abs(abs(u) - abs(v)) / diagonal
        position = abs(starts_a[i] - starts_b[j]) / diagonal
        duration = abs(a[i, 2] - b[j, 2]) / (longer_ms if longer_ms else 1)
        differences.append((vector, direction, length, position, duration))

        cost_above = costs[i, j + 1]
        cost_left = costs[i + 1, j]
        if costs[i, j] <= min(cost_above, cost_left):
            i -= 1
            j -= 1
        elif cost_above <= cost_left:
            i -= 1
        else:
            j -= 1

    dimensions = np.array(differences).T
    # numba's median does not pass a NaN on.
    return [np.nan if np.isnan(values).any() else 1 - np.median(values) for values in dimensions]


# Scanpaths as strings of clusters (Jagatap et al. 2021).


def cluster_fixations(xy: Any, most: int = 50, seed: int = 0) -> Array:
    """Return the centers of k-means clusters, with the k up to `most` that has the best BIC.

    Jagatap et al. first set sparse fixations apart, and smooth the BIC. We keep one plain rule.
    """
    from scipy.cluster.vq import kmeans2

    points = np.asarray(xy, float).reshape(-1, 2)
    if not len(points) or not np.isfinite(points).all():
        raise InputError("clustering needs at least one fixation, and finite positions")

    # With nearly as many clusters as points, the variance vanishes and BIC would always choose that.
    distinct = len(np.unique(points, axis=0))
    most = max(1, min(most, distinct // 3))
    rng = np.random.default_rng(seed)
    fits = []
    with warnings.catch_warnings(action="ignore"):  # An empty cluster only makes that fit a poor one.
        for k in range(1, most + 1):
            for _ in range(_RESTARTS):
                fits.append(kmeans2(points, k, minit="++", seed=rng))

    centers, labels = max(fits, key=lambda fit: _bic(points, *fit))
    return centers[np.unique(labels)]


def nearest_cluster(xy: Any, centers: Array) -> Array:
    """Return the index of each fixation's cluster. Those of a scanpath are its string."""
    offsets = np.reshape(xy, (-1, 1, 2)) - centers
    return np.linalg.norm(offsets, axis=2).argmin(axis=1)


def edit_distance(a: Sequence[Any], b: Sequence[Any]) -> float:
    """Count the fewest insertions, deletions and substitutions between two strings, over the longer one's length."""
    row = list(range(len(b) + 1))
    for i, letter in enumerate(a):
        above = row
        row = [i + 1]
        for j, other in enumerate(b):
            if letter == other:
                row.append(above[j])
            else:
                fewest = min(row[j], above[j], above[j + 1])
                row.append(fewest + 1)
    return row[-1] / max(len(a), len(b), 1)


def saccade_matrix(
    scanpaths: Iterable[Any],
    centers: Array,
    ranked_by: Iterable[Any] | None = None,
    top: int = 10,
) -> Array:
    """Return the share of saccades from each (rows) to each of the `top` clusters with the longest total fixation.

    To compare an agent with people, rank the clusters for both by the people's scanpaths.
    """
    paths = list(map(as_rows, scanpaths))
    counts = np.zeros((len(centers), len(centers)))
    for path in paths:
        labels = nearest_cluster(path[:, :2], centers)
        count_transitions(counts, labels)

    dwell = dwell_times(paths if ranked_by is None else ranked_by, centers)
    kept = np.argsort(-dwell, kind="stable")[:top]
    counts = counts[kept][:, kept]
    return counts / max(counts.sum(), 1)


def count_transitions(counts: Array, labels: Array) -> None:
    """Add 1 to `counts[a, b]` for each step from label a to label b."""
    np.add.at(counts, (labels[:-1], labels[1:]), 1)


def dwell_times(scanpaths: Iterable[Any], centers: Array) -> Array:
    """Return the total time spent in each cluster. A fixation of unknown duration counts as 1."""
    no_rows = np.empty((0, 3))
    rows = np.vstack([no_rows, *map(as_rows, scanpaths)])
    labels = nearest_cluster(rows[:, :2], centers)
    durations = np.nan_to_num(rows[:, 2], nan=1)
    return np.bincount(labels, durations, len(centers))


def _bic(points: Array, centers: Array, labels: Array) -> float:
    """Return the BIC of round Gaussians of one variance, as in x-means. Higher is better."""
    n = len(points)
    k = len(centers)
    squared_error = np.sum((points - centers[labels]) ** 2)
    variance = max(squared_error / (2 * max(n - k, 1)), 1e-12)
    sizes = np.unique_counts(labels).counts

    of_labels = sizes @ np.log(sizes / n)
    of_positions = -n * math.log(math.tau * variance) - (n - k)
    parameters = 3 * k
    return float(of_labels + of_positions - parameters / 2 * math.log(n))

"""Scanpaths as strings of clusters (Jagatap et al. 2021)."""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...core import Array, InputError
from .scanpaths import as_rows

_RESTARTS = 3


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

"""Scanpaths as strings of clusters (Jagatap et al. 2021)."""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...core.errors import InputError
from .scanpaths import as_rows


def cluster_fixations(xy: Any, most: int = 50, seed: int = 0) -> np.ndarray:
    """The centers of k-means clusters, with the k up to `most` that has the best BIC."""
    from scipy.cluster.vq import kmeans2

    points = np.asarray(xy, float).reshape(-1, 2)
    if not len(points) or not np.isfinite(points).all():
        raise InputError("clustering needs at least one fixation, and finite positions")
    rng, fits = np.random.default_rng(seed), []
    # With nearly as many clusters as points, the variance vanishes and BIC would always choose that.
    for k in range(1, max(1, min(most, len(np.unique(points, axis=0)) // 3)) + 1):
        with warnings.catch_warnings(action="ignore"):  # An empty cluster only makes that fit a poor one.
            fits += [kmeans2(points, k, minit="++", seed=rng) for _ in range(3)]
    centers, labels = max(fits, key=lambda fit: _bic(points, *fit))
    return centers[np.unique(labels)]


def nearest_cluster(xy: Any, centers: np.ndarray) -> np.ndarray:
    """Each fixation's cluster: a scanpath's string."""
    return np.linalg.norm(np.asarray(xy, float).reshape(-1, 1, 2) - centers, axis=2).argmin(axis=1)


def edit_distance(a: Sequence[Any], b: Sequence[Any]) -> float:
    """The fewest insertions, deletions and substitutions between two strings, over the longer one's length."""
    row = list(range(len(b) + 1))
    for i, letter in enumerate(a, start=1):
        above, row = row, [i]
        for j, other in enumerate(b):
            row.append(min(row[j] + 1, above[j + 1] + 1, above[j] + (letter != other)))
    return float(row[-1] / max(len(a), len(b), 1))


def saccade_matrix(
    scanpaths: Iterable[Any], centers: np.ndarray, ranked_by: Iterable[Any] | None = None, top: int = 10
) -> np.ndarray:
    """The share of saccades from each (rows) to each of the `top` clusters with the longest total fixation.

    To compare an agent with people, rank the clusters for both by the people's scanpaths.
    """
    paths = [as_rows(path) for path in scanpaths]
    ranking = np.vstack([np.empty((0, 3)), *(paths if ranked_by is None else map(as_rows, ranked_by))])
    dwell = np.bincount(nearest_cluster(ranking[:, :2], centers), np.nan_to_num(ranking[:, 2], nan=1), len(centers))
    counts = np.zeros((len(centers), len(centers)))
    for path in paths:
        labels = nearest_cluster(path[:, :2], centers)
        np.add.at(counts, (labels[:-1], labels[1:]), 1)
    kept = np.argsort(-dwell, kind="stable")[:top]
    among = counts[np.ix_(kept, kept)]
    return among / max(among.sum(), 1)


def _bic(points: np.ndarray, centers: np.ndarray, labels: np.ndarray) -> float:
    """For round Gaussians of one variance, as in x-means. Higher is better."""
    count, k = len(points), len(centers)
    variance = max(np.sum((points - centers[labels]) ** 2) / (2 * max(count - k, 1)), 1e-12)
    sizes = np.unique(labels, return_counts=True)[1]
    likelihood = sizes @ np.log(sizes / count) - count * math.log(2 * math.pi * variance) - (count - k)
    return float(likelihood - 3 * k / 2 * math.log(count))

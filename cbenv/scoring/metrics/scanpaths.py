"""Metrics of scanpaths, each given as a `Scanpath` or as rows of (x, y, duration_ms)."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ...core import Array, InputError, Scanpath, Size
from ...core.kernels import kernel

SHORTEST_SCANPATH = 3
"""MultiMatch needs this many fixations."""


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


def saccade_distribution(scanpaths: Iterable[Any], longest_px: float, bins: tuple[int, int] = (16, 12)) -> Array:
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

"""Metrics of scanpaths, given as a `Scanpath` or as rows of (x, y, duration_ms)."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ...core.arguments import Size
from ...core.errors import InputError
from ...core.kernels import kernel
from ...core.scanpath import Scanpath

SHORTEST_SCANPATH = 3


class MultiMatch(NamedTuple):
    """Similarities from 0 to 1."""

    vector: float
    direction: float
    length: float
    position: float
    duration: float


def multimatch(a: Any, b: Any, screen_size: Size) -> MultiMatch:
    """The five similarities along the best alignment of two scanpaths' saccades, with no simplifying of either.

    All are NaN if either has under three fixations.
    """
    first, second = as_rows(a), as_rows(b)
    if min(len(first), len(second)) < SHORTEST_SCANPATH:
        return MultiMatch(*[math.nan] * 5)
    vector, direction, length, position, duration = _median_differences(first, second)
    diagonal = math.hypot(*screen_size)
    return MultiMatch(
        1 - vector / (2 * diagonal),
        1 - direction / math.pi,
        1 - length / diagonal,
        1 - position / diagonal,
        1 - duration,
    )


def distance_travelled(scanpath: Any) -> float:
    """The summed length of the saccades, in pixels. The fixation count is `len(scanpath)`."""
    return float(_scanpath(scanpath).amplitudes_px().sum())


def saccade_distribution(scanpaths: Iterable[Any], longest_px: float, bins: tuple[int, int] = (16, 12)) -> np.ndarray:
    """The share of saccades by amplitude (rows, up to `longest_px`) and turn from the last (columns, -180° to 180°)."""
    paths = [_scanpath(path) for path in scanpaths]
    amplitudes = np.concatenate([[], *(path.amplitudes_px()[1:] for path in paths)]).clip(0, longest_px)
    turns = np.concatenate([[], *(path.turns_deg() for path in paths)])
    return np.histogram2d(amplitudes, turns, bins, [(0, longest_px), (-180, 180)])[0] / max(len(turns), 1)


def as_rows(scanpath: Any) -> np.ndarray:
    rows = np.ascontiguousarray(scanpath, float)
    if rows.size and (rows.ndim != 2 or rows.shape[1] != 3 or not np.isfinite(rows[:, :2]).all()):
        raise InputError(f"a scanpath must be rows of finite (x, y, duration_ms); this one has the shape {rows.shape}")
    return rows.reshape(-1, 3)


def _scanpath(scanpath: Any) -> Scanpath:
    rows = as_rows(scanpath)
    return Scanpath(rows[:, :2], np.cumsum(rows[:, 2]) - rows[:, 2], rows[:, 2])


@kernel()
def _median_differences(a: np.ndarray, b: np.ndarray) -> tuple[float, float, float, float, float]:
    starts_a, starts_b = a[:, 0] + 1j * a[:, 1], b[:, 0] + 1j * b[:, 1]
    moves_a, moves_b = starts_a[1:] - starts_a[:-1], starts_b[1:] - starts_b[:-1]
    # costs[i + 1, j + 1] is the cheapest alignment that ends by pairing saccades i and j.
    costs = np.full((len(a), len(b)), np.inf)
    costs[0, 0] = 0
    for i in range(len(moves_a)):
        for j in range(len(moves_b)):
            costs[i + 1, j + 1] = abs(moves_a[i] - moves_b[j]) + min(costs[i, j], costs[i, j + 1], costs[i + 1, j])
    found, count = np.empty((5, len(a) + len(b))), 0
    i, j = len(moves_a) - 1, len(moves_b) - 1
    while i >= 0:
        angle, longer = abs(np.angle(moves_a[i]) - np.angle(moves_b[j])), max(a[i, 2], b[j, 2])
        found[0, count], found[1, count] = abs(moves_a[i] - moves_b[j]), min(angle, 2 * np.pi - angle)
        found[2, count], found[3, count] = abs(abs(moves_a[i]) - abs(moves_b[j])), abs(starts_a[i] - starts_b[j])
        found[4, count] = abs(a[i, 2] - b[j, 2]) / (longer if longer else 1)
        count += 1
        if costs[i, j] <= min(costs[i, j + 1], costs[i + 1, j]):
            i, j = i - 1, j - 1
        elif costs[i, j + 1] <= costs[i + 1, j]:
            i -= 1
        else:
            j -= 1
    medians = [np.nan if np.isnan(row[:count]).any() else np.median(row[:count]) for row in found]
    return medians[0], medians[1], medians[2], medians[3], medians[4]

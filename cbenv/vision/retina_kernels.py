"""The retina's mapping of points and of maps, and its noise."""

import math
from functools import cache

import numpy as np

from ..core.kernels import inner_kernel, kernel
from ..core.lanes import larger, smaller
from ..core.memory import empty

_POOL_STARTS = 1 << 16
_LONGEST_ROW = 3 * 4096
_NEARLY_UNIFORM = 1e-12


@cache
def noise_pool() -> np.ndarray:
    """Standard normal values. Each row of a view reads from a random place here, which is much faster than drawing."""
    pool = np.random.default_rng(0).standard_normal(_POOL_STARTS + _LONGEST_ROW)
    return ((pool - pool.mean()) / pool.std()).astype(np.float32)


@inner_kernel()
def _fit(center: float, side: int, cells: int, beta: float) -> tuple[float, float]:
    """The scale S and the fovea's place u0 with which one axis of the display fills `cells`."""
    before, after = math.log1p(beta * center), math.log1p(beta * (side - center))
    scale = cells / (before + after)
    return scale, scale * before


@kernel()
def to_retina(positions: np.ndarray, center: float, side: int, cells: int, beta: float) -> np.ndarray:
    beta = larger(beta, _NEARLY_UNIFORM)
    scale, fovea = _fit(center, side, cells, beta)
    mapped = empty(len(positions), np.float64)
    for index in range(len(positions)):
        offset = positions[index] - center
        mapped[index] = fovea + math.copysign(scale * math.log1p(beta * abs(offset)), offset)
    return mapped


@kernel()
def to_display(positions: np.ndarray, center: float, side: int, cells: int, beta: float) -> np.ndarray:
    beta = larger(beta, _NEARLY_UNIFORM)
    scale, fovea = _fit(center, side, cells, beta)
    mapped = empty(len(positions), np.float64)
    for index in range(len(positions)):
        offset = positions[index] - fovea
        mapped[index] = center + math.copysign(math.expm1(abs(offset) / scale) / beta, offset)
    return mapped


@kernel()
def shown_points(points: np.ndarray, gazes: np.ndarray, display: tuple, cells: tuple, beta: float) -> np.ndarray:
    """`to_display` for retinal points that each have a gaze of their own."""
    shown = empty(points.shape, np.float64)
    for index in range(len(points)):
        for axis in range(2):
            place = np.full(1, points[index, axis])
            shown[index, axis] = to_display(place, gazes[index, axis], display[axis], cells[axis], beta)[0]
    return shown


@inner_kernel(error_model="numpy")
def even_edges(center: float, side: int, cells: int, beta: float) -> np.ndarray:
    """`to_display` of 0, 1, ... `cells`. Each is grown from the one before, which is far quicker."""
    beta = larger(beta, _NEARLY_UNIFORM)
    (scale, fovea), edges = _fit(center, side, cells, beta), empty(cells + 1, np.float64)
    growth, before = math.expm1(1 / scale), smaller(np.int64(fovea), cells)
    for first, last, way in ((before, -1, -1), (before + 1, cells + 1, 1)):
        grown = math.expm1(abs(first - fovea) / scale)
        for index in range(first, last, way):
            edges[index], grown = center + way * grown / beta, grown + (1 + grown) * growth
    return edges


@inner_kernel(error_model="numpy")
def _average_rows(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Means of bands of rows, transposed. Edges run from 0 to 1, and may cut through a row."""
    count, length = values.shape
    means = empty((length, len(edges) - 1), np.float64)
    band = empty(length, np.float64)
    for index in range(len(edges) - 1):
        low, high = larger(edges[index] * count, 0.0), smaller(edges[index + 1] * count, count)
        band[:] = 0
        for row in range(np.int64(low), smaller(np.int64(high) + 1, count)):
            weight = (smaller(high, row + 1) - larger(low, row)) / (high - low)
            for column in range(length):
                band[column] += weight * values[row, column]
        for column in range(length):
            means[column, index] = band[column]
    return means


@kernel()
def resample(values: np.ndarray, x_edges: np.ndarray, y_edges: np.ndarray) -> np.ndarray:
    """The exact mean of a map over each cell of an uneven grid, whose edges run from 0 to 1."""
    return _average_rows(_average_rows(values, y_edges), x_edges)

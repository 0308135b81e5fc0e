"""The retina's mapping of points and of maps, and its noise."""

from functools import cache
from math import copysign, expm1, log1p

import numpy as np
from numpy import float64, int64

from ..core import Array
from ..core.kernels import empty, inner_kernel, kernel, larger, smaller

_POOL_STARTS = 1 << 16
_LONGEST_ROW = 3 * 4096
_NEARLY_UNIFORM = 1e-12


@cache
def noise_pool() -> Array:
    """Return standard normal values. Each row of a view reads from a random place, which is faster than drawing."""
    pool = np.random.default_rng(0).standard_normal(_POOL_STARTS + _LONGEST_ROW)
    pool = (pool - pool.mean()) / pool.std()
    return pool.astype(np.float32)


@inner_kernel()
def _fit(
    center: float,
    side: int,
    cells: int,
    beta: float,
) -> tuple[float, float]:
    """Return the scale S and the fovea's place u0 with which one axis of the display fills `cells`."""
    before = log1p(beta * center)
    after = log1p(beta * (side - center))
    scale = cells / (before + after)
    return scale, scale * before


@kernel()
def to_retina(
    positions: Array,
    center: float,
    side: int,
    cells: int,
    beta: float,
) -> Array:
    """Map positions on one axis of the display, of `side` pixels with gaze at `center`, onto `cells` retinal pixels."""
    beta = larger(beta, _NEARLY_UNIFORM)
    scale, fovea = _fit(center, side, cells, beta)
    mapped = empty(len(positions), float64)
    for index in range(len(positions)):
        offset = positions[index] - center
        distance = scale * log1p(beta * abs(offset))
        mapped[index] = fovea + copysign(distance, offset)
    return mapped


@kernel()
def to_display(
    positions: Array,
    center: float,
    side: int,
    cells: int,
    beta: float,
) -> Array:
    """Map retinal positions back onto the display. This is the inverse of `to_retina`."""
    beta = larger(beta, _NEARLY_UNIFORM)
    scale, fovea = _fit(center, side, cells, beta)
    mapped = empty(len(positions), float64)
    for index in range(len(positions)):
        offset = positions[index] - fovea
        distance = expm1(abs(offset) / scale) / beta
        mapped[index] = center + copysign(distance, offset)
    return mapped


@kernel()
def shown_points(
    points: Array,
    gazes: Array,
    display: tuple,
    cells: tuple,
    beta: float,
) -> Array:
    """Apply `to_display` to retinal points that each have a gaze of their own."""
    shown = empty(points.shape, float64)
    for index in range(len(points)):
        for axis in range(2):
            place = np.full(1, points[index, axis])
            shown[index, axis] = to_display(place, gazes[index, axis], display[axis], cells[axis], beta)[0]
    return shown


@inner_kernel(error_model="numpy")
def even_edges(center: float, side: int, cells: int, beta: float) -> Array:
    """Return `to_display` of 0, 1, ... `cells`. Each is grown from the one before, which is far quicker."""
    beta = larger(beta, _NEARLY_UNIFORM)
    scale, fovea = _fit(center, side, cells, beta)
    edges = empty(cells + 1, float64)
    growth = expm1(1 / scale)
    before = smaller(int64(fovea), cells)
    # Outward from the fovea, first down the axis and then up it.
    for first, last, way in ((before, -1, -1), (before + 1, cells + 1, 1)):
        grown = expm1(abs(first - fovea) / scale)
        for index in range(first, last, way):
            edges[index] = center + way * grown / beta
            grown += (1 + grown) * growth
    return edges


@inner_kernel(error_model="numpy")
def _average_rows(values: Array, edges: Array) -> Array:
    """Return the means of bands of rows, transposed. Edges run from 0 to 1, and may cut through a row."""
    count, length = values.shape
    means = empty((length, len(edges) - 1), float64)
    band = empty(length, float64)
    for index in range(len(edges) - 1):
        low = larger(edges[index] * count, 0.0)
        high = smaller(edges[index + 1] * count, count)
        band[:] = 0
        for row in range(int64(low), smaller(int64(high) + 1, count)):
            overlap = smaller(high, row + 1) - larger(low, row)
            weight = overlap / (high - low)
            for column in range(length):
                band[column] += weight * values[row, column]
        for column in range(length):
            means[column, index] = band[column]
    return means


@kernel()
def resample(values: Array, x_edges: Array, y_edges: Array) -> Array:
    """Return the exact mean of a map over each cell of an uneven grid, whose edges run from 0 to 1."""
    return _average_rows(_average_rows(values, y_edges), x_edges)

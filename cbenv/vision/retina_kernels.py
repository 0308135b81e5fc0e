"""The retina's inner loops."""

import math
from functools import cache

import numpy as np
from numba import njit

_POOL_STARTS = 1 << 16
_LONGEST_ROW = 3 * 4096
_NEARLY_UNIFORM = 1e-12


@cache
def noise_pool() -> np.ndarray:
    """Standard normal values. Each row of a view reads from a random place here, which is much faster than drawing."""
    pool = np.random.default_rng(0).standard_normal(_POOL_STARTS + _LONGEST_ROW)
    return ((pool - pool.mean()) / pool.std()).astype(np.float32)


@njit(cache=True)
def _fit(center: float, side: int, cells: int, beta: float) -> tuple[float, float]:
    """The scale S and the fovea's place u0 with which one axis of the display fills `cells`."""
    before, after = math.log1p(beta * center), math.log1p(beta * (side - center))
    scale = cells / (before + after)
    return scale, scale * before


@njit(cache=True)
def to_retina(positions: np.ndarray, center: float, side: int, cells: int, beta: float) -> np.ndarray:
    beta = max(beta, _NEARLY_UNIFORM)
    scale, fovea = _fit(center, side, cells, beta)
    mapped = np.empty(len(positions))
    for index in range(len(positions)):
        offset = positions[index] - center
        mapped[index] = fovea + math.copysign(scale * math.log1p(beta * abs(offset)), offset)
    return mapped


@njit(cache=True)
def to_display(positions: np.ndarray, center: float, side: int, cells: int, beta: float) -> np.ndarray:
    beta = max(beta, _NEARLY_UNIFORM)
    scale, fovea = _fit(center, side, cells, beta)
    mapped = np.empty(len(positions))
    for index in range(len(positions)):
        offset = positions[index] - fovea
        mapped[index] = center + math.copysign(math.expm1(abs(offset) / scale) / beta, offset)
    return mapped


@njit(cache=True)
def running_sums(image: np.ndarray) -> np.ndarray:
    """The integral image, with each row's channels interleaved. 4096 x 4096 white pixels just fit in 32 bits."""
    height, width, _ = image.shape
    rows = image.reshape(height, 3 * width)
    sums = np.empty((height + 1, 3 * width + 3), np.uint32)
    sums[0] = 0
    for y in range(height):
        row, above, here = rows[y], sums[y], sums[y + 1]
        here[0] = here[1] = here[2] = red = green = blue = 0
        for x in range(width):
            red += row[3 * x]
            green += row[3 * x + 1]
            blue += row[3 * x + 2]
            here[3 * x + 3] = above[3 * x + 3] + red
            here[3 * x + 4] = above[3 * x + 4] + green
            here[3 * x + 5] = above[3 * x + 5] + blue
    return sums


@njit(cache=True)
def _spans(center: float, side: int, cells: int, beta: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The whole display pixels [first, last) that each retinal pixel covers, and its distance from gaze."""
    edges = to_display(np.arange(cells + 1.0), center, side, cells, beta)
    first, last, distance = np.empty(cells, np.uint32), np.empty(cells, np.uint32), np.empty(cells, np.float32)
    for cell in range(cells):
        middle = (edges[cell] + edges[cell + 1]) / 2
        low, high = int(edges[cell] + 0.5), int(edges[cell + 1] + 0.5)
        if low == high:  # Magnified beyond one display pixel.
            low = min(int(middle), side - 1)
            high = low + 1
        first[cell], last[cell], distance[cell] = low, high, abs(middle - center)
    return first, last, distance


@njit(cache=True, fastmath=True, error_model="numpy")
def foveate(
    sums: np.ndarray,
    x: float,
    y: float,
    width: int,
    height: int,
    beta: float,
    noise_floor: float,
    noise_growth: float,
    pool: np.ndarray,
    seed: int,
) -> np.ndarray:
    lefts, rights, across = _spans(x, sums.shape[1] // 3 - 1, width, beta)
    tops, bottoms, down = _spans(y, sums.shape[0] - 1, height, beta)
    length = 3 * width
    left, right = np.empty(length, np.uint32), np.empty(length, np.uint32)
    per_width, across_squared = np.empty(length, np.float32), np.empty(length, np.float32)
    for index in range(length):
        column, channel = index // 3, index % 3
        left[index], right[index] = 3 * lefts[column] + channel, 3 * rights[column] + channel
        per_width[index] = 1 / (rights[column] - lefts[column])
        across_squared[index] = across[column] ** 2

    view = np.empty((height, length), np.uint8)
    totals = np.empty(length, np.uint32)
    floor, growth, state = np.float32(noise_floor), np.float32(noise_growth), np.uint64(seed)
    for row in range(height):
        top, bottom, out = sums[tops[row]], sums[bottoms[row]], view[row]
        if row == 0 or tops[row] != tops[row - 1] or bottoms[row] != bottoms[row - 1]:
            for index in range(length):
                totals[index] = bottom[right[index]] - bottom[left[index]] - top[right[index]] + top[left[index]]
        state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        noise = pool[state >> np.uint64(48) :]
        per_height, down_squared = np.float32(1 / (bottoms[row] - tops[row])), down[row] * down[row]
        for index in range(length):
            sigma = floor + growth * np.sqrt(across_squared[index] + down_squared)
            value = np.float32(totals[index]) * per_width[index] * per_height + sigma * noise[index] + np.float32(0.5)
            out[index] = np.int32(min(max(value, np.float32(0)), np.float32(255)))
    return view.reshape(height, width, 3)


@njit(cache=True, error_model="numpy")
def _average_rows(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Means of bands of rows, transposed. Edges run from 0 to 1, and may cut through a row."""
    count, length = values.shape
    means = np.empty((length, len(edges) - 1))
    band = np.empty(length)
    for index in range(len(edges) - 1):
        low, high = max(edges[index] * count, 0.0), min(edges[index + 1] * count, count)
        band[:] = 0
        for row in range(int(low), min(int(high) + 1, count)):
            weight = (min(high, row + 1) - max(low, row)) / (high - low)
            for column in range(length):
                band[column] += weight * values[row, column]
        for column in range(length):
            means[column, index] = band[column]
    return means


@njit(cache=True)
def resample(values: np.ndarray, x_edges: np.ndarray, y_edges: np.ndarray) -> np.ndarray:
    """The exact mean of a map over each cell of an uneven grid, whose edges run from 0 to 1."""
    return _average_rows(_average_rows(values, y_edges), x_edges)

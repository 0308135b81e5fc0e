"""The retina's inner loops."""

import math
from functools import cache

import numpy as np

from ..core.kernels import kernel

_POOL_STARTS = 1 << 16
_LONGEST_ROW = 3 * 4096
_NEARLY_UNIFORM = 1e-12
_HALF = np.float32(0.5 + 2**-11)
"""A mean that ends in exactly a half rounds up, whatever order the compiler gives the arithmetic."""
CHANNEL_BITS = 21
_PIECE = 90
"""The side of the largest square whose sum fits in those bits."""


@cache
def noise_pool() -> np.ndarray:
    """Standard normal values. Each row of a view reads from a random place here, which is much faster than drawing."""
    pool = np.random.default_rng(0).standard_normal(_POOL_STARTS + _LONGEST_ROW)
    return ((pool - pool.mean()) / pool.std()).astype(np.float32)


@kernel()
def _fit(center: float, side: int, cells: int, beta: float) -> tuple[float, float]:
    """The scale S and the fovea's place u0 with which one axis of the display fills `cells`."""
    before, after = math.log1p(beta * center), math.log1p(beta * (side - center))
    scale = cells / (before + after)
    return scale, scale * before


@kernel()
def to_retina(positions: np.ndarray, center: float, side: int, cells: int, beta: float) -> np.ndarray:
    beta = max(beta, _NEARLY_UNIFORM)
    scale, fovea = _fit(center, side, cells, beta)
    mapped = np.empty(len(positions))
    for index in range(len(positions)):
        offset = positions[index] - center
        mapped[index] = fovea + math.copysign(scale * math.log1p(beta * abs(offset)), offset)
    return mapped


@kernel()
def to_display(positions: np.ndarray, center: float, side: int, cells: int, beta: float) -> np.ndarray:
    beta = max(beta, _NEARLY_UNIFORM)
    scale, fovea = _fit(center, side, cells, beta)
    mapped = np.empty(len(positions))
    for index in range(len(positions)):
        offset = positions[index] - fovea
        mapped[index] = center + math.copysign(math.expm1(abs(offset) / scale) / beta, offset)
    return mapped


@kernel()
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


@kernel(inline="always")
def _channel(packed: int, channel: int) -> np.float32:
    return np.float32(np.int32(packed >> channel * CHANNEL_BITS & (1 << CHANNEL_BITS) - 1))


@kernel(inline="always")
def _box(sums: np.ndarray, left: int, top: int, right: int, bottom: int) -> int:
    """The packed sum of the part of a box that lies on the image."""
    x0, x1 = min(max(left, 0), sums.shape[1] - 1), min(max(right, 0), sums.shape[1] - 1)
    y0, y1 = min(max(top, 0), sums.shape[0] - 1), min(max(bottom, 0), sums.shape[0] - 1)
    return sums[y1, x1] - sums[y1, x0] - sums[y0, x1] + sums[y0, x0]


@kernel()
def _sum_in_pieces(
    sums: np.ndarray,
    patch: np.ndarray,
    patch_x: int,
    patch_y: int,
    top: int,
    bottom: int,
    lefts: np.ndarray,
    rights: np.ndarray,
    totals: np.ndarray,
) -> None:
    """A row of boxes too large for the packed sums, as on a very coarse retina."""
    totals[:] = 0
    for column in range(len(lefts)):
        for y0 in range(top, bottom, _PIECE):
            for x0 in range(lefts[column], rights[column], _PIECE):
                y1, x1 = min(y0 + _PIECE, bottom), min(x0 + _PIECE, rights[column])
                box = _box(sums, x0, y0, x1, y1) + _box(patch, x0 - patch_x, y0 - patch_y, x1 - patch_x, y1 - patch_y)
                for channel in range(3):
                    totals[channel, column] += _channel(box, channel)


@kernel(fastmath=True, inline="always")
def _level(value: np.float32) -> np.int32:
    return np.int32(min(max(value + _HALF, np.float32(0)), np.float32(255)))


@kernel(inline="always")
def _store(pixels: np.ndarray, colors: np.ndarray, stride: int) -> None:
    for column in range(len(colors)):
        place, color = np.uint64(column * stride), colors[column]
        pixels[place], pixels[place + np.uint64(1)], pixels[place + np.uint64(2)] = color, color >> 8, color >> 16


@kernel(fastmath=True, error_model="numpy")
def foveate(
    sums: np.ndarray,
    patch: np.ndarray,
    patch_x: int,
    patch_y: int,
    x: float,
    y: float,
    beta: float,
    noise_floor: float,
    noise_growth: float,
    pool: np.ndarray,
    seed: int,
    out: np.ndarray,
    first_channel: int,
) -> None:
    """Write the retinal image into three channels of `out`. Short loops, so that the compiler vectorises them."""
    height, width, channels = out.shape
    lefts, rights, across = _spans(x, sums.shape[1] - 1, width, beta)
    tops, bottoms, down = _spans(y, sums.shape[0] - 1, height, beta)
    per_width, widest = 1 / (rights - lefts).astype(np.float32), (rights - lefts).max()
    upper, lower = np.zeros(width, np.int64), np.zeros(width, np.int64)
    totals, colors = np.empty((3, width), np.float32), np.empty(width, np.int32)
    red, green, blue = totals[0], totals[1], totals[2]
    floor, growth, state = np.float32(noise_floor), np.float32(noise_growth), np.uint64(seed)
    flat = out.reshape(height, width * channels)
    lower_y = np.int64(0)
    first_patched, last_patched = np.sum(rights <= patch_x), np.sum(lefts < patch_x + patch.shape[1] - 1)
    for row in range(height):
        top, bottom = np.int64(tops[row]), np.int64(bottoms[row])
        is_new = row == 0 or top != tops[row - 1] or bottom != bottoms[row - 1]
        if is_new and (bottom - top) * widest > _PIECE**2:
            _sum_in_pieces(sums, patch, patch_x, patch_y, top, bottom, lefts, rights, totals)
        elif is_new:
            # A row's upper edge is usually the lower edge of the one before.
            for edge in range(2):
                edge_y = bottom if edge else top
                if edge_y != lower_y:
                    line, lower_y = sums[edge_y], edge_y
                    for column in range(width):
                        upper[column] = lower[column]
                        lower[column] = line[rights[column]] - line[lefts[column]]
            if top < patch_y + len(patch) - 1 and bottom > patch_y:
                for column in range(first_patched, last_patched):
                    left, right = np.int64(lefts[column]) - patch_x, np.int64(rights[column]) - patch_x
                    upper[column] -= _box(patch, left, top - patch_y, right, bottom - patch_y)
            for column in range(width):
                box = lower[column] - upper[column]
                red[column], green[column], blue[column] = _channel(box, 0), _channel(box, 1), _channel(box, 2)
        if is_new or floor or growth:
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            start = np.int64(state >> np.uint64(48))
            noise_red, noise_green, noise_blue = pool[start:], pool[start + width :], pool[start + 2 * width :]
            per_height, down_squared = np.float32(1 / (bottom - top)), down[row] * down[row]
            for column in range(width):
                sigma = floor + growth * np.sqrt(across[column] * across[column] + down_squared)
                per_area = per_width[column] * per_height
                colors[column] = (
                    _level(red[column] * per_area + sigma * noise_red[column])
                    | _level(green[column] * per_area + sigma * noise_green[column]) << 8
                    | _level(blue[column] * per_area + sigma * noise_blue[column]) << 16
                )
        pixels = flat[row, first_channel:]
        if channels == 3:  # With a stride that the compiler knows, it stores whole vectors.
            _store(pixels, colors, 3)
        elif channels == 6:
            _store(pixels, colors, 6)
        else:
            _store(pixels, colors, channels)


@kernel(error_model="numpy")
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


@kernel()
def resample(values: np.ndarray, x_edges: np.ndarray, y_edges: np.ndarray) -> np.ndarray:
    """The exact mean of a map over each cell of an uneven grid, whose edges run from 0 to 1."""
    return _average_rows(_average_rows(values, y_edges), x_edges)

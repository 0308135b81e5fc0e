"""The kernel that makes retinal images from running sums."""

from typing import Any

import numpy as np

from ..core.kernels import inner_kernel, kernel
from ..core.lanes import (
    WIDTH,
    larger,
    load,
    multiply_add,
    smaller,
    square_root,
    store,
    store_colors,
    to_floats,
    to_ints,
)
from ..core.memory import empty, prefetch, write_word, zeros
from .retina_kernels import even_edges

f4, u8 = np.float32, np.uint64

CHANNEL_BITS = 21
_CHANNEL = (1 << CHANNEL_BITS) - 1
_PIECE = 90
"""The side of the largest square whose sum fits in those bits."""
_HALF = 0.5 + 2**-11
"""A mean that ends in exactly a half rounds up, whatever the error of the arithmetic."""
A_CACHE_LINE = 16


@kernel(fastmath=True, error_model="numpy", nogil=True)
def foveate(images: tuple, count: int, optics: tuple, pool: np.ndarray, out: np.ndarray, first_channel: int) -> None:
    """Write the retinal images of the first `count` of two images into `out`, from one of its channels on.

    An image is its sums, its patch, the patch's x and y, and its noise's seed.
    """
    (x, y, beta, floor, growth), (height, width, _), shape = optics, out.shape, images[0][0].shape
    lefts, rights, distances = spans(x, shape[1] - 1, width, beta)
    room = (width + WIDTH - 1) // WIDTH * WIDTH
    per_width, across = zeros(room, f4), zeros(room, f4)
    for column in range(width):
        per_width[column], across[column] = f4(1) / f4(rights[column] - lefts[column]), distances[column]
    scratch = zeros((2, room), np.int64), zeros((6, room), np.int32), zeros((2, 3, room), f4)
    columns, rows = (lefts, rights, per_width, across), spans(y, shape[0] - 1, height, beta)
    _make_rows(images, count, columns, rows, (f4(floor), f4(growth), pool), scratch, out, first_channel)


@inner_kernel(_nrt=False, error_model="numpy")
def _make_rows(
    images: tuple, count: int, columns: tuple, rows: tuple, noise: tuple, scratch: tuple, out: np.ndarray, channel: int
) -> None:
    """Two images that share their sums are read once, but for the rows that a patch touches."""
    (lefts, rights, per_width, across), (tops, bottoms, down), (floor, growth, pool) = columns, rows, noise
    (edges, words, totals), (height, width, channels), room = scratch, out.shape, len(across)
    is_shared, widest, edge_y, second = images[0][0].ctypes.data == images[1][0].ctypes.data, 0, 0, 0
    for column in range(width):
        widest = larger(widest, np.int64(rights[column] - lefts[column]))
    states = next_state(u8(images[0][4])), next_state(u8(images[1][4]))
    for row in range(height):
        top, bottom = np.int64(tops[row]), np.int64(bottoms[row])
        is_new = row == 0 or top != tops[row - 1] or bottom != bottoms[row - 1]
        if is_new and (bottom - top) * widest > _PIECE**2:
            second = 1
            for index in range(count):
                _sum_in_pieces(images[index], top, bottom, lefts, rights, totals[index])
        elif is_new:
            later = np.int64(bottoms[smaller(row + 1, height - 1)])
            for index in range(1 if is_shared else count):
                if top != edge_y:  # A row's upper edge is usually the lower edge of the one before.
                    _sum_down_to(images[index][0], top, bottom, lefts, rights, edges[index], words[2 * index :])
                _sum_down_to(images[index][0], bottom, later, lefts, rights, edges[index], words[2 * index :])
            edge_y = bottom  # type: ignore[assignment]
            second = (
                1 if not is_shared or _is_patched(images[0], top, bottom) or _is_patched(images[1], top, bottom) else 0
            )
            for index in range(count if second else 1):
                _unpack(words[0 if is_shared else 2 * index :], totals[index])
                if _is_patched(images[index], top, bottom):
                    _add_patch(
                        images[index], top, bottom, lefts, rights, words[0 if is_shared else 2 * index :], totals[index]
                    )
        if is_new or floor or growth:
            starts, states = (
                (noise_start(states[0]), noise_start(states[1])),
                (next_state(states[0]), next_state(states[1])),
            )
            per_height, down_squared = f4(1 / (bottom - top)), down[row] * down[row]
            for column in range(0, room, WIDTH):
                offset, per_area = load(across, column), load(per_width, column) * per_height
                sigma = multiply_add(growth, square_root(multiply_add(offset, offset, down_squared)), floor)
                for index in range(count):
                    at, noise_at = 3 * room * index * second + column, starts[index] + column
                    red = _level(load(totals, at), per_area, sigma, load(pool, noise_at))
                    green = _level(load(totals, at + room), per_area, sigma, load(pool, noise_at + width))
                    blue = _level(load(totals, at + 2 * room), per_area, sigma, load(pool, noise_at + 2 * width))
                    store(words, (4 + index) * room + column, red | green << 8 | blue << 16)
            for index in range(count):
                for place in range(0, 3 * width, A_CACHE_LINE):
                    prefetch(pool, noise_start(states[index]) + place)
        write_row(out, row * width * channels + channel, words[4], words[5], count)


@inner_kernel(_nrt=False, forceinline=True)
def next_state(state: Any) -> Any:
    return state * u8(6364136223846793005) + u8(1442695040888963407)


@inner_kernel(_nrt=False, forceinline=True)
def noise_start(state: Any) -> np.int64:
    """Where a row's noise begins in the pool."""
    return np.int64(state >> u8(48))


@inner_kernel(_nrt=False, forceinline=True)
def _level(total: Any, per_area: Any, sigma: Any, noise: Any) -> Any:
    return to_ints(smaller(larger(multiply_add(sigma, noise, multiply_add(total, per_area, _HALF)), 0), 255))


@inner_kernel(_nrt=False, forceinline=True)
def rounded(levels: Any) -> Any:
    return to_ints(smaller(larger(levels + _HALF, 0), 255))


@kernel()
def spans(center: float, side: int, cells: int, beta: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The whole display pixels [first, last) that each retinal pixel covers, and its distance from gaze."""
    edges = even_edges(smaller(center, side), side, cells, beta)
    first, last, distance = empty(cells, np.uint32), empty(cells, np.uint32), empty(cells, np.float32)
    for cell in range(cells):
        middle = (edges[cell] + edges[cell + 1]) / 2
        low, high = np.int64(edges[cell] + 0.5), np.int64(edges[cell + 1] + 0.5)
        if low == high:  # Magnified beyond one display pixel.
            low = smaller(np.int64(middle), side - 1)
            high = low + 1
        first[cell], last[cell], distance[cell] = low, high, abs(middle - center)
    return first, last, distance


@inner_kernel(_nrt=False, forceinline=True)
def _sum_down_to(
    sums: np.ndarray, y: int, later: int, lefts: np.ndarray, rights: np.ndarray, edges: np.ndarray, halves: np.ndarray
) -> None:
    """Move each column's edge down to row `y`, and keep the sum between as two halves. `later` will be read next."""
    line, later_line, low, high = sums[y], sums[later], halves[0], halves[1]
    for column in range(len(lefts)):
        right = rights[column]
        edge = line[right] - line[lefts[column]]
        box, edges[column] = edge - edges[column], edge
        low[column], high[column] = box, box >> 32
        prefetch(later_line, right)


@inner_kernel(_nrt=False, forceinline=True)
def _unpack(halves: np.ndarray, totals: np.ndarray) -> None:
    room = totals.shape[1]
    for column in range(0, room, WIDTH):
        low, high = load(halves, column), load(halves, room + column)
        store(totals, column, to_floats(low & _CHANNEL))
        store(totals, room + column, to_floats((low >> CHANNEL_BITS | high << 32 - CHANNEL_BITS) & _CHANNEL))
        store(totals, 2 * room + column, to_floats(high >> 2 * CHANNEL_BITS - 32 & _CHANNEL))


@inner_kernel(_nrt=False, forceinline=True)
def _is_patched(image: tuple, top: int, bottom: int) -> bool:
    return top < image[3] + len(image[1]) - 1 and bottom > image[3]


@inner_kernel(_nrt=False)
def _add_patch(
    image: tuple, top: int, bottom: int, lefts: np.ndarray, rights: np.ndarray, halves: np.ndarray, totals: np.ndarray
) -> None:
    _, patch, x, y, _ = image
    for column in range(len(lefts)):
        left, right = np.int64(lefts[column]) - x, np.int64(rights[column]) - x
        if right > 0 and left < patch.shape[1]:
            box = np.int64(halves[1, column]) << 32 | np.uint32(halves[0, column])
            box += _box(patch, left, top - y, right, bottom - y)
            for channel in range(3):
                totals[channel, column] = box >> channel * CHANNEL_BITS & _CHANNEL


@inner_kernel(_nrt=False)
def _box(sums: np.ndarray, left: int, top: int, right: int, bottom: int) -> int:
    """The packed sum of the part of a box that lies on the image."""
    x0, x1 = smaller(larger(left, 0), sums.shape[1] - 1), smaller(larger(right, 0), sums.shape[1] - 1)
    y0, y1 = smaller(larger(top, 0), sums.shape[0] - 1), smaller(larger(bottom, 0), sums.shape[0] - 1)
    return sums[y1, x1] - sums[y1, x0] - sums[y0, x1] + sums[y0, x0]


@inner_kernel(_nrt=False)
def _sum_in_pieces(
    image: tuple, top: int, bottom: int, lefts: np.ndarray, rights: np.ndarray, totals: np.ndarray
) -> None:
    """A row of boxes too large for the packed sums, as on a very coarse retina."""
    sums, patch, x, y, _ = image
    for column in range(len(lefts)):
        totals[0, column] = totals[1, column] = totals[2, column] = 0
        for y0 in range(top, bottom, _PIECE):
            for x0 in range(lefts[column], rights[column], _PIECE):
                y1, x1 = smaller(y0 + _PIECE, bottom), smaller(x0 + _PIECE, rights[column])
                box = _box(sums, x0, y0, x1, y1) + _box(patch, x0 - x, y0 - y, x1 - x, y1 - y)
                for channel in range(3):
                    totals[channel, column] += f4(box >> channel * CHANNEL_BITS & _CHANNEL)


@inner_kernel(_nrt=False, forceinline=True)
def write_row(out: np.ndarray, start: int, first: np.ndarray, second: np.ndarray, count: int) -> None:
    """Where `out` has room for four bytes a pixel, each image's row of words goes in as it is, and may run on."""
    _, width, channels = out.shape
    if channels == 4 * count:
        for index in range(count):
            for column in range(0, width, WIDTH):
                store(out, start + 4 * (index * width + column), load(second if index else first, column))
        return
    whole = width if channels == 3 * count and width >= WIDTH else 0
    for next_column in range(0, whole, WIDTH):
        column = smaller(next_column, width - WIDTH)
        if count == 1:
            store_colors(out, start + 3 * column, (load(first, column),))
        else:
            store_colors(out, start + 6 * column, (load(first, column), load(second, column)))
    for column in range(whole, width):
        both = first[column] | np.int64(second[column]) << 24
        for channel in range(3 * count):
            write_word(out, start + column * channels + channel, np.uint8(both >> 8 * channel))

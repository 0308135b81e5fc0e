"""Crowding: each pixel of a view is moved by a smooth random field, the more so the further it is from gaze."""

from functools import cache
from typing import Any

import cv2
import numpy as np
from numba import carray

from ..core import Array
from ..core.kernels import inner_kernel, kernel
from ..core.lanes import (
    WIDTH,
    larger,
    load,
    load_pairs,
    multiply_add,
    smaller,
    square_root,
    store,
    to_floats,
    to_ints,
)
from ..core.memory import empty, pointer, prefetch, read_long, zeros
from .foveation import HALF, foveate, next_state, noise_start, prefetch_noise, spans, write_row

f4 = np.float32

_SMOOTHNESS_PX = 2.5
_FIELD_BITS = 8
_FIELD = 1 << _FIELD_BITS


@cache
def crowding_field() -> Array:
    """Return blurred white noise of unit variance, which wraps around. Each view reads it from a random place."""
    white = np.random.default_rng(0).standard_normal((_FIELD, _FIELD), f4)
    blurred = cv2.GaussianBlur(np.tile(white, (2, 2)), (0, 0), _SMOOTHNESS_PX)
    middle = slice(_FIELD // 2, _FIELD // 2 + _FIELD)
    field = blurred[middle, middle]
    field = (field - field.mean()) / field.std()
    return np.pad(field, [(0, 0), (0, WIDTH)], "wrap")


@kernel(fastmath=True, error_model="numpy", nogil=True)
def foveate_crowded(
    images: tuple,
    count: int,
    optics: tuple,
    crowding: tuple,
    tables: tuple,
    out: Array,
    first_channel: int,
) -> None:
    """Do as `foveate` does, but scramble each clean view before it gets its noise.

    `crowding` is its strength, where it is half as strong, and each image's draw. `tables` are the noise and the field.
    """
    x, y, beta, floor, growth = optics
    height, width, _ = out.shape
    # The row below the last is read too, with no weight.
    clean = empty((height + 1) * width * count + WIDTH, np.int32)
    address = pointer(np.int64(clean.ctypes.data))
    as_image = carray(address, (height, width, 4 * count), np.uint8)
    foveate(images, count, (x, y, beta, 0.0, 0.0), tables[0], as_image, np.int64(0))

    sums = images[0][0]
    across = spans(x, sums.shape[1] - 1, width, beta).distances
    down = spans(y, len(sums) - 1, height, beta).distances
    room = len(across)
    scratch = zeros((5, room), np.int32), zeros((3, room), f4), empty((2, room), np.int64)
    states = np.uint64(images[0][4]), np.uint64(images[1][4])
    noise = f4(floor), f4(growth), states
    _scramble(clean, count, (across, down), noise, crowding, tables, scratch, out, first_channel)


@inner_kernel(_nrt=False, error_model="numpy")
def _scramble(
    clean: Array,
    count: int,
    distances: tuple,
    noise: tuple,
    crowding: tuple,
    tables: tuple,
    scratch: tuple,
    out: Array,
    channel: int,
) -> None:
    """Resample the clean views at shifted places, and add noise. Places are in 256ths of a pixel.

    Each row takes a few short loops, which the processor overlaps better than one long one.
    """
    across, down = distances
    floor, growth, states = noise
    strength, half_at, draws = crowding
    pool, field = tables
    words, floats, pairs = scratch
    height, width, channels = out.shape
    room = len(across)
    reaches = floats[0]
    sigmas = floats[1]
    xs = floats[2]
    offsets = words[2]  # The first two rows hold the result.
    right_shares = words[3]
    lower_shares = words[4]
    for column in range(room):
        xs[column] = 256 * column + 0.5
    is_plain = _is_plain(clean, height * width * count)

    for row in range(height):
        states = next_state(states[0]), next_state(states[1])
        for column in range(0, room, WIDTH):
            offset = load(across, column)
            distance = square_root(multiply_add(offset, offset, down[row] * down[row]))
            store(reaches, column, distance * (256 * strength) / (distance + half_at))
            store(sigmas, column, multiply_add(growth, distance, floor))

        for index in range(count):
            prefetch_noise(pool, states[index], width)
            result = words[index]
            if not is_plain:
                corner = np.int64(draws[index] * _FIELD**4)
                for column in range(0, room, WIDTH):
                    reach = load(reaches, column)
                    dx = _shifts(field, corner, row, column)
                    dy = _shifts(field, corner >> 16, row, column)
                    x = _clipped(multiply_add(reach, dx, load(xs, column)), 256 * (width - 1))
                    y = _clipped(multiply_add(reach, dy, 256 * row + 0.5), 256 * (height - 1))
                    store(offsets, column, (y >> 8) * (width * count) + (x >> 8))
                    store(right_shares, column, x & 255)
                    store(lower_shares, column, y & 255)
                for column in range(room):
                    at = np.uint32(offsets[column]) + index * width
                    pairs[0, column] = read_long(clean, at)
                    pairs[1, column] = read_long(clean, at + count * width)
                for column in range(0, room, WIDTH):
                    share = load(right_shares, column)
                    upper = _between(load_pairs(pairs, column), share)
                    lower = _between(load_pairs(pairs, room + column), share)
                    share = load(lower_shares, column)
                    store(result, column, _between((upper, lower), share))

            for column in range(0, room, WIDTH):
                word = load(clean, 0) if is_plain else load(result, column)
                sigma = load(sigmas, column)
                at = noise_start(states[index]) + column
                red = _noisy(word & 255, sigma, load(pool, at))
                green = _noisy(word >> 8 & 255, sigma, load(pool, at + width))
                blue = _noisy(word >> 16, sigma, load(pool, at + 2 * width))
                store(result, column, red | green << 8 | blue << 16)
        write_row(out, row * width * channels + channel, words, count)


@inner_kernel(_nrt=False, forceinline=True)
def _clipped(values: Any, highest: int) -> Any:
    return to_ints(smaller(larger(values, 0), highest))


@inner_kernel(_nrt=False, forceinline=True)
def _noisy(levels: Any, sigma: Any, noise: Any) -> Any:
    noisy = multiply_add(sigma, noise, to_floats(levels))
    return _clipped(noisy + HALF, 255)


@inner_kernel(_nrt=False)
def _is_plain(words: Array, count: int) -> bool:
    """Return whether the views are all of one color, as a blank is. Then there is nothing to scramble."""
    for first in range(0, count, 256):
        differences = 0
        for word in words[first : smaller(first + 256, count)]:
            differences |= word ^ words[0]
        if differences:
            return False
    return count >= WIDTH


@inner_kernel(_nrt=False, forceinline=True)
def _shifts(field: Array, corner: int, row: int, column: int) -> Any:
    """Read the field for some pixels. The lowest bits of `corner` say where in the field the view begins."""
    y = (corner >> _FIELD_BITS) + row
    x = corner + column & _FIELD - 1
    stride = _FIELD + WIDTH
    prefetch(field, (y + 2 & _FIELD - 1) * stride + x)
    return load(field, (y & _FIELD - 1) * stride + x)


@inner_kernel(_nrt=False, forceinline=True)
def _between(colors: tuple, share: Any) -> Any:
    """Mix two colors by a share in 256ths. Red and blue lie far enough apart in a word to be mixed at once."""
    one, other = colors
    rest = 256 - share
    red_blue = (one & 0xFF00FF) * rest + (other & 0xFF00FF) * share + 0x800080
    green = (one & 0xFF00) * rest + (other & 0xFF00) * share + 0x8000
    return red_blue >> 8 & 0xFF00FF | green >> 8 & 0xFF00

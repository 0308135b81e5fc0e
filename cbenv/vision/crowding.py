"""Losing track of where things are, away from gaze: each pixel of a view is moved by a smooth random field."""

from functools import cache
from typing import Any

import cv2
import numpy as np
from numba import carray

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
from .foveation import A_CACHE_LINE, foveate, next_state, noise_start, rounded, spans, write_row

f4 = np.float32

HALF_AT_PX = 50.0
"""How far from gaze the scrambling is half as strong as it gets."""

_SMOOTHNESS_PX = 2.5
_FIELD_BITS = 8
_FIELD = 1 << _FIELD_BITS


@cache
def crowding_field() -> np.ndarray:
    """Blurred white noise of unit variance, which wraps around. Each view reads it from a random place."""
    white = np.tile(np.random.default_rng(0).standard_normal((_FIELD, _FIELD), f4), (2, 2))
    middle = slice(_FIELD // 2, _FIELD // 2 + _FIELD)
    field = cv2.GaussianBlur(white, (0, 0), _SMOOTHNESS_PX)[middle, middle]
    return np.pad((field - field.mean()) / field.std(), [(0, 0), (0, WIDTH)], "wrap")


@kernel(fastmath=True, error_model="numpy", nogil=True)
def foveate_crowded(
    images: tuple, count: int, optics: tuple, crowding: tuple, tables: tuple, out: np.ndarray, first_channel: int
) -> None:
    """`foveate`, with each clean view scrambled before it gets its noise.

    `crowding` is its strength, where it is half as strong, and each image's draw. `tables` are the noise and the field.
    """
    (x, y, beta, floor, growth), (height, width, _), shape = optics, out.shape, images[0][0].shape
    # The row below the last is read too, with no weight.
    clean = empty((height + 1) * width * count + WIDTH, np.int32)
    as_image = carray(pointer(np.int64(clean.ctypes.data)), (height, width, 4 * count), np.uint8)
    foveate(images, count, (x, y, beta, 0.0, 0.0), tables[0], as_image, np.int64(0))
    room = (width + WIDTH - 1) // WIDTH * WIDTH
    across, distances = zeros(room, f4), spans(x, shape[1] - 1, width, beta)[2]
    for column in range(width):
        across[column] = distances[column]
    geometry, seeds = (across, spans(y, shape[0] - 1, height, beta)[2]), (images[0][4], images[1][4])
    scratch = zeros((5, room), np.int32), zeros((3, room), f4), empty((2, room), np.int64)
    _scramble(clean, count, geometry, (f4(floor), f4(growth), seeds), crowding, tables, scratch, out, first_channel)


@inner_kernel(_nrt=False, error_model="numpy")
def _scramble(
    clean: np.ndarray,
    count: int,
    geometry: tuple,
    noise: tuple,
    crowding: tuple,
    tables: tuple,
    scratch: tuple,
    out: np.ndarray,
    channel: int,
) -> None:
    """Each row takes a few short loops, which the processor overlaps better than one long one."""
    (across, down), (floor, growth, seeds), (pool, field), (words, scales, pairs) = geometry, noise, tables, scratch
    (height, width, channels), room, (strength, half_at, draws) = out.shape, len(across), crowding
    reaches, sigmas, xs, offsets, rights, belows = 0, room, 2 * room, 2 * room, 3 * room, 4 * room
    for column in range(room):
        scales[2, column] = 256 * column + 0.5  # Places are in 256ths of a pixel.
    states = next_state(np.uint64(seeds[0])), next_state(np.uint64(seeds[1]))
    corners = np.int64(draws[0] * _FIELD**4), np.int64(draws[1] * _FIELD**4)
    is_plain = _is_plain(clean, height * width * count)
    for row in range(height):
        starts = noise_start(states[0]), noise_start(states[1])
        states = next_state(states[0]), next_state(states[1])
        for column in range(0, room, WIDTH):
            offset = load(across, column)
            distance = square_root(multiply_add(offset, offset, down[row] * down[row]))
            store(scales, reaches + column, distance * (256 * strength) / (distance + half_at))
            store(scales, sigmas + column, multiply_add(growth, distance, floor))
        for index in range(count):
            for place in range(0, 3 * width, A_CACHE_LINE):
                prefetch(pool, noise_start(states[index]) + place)
            for column in range(0, 0 if is_plain else room, WIDTH):
                reach = load(scales, reaches + column)
                dx, dy = _shifts(field, corners[index], row, column), _shifts(field, corners[index] >> 16, row, column)
                x = to_ints(smaller(larger(multiply_add(reach, dx, load(scales, xs + column)), 0), 256 * (width - 1)))
                y = to_ints(smaller(larger(multiply_add(reach, dy, 256 * row + 0.5), 0), 256 * (height - 1)))
                store(words, offsets + column, (y >> 8) * (width * count) + (x >> 8))
                store(words, rights + column, x & 255)
                store(words, belows + column, y & 255)
            for column in range(0 if is_plain else room):
                at = np.uint32(words[2, column]) + index * width
                pairs[0, column], pairs[1, column] = read_long(clean, at), read_long(clean, at + count * width)
            for column in range(0, 0 if is_plain else room, WIDTH):
                right = load(words, rights + column)
                upper, lower = (
                    _between(load_pairs(pairs, column), right),
                    _between(load_pairs(pairs, room + column), right),
                )
                store(words, index * room + column, _between((upper, lower), load(words, belows + column)))
            for column in range(0, room, WIDTH):
                word = load(clean, 0) if is_plain else load(words, index * room + column)
                sigma, noise_at = load(scales, sigmas + column), starts[index] + column
                red = rounded(multiply_add(sigma, load(pool, noise_at), to_floats(word & 255)))
                green = rounded(multiply_add(sigma, load(pool, noise_at + width), to_floats(word >> 8 & 255)))
                blue = rounded(multiply_add(sigma, load(pool, noise_at + 2 * width), to_floats(word >> 16)))
                store(words, index * room + column, red | green << 8 | blue << 16)
        write_row(out, row * width * channels + channel, words[0], words[1], count)


@inner_kernel(_nrt=False)
def _is_plain(words: np.ndarray, count: int) -> bool:
    """All of one color, as a blank is, so that there is nothing to scramble."""
    for first in range(0, count, 256):
        differences = 0
        for word in words[first : smaller(first + 256, count)]:
            differences |= word ^ words[0]
        if differences:
            return False
    return count >= WIDTH


@inner_kernel(_nrt=False, forceinline=True)
def _shifts(field: np.ndarray, corner: int, row: int, column: int) -> Any:
    """The lowest bits of `corner` say where in the field a view begins."""
    y, x = (corner >> _FIELD_BITS) + row & _FIELD - 1, corner + column & _FIELD - 1
    prefetch(field, (y + 2 & _FIELD - 1) * (_FIELD + WIDTH) + x)
    return load(field, y * (_FIELD + WIDTH) + x)


@inner_kernel(_nrt=False, forceinline=True)
def _between(colors: tuple, share: Any) -> Any:
    """Of two colors, with the share in 256ths. Red and blue lie far enough apart in a word to be mixed at once."""
    (one, other), rest = colors, 256 - share
    red_blue = (one & 0xFF00FF) * rest + (other & 0xFF00FF) * share + 0x800080
    green = (one & 0xFF00) * rest + (other & 0xFF00) * share + 0x8000
    return red_blue >> 8 & 0xFF00FF | green >> 8 & 0xFF00

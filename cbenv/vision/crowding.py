"""Losing track of where things are, away from gaze: each pixel of a view is moved by a smooth random field."""

from functools import cache
from typing import Any

import cv2
import numpy as np

from ..core.kernels import inner_kernel, kernel
from ..core.lanes import (
    WIDTH,
    counting,
    larger,
    load,
    multiply_add,
    smaller,
    square_root,
    store,
    to_floats,
    to_ints,
    words_at,
)
from ..core.memory import empty, zeros
from .foveation import foveate, next_state, noise_start, rounded, spans, write_row

f4 = np.float32

HALF_AT_PX = 50.0
"""How far from gaze the scrambling is half as strong as it gets."""

_SMOOTHNESS_PX = 2.5
_FIELD = 512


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
    # A word is read at the pixel to the right of the last, and in the row below it, with no weight.
    flat = empty((height + 2) * width * 3 * count + 16, np.uint8)
    clean = flat[: height * width * 3 * count].reshape(height, width, 3 * count)
    foveate(images, count, (x, y, beta, 0.0, 0.0), tables[0], clean, np.int64(0))
    room = (width + WIDTH - 1) // WIDTH * WIDTH
    across, words, distances = zeros(room, f4), zeros((2, room), np.int32), spans(x, shape[1] - 1, width, beta)[2]
    for column in range(width):
        across[column] = distances[column]
    geometry, seeds = (across, spans(y, shape[0] - 1, height, beta)[2]), (images[0][4], images[1][4])
    _scramble(flat, count, geometry, (f4(floor), f4(growth), seeds), crowding, tables, words, out, first_channel)


@inner_kernel(_nrt=False, error_model="numpy")
def _scramble(
    clean: np.ndarray,
    count: int,
    geometry: tuple,
    noise: tuple,
    crowding: tuple,
    tables: tuple,
    words: np.ndarray,
    out: np.ndarray,
    channel: int,
) -> None:
    (across, down), (floor, growth, seeds), (strength, half_at, draws), (pool, field) = (
        geometry,
        noise,
        crowding,
        tables,
    )
    (height, width, channels), room, step, stride = out.shape, len(across), 3 * count, field.shape[1]
    states = next_state(np.uint64(seeds[0])), next_state(np.uint64(seeds[1]))
    corners = np.int64(draws[0] * _FIELD**4), np.int64(draws[1] * _FIELD**4)
    for row in range(height):
        starts, states = (
            (noise_start(states[0]), noise_start(states[1])),
            (next_state(states[0]), next_state(states[1])),
        )
        for column in range(0, room, WIDTH):
            offset = load(across, column)
            distance = square_root(multiply_add(offset, offset, down[row] * down[row]))
            reach, sigma = distance * strength / (distance + half_at), multiply_add(growth, distance, floor)
            for index in range(count):
                corner, noise_at = corners[index], starts[index] + column
                dx = load(field, ((corner >> 27) + row & _FIELD - 1) * stride + ((corner >> 18) + column & _FIELD - 1))
                dy = load(field, ((corner >> 9) + row & _FIELD - 1) * stride + (corner + column & _FIELD - 1))
                x = smaller(larger(multiply_add(reach, dx, counting() + column), 0), width - 1)
                y = smaller(larger(multiply_add(reach, dy, row), 0), height - 1)
                left, top = to_floats(to_ints(x)), to_floats(to_ints(y))
                at = to_ints(multiply_add(top, width, left)) * step + 3 * index
                right, below = to_ints((x - left) * 256 + 0.5), to_ints((y - top) * 256 + 0.5)
                upper = _between(words_at(clean, at), words_at(clean[step:], at), right)
                lower = _between(words_at(clean[width * step :], at), words_at(clean[(width + 1) * step :], at), right)
                word = _between(upper, lower, below)
                red = rounded(multiply_add(sigma, load(pool, noise_at), to_floats(word & 255)))
                green = rounded(multiply_add(sigma, load(pool, noise_at + width), to_floats(word >> 8 & 255)))
                blue = rounded(multiply_add(sigma, load(pool, noise_at + 2 * width), to_floats(word >> 16)))
                store(words, index * room + column, red | green << 8 | blue << 16)
        write_row(out, row * width * channels + channel, words[0], words[1], count)


@inner_kernel(_nrt=False, forceinline=True)
def _between(one: Any, other: Any, share: Any) -> Any:
    """Of two colors, with the share in 256ths. Red and blue lie far enough apart in a word to be mixed at once."""
    rest = 256 - share
    red_blue = (one & 0xFF00FF) * rest + (other & 0xFF00FF) * share + 0x800080
    green = (one & 0xFF00) * rest + (other & 0xFF00) * share + 0x8000
    return red_blue >> 8 & 0xFF00FF | green >> 8 & 0xFF00

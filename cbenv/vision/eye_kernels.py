"""The kernels for what a human eye adds to the retina.

Crowding moves each pixel of a view by a smooth random field, the more so the further it is from gaze. Transients are
sudden changes, which people see at once anywhere in the field, unless everything changes (Rensink et al. 1997).
"""

from functools import cache
from typing import Any

import cv2
import numpy as np
from numba import carray
from numpy import float32, int32, int64, uint8, uint32, uint64

from ..core import Array
from ..core.kernels import empty, inlined, inner_kernel, kernel, larger, smaller, zeros
from ..core.lanes import WIDTH, load, load_pairs, multiply_add, square_root, store, to_floats
from ..core.memory import pointer, prefetch, read_long
from .foveation import HALF, clipped, foveate, next_state, noise_start, prefetch_noise, spans, write_row

_SMOOTHNESS_PX = 2.5
_FIELD_BITS = 8
_FIELD = 1 << _FIELD_BITS

_THRESHOLD = float32(2)
_HALF_SATURATION = float32(8)
_SUPPRESSION = float32(20)
_NOISE = float32(0.05)
_NOISE_STARTS = 2**15


@cache
def crowding_field() -> Array:
    """Return blurred white noise of unit variance, which wraps around. Each view reads it from a random place."""
    white = np.random.default_rng(0).standard_normal((_FIELD, _FIELD), float32)
    tiled = np.tile(white, (2, 2))
    blurred = cv2.GaussianBlur(tiled, (0, 0), _SMOOTHNESS_PX)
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
    clean = empty((height + 1) * width * count + WIDTH, int32)
    address = pointer(clean.ctypes.data)
    as_image = carray(address, (height, width, 4 * count), uint8)
    noiseless = x, y, beta, 0.0, 0.0
    foveate(images, count, noiseless, tables[0], as_image, int64(0))

    sums = images[0][0]
    across = spans(x, sums.shape[1] - 1, width, beta).distances
    down = spans(y, len(sums) - 1, height, beta).distances
    room = len(across)
    scratch = (
        zeros((5, room), int32),
        zeros((3, room), float32),
        empty((2, room), int64),
    )
    states = uint64(images[0][4]), uint64(images[1][4])
    noise = float32(floor), float32(growth), states
    _scramble(
        clean,
        count,
        across,
        down,
        noise,
        crowding,
        tables,
        scratch,
        out,
        first_channel,
    )


@inner_kernel(_nrt=False, error_model="numpy")
def _scramble(
    clean: Array,
    count: int,
    across: Array,
    down: Array,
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
                corner = int64(draws[index] * _FIELD**4)
                for column in range(0, room, WIDTH):
                    reach = load(reaches, column)
                    dx = _shifts(field, corner, row, column)
                    dy = _shifts(field, corner >> 16, row, column)
                    x = clipped(multiply_add(reach, dx, load(xs, column)), 256 * (width - 1))
                    y = clipped(multiply_add(reach, dy, 256 * row + 0.5), 256 * (height - 1))
                    store(offsets, column, (y >> 8) * (width * count) + (x >> 8))
                    store(right_shares, column, x & 255)
                    store(lower_shares, column, y & 255)
                for column in range(room):
                    at = uint32(offsets[column]) + index * width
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


@inlined
def _noisy(levels: Any, sigma: Any, noise: Any) -> Any:
    noisy = multiply_add(sigma, noise, to_floats(levels))
    return clipped(noisy + HALF, 255)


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


@inlined
def _shifts(field: Array, corner: int, row: int, column: int) -> Any:
    """Read the field for some pixels. The lowest bits of `corner` say where in the field the view begins."""
    y = (corner >> _FIELD_BITS) + row
    x = corner + column & _FIELD - 1
    stride = _FIELD + WIDTH
    prefetch(field, (y + 2 & _FIELD - 1) * stride + x)
    return load(field, (y & _FIELD - 1) * stride + x)


@inlined
def _between(colors: tuple, share: Any) -> Any:
    """Mix two colors by a share in 256ths. Red and blue lie far enough apart in a word to be mixed at once."""
    one, other = colors
    rest = 256 - share
    red_blue = (one & 0xFF00FF) * rest + (other & 0xFF00FF) * share + 0x800080
    green = (one & 0xFF00) * rest + (other & 0xFF00) * share + 0x8000
    return red_blue >> 8 & 0xFF00FF | green >> 8 & 0xFF00


@kernel(fastmath=True, error_model="numpy", nogil=True)
def find_transients(
    images: tuple,
    grains: tuple,
    optics: tuple,
    draw: float,
    pool: Array,
    out: Array,
) -> None:
    """Fill `out` with `d / (d + 8 + 20 * mean(d)) + noise`, where `d` is how two screens differ beyond 2 grey levels.

    `optics` is gaze and `beta`. With grains of 0 nothing has changed, and there is only the noise.
    """
    x, y, beta = optics
    height, width, _ = out.shape
    count = height * width
    change = zeros(count, float32)
    total = float32(0)
    if grains[0]:
        views = empty((2, height, width, 3), uint8)
        for index in range(2):
            grain = grains[index]
            image = images[index]
            noiseless = x / grain, y / grain, beta * grain, 0.0, 0.0
            foveate((image, image), int64(1), noiseless, pool, views[index], int64(0))
        before = views[0].reshape(-1)
        now = views[1].reshape(-1)
        for pixel in range(count):
            gap = float32(0)
            for channel in range(3 * pixel, 3 * pixel + 3):
                gap += abs(float32(before[channel]) - float32(now[channel]))
            change[pixel] = larger(gap / float32(3) - _THRESHOLD, float32(0))
            total += change[pixel]

    scale = _HALF_SATURATION + _SUPPRESSION * total / float32(count)
    noise = pool[int64(draw * _NOISE_STARTS) :]
    # A map can have more pixels than the pool has values, so it goes in parts.
    for first in range(0, count, _NOISE_STARTS):
        part = change[first : first + _NOISE_STARTS]
        levels = out.reshape(-1)[first:]
        for pixel in range(len(part)):
            value = part[pixel] / (part[pixel] + scale) + _NOISE * noise[pixel]
            value = smaller(larger(value, float32(0)), float32(1))
            levels[pixel] = int32(value * float32(255) + float32(0.5))

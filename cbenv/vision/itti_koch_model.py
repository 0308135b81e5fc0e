"""The saliency model of Itti, Koch & Niebur (1998)."""

import math
from functools import cache, partial
from typing import Any

import cv2
import numpy as np
from numpy import float32, uint8, uint16, uint32

from ..core import Array, InputError, Size
from ..core.kernels import kernel
from .images import resized, scaled_size, size_of

Pyramid = dict[int, Array]
"""Maps by level. Level n is the image halved n times."""

CENTERS = (2, 3, 4)
SURROUND_STEPS = (3, 4)

_BASE = min(CENTERS)
_TOP = max(CENTERS) + max(SURROUND_STEPS)
_SMALLEST_BASE = 128
_DARK = 0.1
_FAINTEST = 1e-4
_PEAK_FLOOR = 0.1
_GABOR_WAVELENGTH = 7.0
_GABOR_SIGMA = 2.33
_GABOR_REACH = 4


def itti_koch(image: Array, earlier: Array | None = None) -> Array:
    """Return center-surround contrast in intensity, color and orientation, as a map from 0 to 1 of the image's size.

    With the frame before, `earlier`, it includes flicker and motion. Color contrast drops its sign here, so red among
    equally vivid green does not pop out. An image under 512 pixels is enlarged, so that the coarse levels exist.
    """
    total = np.sum(conspicuities(image, earlier), axis=0)
    return full_size(total, size_of(image))


def conspicuities(image: Array, earlier: Array | None = None) -> list[Array]:
    """Return the normalised maps at level 4: intensity, color and orientation, and then any flicker and motion."""
    intensity, red_green, blue_yellow = map(pyramid, _channels(base_level(image)))
    orientation = {level: oriented_energy(values) for level, values in intensity.items()}
    maps = [
        conspicuity(intensity),
        conspicuity(red_green, blue_yellow),
        _across_directions(orientation),
    ]
    if earlier is None:
        return maps

    if earlier.shape != image.shape:
        raise InputError(f"the frames have the shapes {earlier.shape} and {image.shape}; make them the same")
    before = pyramid(_channels(base_level(earlier))[0])
    flicker = pyramid(cv2.absdiff(intensity[_BASE], before[_BASE]))
    motion = {level: motion_energy(before[level], intensity[level]) for level in before}
    return [*maps, conspicuity(flicker), _across_directions(motion)]


def motion_energy(before: Array, now: Array) -> list[Array]:
    """Return motion to the right, left, down and up: the change in time, times the gradient in space."""
    both = cv2.copyMakeBorder(before + now, 0, 1, 0, 1, cv2.BORDER_REPLICATE)
    change = before - now
    rightward = change * (both[:-1, 1:] - before - now)
    downward = change * (both[1:, :-1] - before - now)
    directions = rightward, -rightward, downward, -downward
    return [np.maximum(along, 0) for along in directions]


def _across_directions(energies: dict[int, list[Array]]) -> Array:
    """Let each of four directions compete within itself, and then sum them (eq. 7)."""
    total: Any = 0
    for direction in range(4):
        levels = {level: maps[direction] for level, maps in energies.items()}
        total += conspicuity(levels)
    return normalised(total)


def full_size(saliency: Array, size: Size) -> Array:
    """Resize a map, and scale its peak to 1."""
    peak = saliency.max() * float32(1 + 1e-6)  # So that rounding in the interpolation cannot pass 1.
    return cv2.resize(saliency / (peak or 1), size)


def base_level(image: Array) -> Array:
    """Return level 2, the finest that the model reads."""
    width, height = size_of(image)
    scale = max(1 / 4, _SMALLEST_BASE / max(width, height))
    if scale == 1 / 4 and width % 4 == height % 4 == 0:
        return _quartered(np.ascontiguousarray(image))
    size = scaled_size((width, height), scale)
    return resized(image, size, averages=scale < 1)


def pyramid(base: Array) -> Pyramid:
    # Not cv2.pyrDown, which shifts each level by half a pixel, and the coarsest by an eighth of the image.
    levels = {_BASE: base}
    for level in range(_BASE, _TOP):
        blurred = cv2.GaussianBlur(levels[level], (3, 3), 0, borderType=cv2.BORDER_REPLICATE)
        levels[level + 1] = _halved(blurred)
    return levels


def conspicuity(*pyramids: Pyramid) -> Array:
    """Sum the normalised center-surround maps of some features at level 4, and normalise the sum (eqs. 1-7)."""
    total = np.zeros_like(pyramids[0][_BASE])
    for center in CENTERS:
        if center > _BASE:
            total = _halved(total)
        for levels in pyramids:
            for step in SURROUND_STEPS:
                surround = cv2.resize(levels[center + step], size_of(total))
                _add_normalised(total, cv2.absdiff(levels[center], surround))
    return normalised(total)


def normalised(values: Array) -> Array:
    """Apply the operator N: scale to 0..1, then multiply by (1 - the mean of the other local peaks) squared."""
    total = np.zeros_like(values)
    _add_normalised(total, values)
    return total


def _add_normalised(total: Array, values: Array) -> None:
    low, high, _, _ = cv2.minMaxLoc(values)
    if high - low > _FAINTEST:  # Scaling up a flat map would make saliency out of rounding.
        _add_weighted_by_peaks(total, values, float32(low), float32(high))


@kernel(fastmath=True, _nrt=False)  # Counting references to the slices would keep the loop from being vectorised.
def _add_weighted_by_peaks(total: Array, values: Array, low: float32, high: float32) -> None:
    height, width = values.shape
    floor = low + float32(_PEAK_FLOOR) * (high - low)
    count = float32(0)
    heights = float32(0)
    highest = float32(0)
    for y in range(1, height - 1):
        # With shifted slices and no branch, the compiler vectorises the loop.
        above = values[y - 1, 1:]
        below = values[y + 1, 1:]
        left = values[y]
        middle = values[y, 1:]
        right = values[y, 2:]
        for x in range(width - 2):
            value = middle[x]
            # Strict on two sides, so that a flat top counts once.
            rises = value > max(above[x], left[x], floor)
            falls = value >= max(below[x], right[x])
            weight = float32(rises & falls)
            count += weight
            heights += weight * (value - low)
            highest += weight * float32(value == high)
    if highest:  # One of the highest is the map's own peak. Any that tie with it are among the others.
        count -= float32(1)
        heights -= high - low

    others = heights / count / (high - low) if count else 0.0
    gain = float32((1 - others) ** 2 / (high - low))
    for y in range(height):
        for x in range(width):
            total[y, x] += gain * (values[y, x] - low)


@kernel(fastmath=True, error_model="numpy")
def _channels(image: Array) -> Array:
    """Return intensity, and the two opponent colors with intensity divided out. Where it is dark, there is no hue."""
    height, width, _ = image.shape
    count = height * width
    flat = image.reshape(-1)
    brightest = 0
    for pixel in range(count):
        total = np.int32(flat[3 * pixel]) + flat[3 * pixel + 1] + flat[3 * pixel + 2]
        brightest = max(brightest, total)
    dark = float32(_DARK * brightest)

    channels = np.empty((3, count), float32)
    zero = float32(0)
    two = float32(2)
    for pixel in range(count):
        r = float32(flat[3 * pixel])
        g = float32(flat[3 * pixel + 1])
        b = float32(flat[3 * pixel + 2])
        level = r + g + b
        per_intensity = float32(3) / level if level > dark else zero
        red = max(r - (g + b) / two, zero)
        green = max(g - (r + b) / two, zero)
        blue = max(b - (r + g) / two, zero)
        yellow = max((r + g - abs(r - g)) / two - b, zero)
        channels[0, pixel] = level * float32(1 / 765)
        channels[1, pixel] = (red - green) * per_intensity
        channels[2, pixel] = (blue - yellow) * per_intensity
    return channels.reshape(3, height, width)


def oriented_energy(intensity: Array) -> list[Array]:
    """Return the magnitudes of Gabor filters at 0, 45, 90 and 135 degrees, made from separable parts."""
    # This takes the filter across, and then the filter down.
    filtered = partial(cv2.sepFilter2D, intensity, -1, borderType=cv2.BORDER_REPLICATE)
    smooth, _ = _gabor_parts(0)
    even, odd = _gabor_parts(1)
    cos, sin = _gabor_parts(math.sqrt(0.5))
    # The even filters lose their response to plain brightness.
    even = even - even.sum() * smooth
    cos_cos = filtered(cos, cos) - filtered(smooth * cos.sum() ** 2, smooth)
    sin_sin = filtered(sin, sin)
    sin_cos = filtered(sin, cos)
    cos_sin = filtered(cos, sin)
    return [
        _magnitude(filtered(smooth, even), filtered(smooth, odd)),
        _magnitude(cos_cos - sin_sin, sin_cos + cos_sin),
        _magnitude(filtered(even, smooth), filtered(odd, smooth)),
        _magnitude(cos_cos + sin_sin, sin_cos - cos_sin),
    ]


@kernel()
def _magnitude(even: Array, odd: Array) -> Array:
    # cv2.magnitude rounds differently from one memory address to another, so a seed would not fix an episode.
    return np.sqrt(even * even + odd * odd)


@cache
def _gabor_parts(frequency_share: float) -> tuple[Array, Array]:
    """Return the even and the odd part of a Gabor filter along one axis."""
    offsets = np.arange(-_GABOR_REACH, _GABOR_REACH + 1)
    envelope = np.exp(-(offsets**2) / (2 * _GABOR_SIGMA**2))
    envelope /= envelope.sum()
    wave = envelope * np.exp(2j * np.pi * frequency_share / _GABOR_WAVELENGTH * offsets)
    return wave.real.astype(float32), wave.imag.astype(float32)


@kernel()
def _quartered(image: Array) -> Array:
    """Return the mean of each 4 x 4 block, several times as fast as OpenCV does for three channels."""
    height = image.shape[0] // 4
    width = image.shape[1] // 4
    length = 12 * width
    rows = image.reshape(height, 4, length)
    means = np.empty((height, 3 * width), uint8)
    down = np.empty(length, uint16)
    across = np.empty(length, uint8)
    second = down[3:]
    third = down[6:]
    fourth = down[9:]
    for y in range(height):
        for x in range(length):
            down[x] = uint16(rows[y, 0, x]) + rows[y, 1, x] + rows[y, 2, x] + rows[y, 3, x]
        for x in range(length - 9):
            across[x] = uint16(down[x] + second[x] + third[x] + fourth[x] + 8) >> 4
        for x in range(width):
            for channel in range(3):
                means[y, uint32(3 * x + channel)] = across[uint32(12 * x + channel)]
    return means.reshape(height, width, 3)


def _halved(values: Array) -> Array:
    width, height = size_of(values)
    size = (width + 1) // 2, (height + 1) // 2
    return resized(values, size)

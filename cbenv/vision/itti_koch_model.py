"""The saliency model of Itti, Koch & Niebur (1998)."""

import math
from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np

from ..core.arguments import Size
from ..core.errors import InputError
from ..core.kernels import kernel
from .images import size_of

Pyramid = dict[int, np.ndarray]
"""Maps by level. Level n is the image halved n times."""

CENTERS = (2, 3, 4)
SURROUND_STEPS = (3, 4)

_LEVELS = range(min(CENTERS), max(CENTERS) + max(SURROUND_STEPS) + 1)
_SMALLEST_BASE = 128
_DARK = 0.1
_FAINTEST = 1e-4
_PEAK_FLOOR = 0.1
_GABOR_WAVELENGTH, _GABOR_SIGMA, _GABOR_REACH = 7.0, 2.33, 4


def itti_koch(image: np.ndarray, earlier: np.ndarray | None = None) -> np.ndarray:
    """Center-surround contrast in intensity, color and orientation, as one map from 0 to 1 of the image's size.

    With the frame before, `earlier`, it includes flicker and motion.
    """
    return full_size(np.sum(conspicuities(image, earlier), axis=0), size_of(image))


def conspicuities(image: np.ndarray, earlier: np.ndarray | None = None) -> list[np.ndarray]:
    """The normalised maps at level 4: intensity, color and orientation, and then any flicker and motion."""
    intensity, red_green, blue_yellow = map(pyramid, _channels(base_level(image)))
    maps = [
        normalised(contrast([intensity])),
        normalised(contrast([red_green, blue_yellow])),
        _across_directions({level: oriented_energy(values) for level, values in intensity.items()}),
    ]
    if earlier is None:
        return maps
    if earlier.shape != image.shape:
        raise InputError(f"the frames have the shapes {earlier.shape} and {image.shape}; make them the same")
    before = pyramid(_channels(base_level(earlier))[0])
    flicker = pyramid(cv2.absdiff(intensity[_LEVELS[0]], before[_LEVELS[0]]))
    motion = {level: motion_energy(before[level], intensity[level]) for level in _LEVELS}
    return [*maps, normalised(contrast([flicker])), _across_directions(motion)]


def motion_energy(before: np.ndarray, now: np.ndarray) -> list[np.ndarray]:
    """Motion to the right, left, down and up: the change in time, times the gradient in space."""
    past, present = (cv2.copyMakeBorder(values, 0, 1, 0, 1, cv2.BORDER_REPLICATE) for values in (before, now))
    change = now - before
    rightward = -change * (past[:-1, 1:] + present[:-1, 1:] - before - now)
    downward = -change * (past[1:, :-1] + present[1:, :-1] - before - now)
    return [np.maximum(sign * along, 0) for along in (rightward, downward) for sign in (1, -1)]


def _across_directions(energies: dict[int, list[np.ndarray]]) -> np.ndarray:
    """Each of four directions competes within itself before they are summed (eq. 7)."""
    directions = [{level: maps[direction] for level, maps in energies.items()} for direction in range(4)]
    return normalised(np.sum([normalised(contrast([levels])) for levels in directions], axis=0))


def full_size(saliency: np.ndarray, size: Size) -> np.ndarray:
    peak = saliency.max() * np.float32(1 + 1e-6)  # So that rounding in the interpolation cannot pass 1.
    return cv2.resize(saliency / peak if peak else saliency, size, interpolation=cv2.INTER_LINEAR)


def base_level(image: np.ndarray) -> np.ndarray:
    """Level 2, the finest that the model reads. A small image is enlarged, so that the coarse levels exist."""
    width, height = size_of(image)
    scale = max(1 / 4, _SMALLEST_BASE / max(width, height))
    if scale == 1 / 4 and width % 4 == height % 4 == 0:
        return _quartered(np.ascontiguousarray(image))
    size = max(1, round(scale * width)), max(1, round(scale * height))
    return cv2.resize(image, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR)


def pyramid(base: np.ndarray) -> Pyramid:
    # Not cv2.pyrDown, which shifts each level by half a pixel, and the coarsest by an eighth of the image.
    levels = {_LEVELS[0]: base}
    for level in _LEVELS[1:]:
        levels[level] = _halved(cv2.GaussianBlur(levels[level - 1], (3, 3), 0, borderType=cv2.BORDER_REPLICATE))
    return levels


def contrast(pyramids: Sequence[Pyramid]) -> np.ndarray:
    """The sum of the normalised center-surround maps of some features (eqs. 1-7), at level 4."""
    total = None
    for center in CENTERS:
        total = np.zeros_like(pyramids[0][center]) if total is None else _halved(total)
        for levels in pyramids:
            for step in SURROUND_STEPS:
                surround = cv2.resize(levels[center + step], size_of(total), interpolation=cv2.INTER_LINEAR)
                _add_normalised(total, cv2.absdiff(levels[center], surround))
    assert total is not None
    return total


def normalised(values: np.ndarray) -> np.ndarray:
    """The operator N: scale to 0..1, then multiply by (1 - the mean of the other local peaks) squared."""
    total = np.zeros_like(values)
    _add_normalised(total, values)
    return total


def _add_normalised(total: np.ndarray, values: np.ndarray) -> None:
    low, high, _, _ = cv2.minMaxLoc(values)
    if high - low > _FAINTEST:  # Scaling up a flat map would make saliency out of rounding.
        _add_weighted_by_peaks(total, values, np.float32(low), np.float32(high))


@kernel(fastmath=True)
def _add_weighted_by_peaks(total: np.ndarray, values: np.ndarray, low: np.float32, high: np.float32) -> None:
    height, width = values.shape
    floor = low + np.float32(_PEAK_FLOOR) * (high - low)
    count, heights, highest = np.float32(0), np.float32(0), np.float32(0)
    for y in range(1, height - 1):
        above, below, left, middle, right = (
            values[y - 1, 1:],
            values[y + 1, 1:],
            values[y],
            values[y, 1:],
            values[y, 2:],
        )
        for x in range(width - 2):
            value = middle[x]
            # Strict on two sides, so that a flat top counts once.
            is_peak = np.float32((value > max(above[x], left[x], floor)) & (value >= max(below[x], right[x])))
            count += is_peak
            heights += is_peak * (value - low)
            highest += is_peak * np.float32(value == high)
    if highest:  # One of the highest is the map's own peak. Any that tie with it are among the others.
        count, heights = count - np.float32(1), heights - (high - low)
    others = heights / count / (high - low) if count else 0.0
    gain = np.float32((1 - others) ** 2 / (high - low))
    for y in range(height):
        for x in range(width):
            total[y, x] += gain * (values[y, x] - low)


@kernel(fastmath=True, error_model="numpy")
def _channels(image: np.ndarray) -> np.ndarray:
    """Intensity, and the two opponent colors with intensity divided out. Where it is dark, there is no hue."""
    height, width, _ = image.shape
    flat, zero, two = image.reshape(-1), np.float32(0), np.float32(2)
    channels = np.empty((3, height * width), np.float32)
    intensity, red_green, blue_yellow = channels[0], channels[1], channels[2]
    brightest = 0
    for pixel in range(height * width):
        brightest = max(brightest, np.int32(flat[3 * pixel]) + flat[3 * pixel + 1] + flat[3 * pixel + 2])
    dark = np.float32(_DARK * brightest)
    for pixel in range(height * width):
        r, g, b = np.float32(flat[3 * pixel]), np.float32(flat[3 * pixel + 1]), np.float32(flat[3 * pixel + 2])
        per_intensity = np.float32(3) / (r + g + b) if r + g + b > dark else zero
        red, green = max(r - (g + b) / two, zero), max(g - (r + b) / two, zero)
        blue, yellow = max(b - (r + g) / two, zero), max((r + g - abs(r - g)) / two - b, zero)
        intensity[pixel] = (r + g + b) * np.float32(1 / 765)
        red_green[pixel], blue_yellow[pixel] = (red - green) * per_intensity, (blue - yellow) * per_intensity
    return channels.reshape(3, height, width)


def oriented_energy(intensity: np.ndarray) -> list[np.ndarray]:
    """The magnitudes of Gabor filters at 0, 45, 90 and 135 degrees, from separable parts."""

    def filtered(across: np.ndarray, down: np.ndarray) -> np.ndarray:
        return cv2.sepFilter2D(intensity, -1, across, down, borderType=cv2.BORDER_REPLICATE)

    (smooth, _), (even, odd), (cos, sin) = (_gabor_parts(share) for share in (0, 1, math.sqrt(0.5)))
    # The even filters lose their response to plain brightness.
    even = even - even.sum() * smooth
    cos_cos = filtered(cos, cos) - filtered(smooth * cos.sum() ** 2, smooth)
    sin_sin, sin_cos, cos_sin = filtered(sin, sin), filtered(sin, cos), filtered(cos, sin)
    return [
        _magnitude(filtered(smooth, even), filtered(smooth, odd)),
        _magnitude(cos_cos - sin_sin, sin_cos + cos_sin),
        _magnitude(filtered(even, smooth), filtered(odd, smooth)),
        _magnitude(cos_cos + sin_sin, sin_cos - cos_sin),
    ]


@kernel()
def _magnitude(even: np.ndarray, odd: np.ndarray) -> np.ndarray:
    # cv2.magnitude rounds differently from one memory address to another, so a seed would not fix an episode.
    return np.sqrt(even * even + odd * odd)


@cache
def _gabor_parts(frequency_share: float) -> tuple[np.ndarray, np.ndarray]:
    offsets = np.arange(-_GABOR_REACH, _GABOR_REACH + 1)
    envelope = np.exp(-(offsets**2) / (2 * _GABOR_SIGMA**2))
    wave = envelope / envelope.sum() * np.exp(2j * np.pi * frequency_share / _GABOR_WAVELENGTH * offsets)
    return wave.real.astype(np.float32), wave.imag.astype(np.float32)


@kernel()
def _quartered(image: np.ndarray) -> np.ndarray:
    """The mean of each 4 x 4 block, several times as fast as OpenCV gives it for three channels."""
    height, width = image.shape[0] // 4, image.shape[1] // 4
    rows, means = image.reshape(4 * height, 12 * width), np.empty((height, 3 * width), np.uint8)
    down, across = np.empty(12 * width, np.uint16), np.empty(12 * width, np.uint8)
    second, third, fourth = down[3:], down[6:], down[9:]
    for y in range(height):
        for x in range(12 * width):
            down[x] = np.uint16(rows[4 * y, x]) + rows[4 * y + 1, x] + rows[4 * y + 2, x] + rows[4 * y + 3, x]
        for x in range(12 * width - 9):
            across[x] = np.uint16(down[x] + second[x] + third[x] + fourth[x] + 8) >> 4
        for x in range(width):
            for channel in range(3):
                means[y, np.uint32(3 * x + channel)] = across[np.uint32(12 * x + channel)]
    return means.reshape(height, width, 3)


def _halved(values: np.ndarray) -> np.ndarray:
    width, height = size_of(values)
    return cv2.resize(values, ((width + 1) // 2, (height + 1) // 2), interpolation=cv2.INTER_AREA)

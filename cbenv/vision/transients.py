"""Sudden changes, which people see at once anywhere in the field, unless everything changes (Rensink et al. 1997)."""

import numpy as np

from ..core import Array
from ..core.kernels import kernel
from ..core.lanes import larger, smaller
from ..core.memory import empty, zeros
from .foveation import foveate

f4 = np.float32

_THRESHOLD = f4(2)
_HALF_SATURATION = f4(8)
_SUPPRESSION = f4(20)
_NOISE = f4(0.05)
_NOISE_STARTS = 2**15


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
    change = zeros(count, f4)
    total = f4(0)
    if grains[0]:
        views = empty((2, height, width, 3), np.uint8)
        for index in range(2):
            grain = grains[index]
            image = images[index]
            noiseless = x / grain, y / grain, beta * grain, 0.0, 0.0
            foveate((image, image), np.int64(1), noiseless, pool, views[index], np.int64(0))
        before = views[0].reshape(-1)
        now = views[1].reshape(-1)
        for pixel in range(count):
            gap = f4(0)
            for channel in range(3 * pixel, 3 * pixel + 3):
                gap += abs(f4(before[channel]) - f4(now[channel]))
            change[pixel] = larger(gap / f4(3) - _THRESHOLD, f4(0))
            total += change[pixel]

    scale = _HALF_SATURATION + _SUPPRESSION * total / f4(count)
    noise = pool[np.int64(draw * _NOISE_STARTS) :]
    # A map can have more pixels than the pool has values, so it goes in parts.
    for first in range(0, count, _NOISE_STARTS):
        part = change[first : first + _NOISE_STARTS]
        levels = out.reshape(-1)[first:]
        for pixel in range(len(part)):
            value = part[pixel] / (part[pixel] + scale) + _NOISE * noise[pixel]
            value = smaller(larger(value, f4(0)), f4(1))
            levels[pixel] = np.int32(value * f4(255) + f4(0.5))

"""Sudden changes, which people see at once anywhere in the field, unless everything changes (Rensink et al. 1997)."""

import numpy as np

from ..core.kernels import kernel
from ..core.lanes import larger, smaller
from ..core.memory import empty
from .foveation import foveate

f4 = np.float32

_THRESHOLD, _HALF_SATURATION, _SUPPRESSION, _NOISE = f4(2), f4(8), f4(20), f4(0.05)
_NOISE_STARTS = 2**15


@kernel(fastmath=True, error_model="numpy", nogil=True)
def find_transients(
    images: tuple, grains: tuple, optics: tuple, draw: float, pool: np.ndarray, out: np.ndarray
) -> None:
    """`t = d / (d + 8 + 20 * mean(d)) + noise`, where `d` is how two screens differ beyond 2 grey levels.

    `optics` is gaze and `beta`. With grains of 0 nothing has changed, and there is only the noise.
    """
    (x, y, beta), (height, width, _), flat = optics, out.shape, out.reshape(-1)
    change, total = empty(len(flat), f4), f4(0)
    change[:] = 0
    if grains[0]:
        views = empty((2, height, width, 3), np.uint8)
        for index in range(2):
            grain, both = grains[index], (images[index], images[index])
            foveate(both, np.int64(1), (x / grain, y / grain, beta * grain, 0.0, 0.0), pool, views[index], np.int64(0))
        before, now = views[0].reshape(-1), views[1].reshape(-1)
        for pixel in range(len(flat)):
            gap = f4(0)
            for channel in range(3 * pixel, 3 * pixel + 3):
                gap += abs(f4(before[channel]) - f4(now[channel]))
            change[pixel] = larger(gap / f4(3) - _THRESHOLD, f4(0))
            total += change[pixel]
    scale, start = _HALF_SATURATION + _SUPPRESSION * total / f4(len(flat)), np.int64(draw * _NOISE_STARTS)
    for first in range(0, len(flat), _NOISE_STARTS):
        noise, own, levels = pool[start:], change[first : first + _NOISE_STARTS], flat[first:]
        for pixel in range(len(own)):
            value = own[pixel] / (own[pixel] + scale) + _NOISE * noise[pixel]
            levels[pixel] = np.int32(smaller(larger(value, f4(0)), f4(1)) * f4(255) + f4(0.5))

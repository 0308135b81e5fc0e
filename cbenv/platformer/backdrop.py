"""The sky, clouds, mountains and woods, which scroll more slowly than the level."""

from functools import cache

import numpy as np

from .physics import VIEW
from .sprites import INDEX

PERIOD = 640

_CLOUDS = ((70, 44, 11), (250, 74, 8), (390, 36, 13), (560, 62, 9))
"""The x, y and size of each."""
_PUFFS = ((-1.5, 0.3, 0.7), (-0.5, -0.2, 1), (0.7, 0, 0.85), (1.7, 0.35, 0.6))
"""The x, y and radius of each disc of a cloud, in units of its size."""


@cache
def layers() -> tuple[tuple[np.ndarray, int, int], ...]:
    """Return the layers, far to near: a repeating picture, its top, and the pixels of travel that move it by one."""
    x, y = np.meshgrid(np.arange(PERIOD), np.arange(VIEW[1]))
    turn = 2 * np.pi * x / PERIOD

    # A checkered seam softens the edge of each band of sky.
    sky = INDEX["1"] + np.minimum((y + 3 * ((x + y) % 2)) // 40, 3)
    for cloud_x, cloud_y, size in _CLOUDS:
        for dx, dy, radius in _PUFFS:
            puff = np.hypot(x - cloud_x - dx * size, y - cloud_y - dy * size) < radius * size
            sky[puff & (y < cloud_y + 0.7 * size)] = INDEX["5"]

    ridge = 150 - 46 * _zigzag(4 * turn) - 22 * _zigzag(7 * turn + 1) + 8 * _zigzag(17 * turn)
    snow = y < 106 + 4 * _zigzag(50 * turn)
    mountains = np.where(y >= ridge, np.where(snow, INDEX["7"], INDEX["6"]), 0)

    hills = 176 + 12 * np.sin(3 * turn) + 7 * np.sin(5 * turn + 2)
    firs = hills + 26 - 24 * _zigzag(40 * turn) * (np.sin(4 * turn + 1) + 0.6).clip(0, 1)
    woods = np.select([y >= firs, y >= hills], [INDEX["9"], INDEX["8"]])

    found = []
    for picture, slowness in ((sky, 8), (mountains, 4), (woods, 2)):
        top = int(picture.any(axis=1).argmax())
        wrapped = np.hstack([picture, picture[:, : VIEW[0]]])
        found.append((wrapped[top:].astype(np.uint8), top, slowness))
    return tuple(found)


def _zigzag(angle: np.ndarray) -> np.ndarray:
    return np.abs(angle / np.pi % 2 - 1)

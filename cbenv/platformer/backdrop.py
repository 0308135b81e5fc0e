"""The sky, clouds, mountains and woods, which scroll more slowly than the level."""

from functools import cache

import numpy as np

from ..core import Array
from .physics import VIEW
from .sprites import INDEX

PERIOD = 640

_CLOUDS = (  # x, y and size
    (70, 44, 11),
    (250, 74, 8),
    (390, 36, 13),
    (560, 62, 9),
)
_PUFFS = (  # The x, y and radius of each disc of a cloud, in units of its size.
    (-1.5, 0.3, 0.7),
    (-0.5, -0.2, 1),
    (0.7, 0, 0.85),
    (1.7, 0.35, 0.6),
)


@cache
def layers() -> tuple:
    """Return the layers, far to near: a repeating picture, its top, and the pixels of travel that move it by one."""
    x, y = np.meshgrid(np.arange(PERIOD), np.arange(VIEW[1]))
    turn = 2 * np.pi * x / PERIOD

    checkers = (x + y) % 2  # They soften the edge of each band of sky.
    band = (y + 3 * checkers) // 40
    sky = INDEX["1"] + np.minimum(band, 3)
    for cloud_x, cloud_y, size in _CLOUDS:
        above_its_base = y < cloud_y + 0.7 * size
        for dx, dy, radius in _PUFFS:
            distance = np.hypot(x - cloud_x - dx * size, y - cloud_y - dy * size)
            sky[above_its_base & (distance < radius * size)] = INDEX["5"]

    ridge = 150 - 46 * _zigzag(4 * turn)
    ridge -= 22 * _zigzag(7 * turn + 1)
    ridge += 8 * _zigzag(17 * turn)
    snow_line = 106 + 4 * _zigzag(50 * turn)
    mountains = np.where(y < snow_line, INDEX["7"], INDEX["6"])
    mountains[y < ridge] = 0

    hills = 176 + 12 * np.sin(3 * turn)
    hills += 7 * np.sin(5 * turn + 2)
    growth = np.sin(4 * turn + 1) + 0.6
    firs = hills + 26 - 24 * _zigzag(40 * turn) * growth.clip(0, 1)
    woods = np.where(y >= hills, INDEX["8"], 0)
    woods[y >= firs] = INDEX["9"]
    return _layer(sky, 8), _layer(mountains, 4), _layer(woods, 2)


def _layer(picture: Array, slowness: int) -> tuple:
    """Cut off a picture's clear rows, and repeat enough of it that any view is in one piece."""
    top = int(picture.any(axis=1).argmax())
    wrapped = np.hstack([picture, picture[:, : VIEW[0]]])
    return wrapped[top:].astype(np.uint8), top, slowness


def _zigzag(angle: Array) -> Array:
    return np.abs(angle / np.pi % 2 - 1)

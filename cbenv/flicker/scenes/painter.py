"""Painting generated objects onto an image."""

import math

import numpy as np
from numba import njit

OBJECT = np.dtype(
    [
        ("x", "f4"),
        ("y", "f4"),
        ("radius", "f4"),
        ("angle", "f4"),
        ("shape", "i4"),
        ("pattern", "i4"),
        ("color", "f4", 3),
        ("accent", "f4", 3),
    ]
)
SHADOW_PX = 3
_SHADOW_DEPTH = 0.22


@njit(cache=True)
def paint_hills(image: np.ndarray, skylines: np.ndarray, colors: np.ndarray) -> None:
    """Fill the image with bands. Band `i` starts at `skylines[i, x]`, and each lies in front of the one before."""
    height, width, _ = image.shape
    bands = np.zeros(width, np.int64)
    for y in range(height):
        for x in range(width):
            while bands[x] + 1 < len(skylines) and skylines[bands[x] + 1, x] <= y:
                bands[x] += 1
            band = bands[x]
            edge = min(y - skylines[band, x], 1.0) if band else 1.0
            for channel in range(3):
                behind = colors[max(band - 1, 0), channel]
                image[y, x, channel] = behind + edge * (colors[band, channel] - behind)


@njit(cache=True, fastmath=True, inline="always")
def _cover(stencil: np.ndarray, u: float, v: float, sharpness: float) -> float:
    """How much of the pixel at (u, v) in the object's frame the stencil covers."""
    if abs(u) >= 0.999 or abs(v) >= 0.999:
        return 0.0
    half = len(stencil) / 2
    return min(max(0.5 - stencil[int((v + 1) * half), int((u + 1) * half)] * sharpness, 0.0), 1.0)


@njit(cache=True, fastmath=True)
def paint_objects(
    image: np.ndarray, left: int, top: int, objects: np.ndarray, shapes: np.ndarray, patterns: np.ndarray
) -> None:
    """Paint objects, first to last, on an image whose corner is at (left, top) in the scene."""
    height, width, _ = image.shape
    for item in objects:
        if item.radius == 0:
            continue
        shape, pattern, color, accent = shapes[item.shape], patterns[item.pattern], item.color, item.accent
        cos, sin = math.cos(item.angle) / item.radius, math.sin(item.angle) / item.radius
        shadow_u, shadow_v = SHADOW_PX * (cos + sin) / 2, SHADOW_PX * (cos - sin) / 2
        reach = item.radius + SHADOW_PX
        for y in range(max(int(item.y - reach), top), min(int(item.y + reach) + 1, top + height)):
            for x in range(max(int(item.x - reach), left), min(int(item.x + reach) + 1, left + width)):
                dx, dy = x + 0.5 - item.x, y + 0.5 - item.y
                u, v = dx * cos + dy * sin, dy * cos - dx * sin
                body = _cover(shape, u, v, item.radius)
                shadow = 0.0 if body == 1 else _cover(shape, u - shadow_u, v - shadow_v, item.radius / SHADOW_PX)
                if body == 0 and shadow == 0:
                    continue
                marking = _cover(pattern, u, v, item.radius)
                for channel in range(3):
                    under = image[y - top, x - left, channel] * (1 - _SHADOW_DEPTH * shadow)
                    paint = color[channel] + marking * (accent[channel] - color[channel])
                    image[y - top, x - left, channel] = under + body * (paint - under) + 0.5

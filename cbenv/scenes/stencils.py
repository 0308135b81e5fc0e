"""The shapes and surface patterns of generated objects, as signed distances over the square from -1 to 1."""

from functools import cache

import cv2
import numpy as np

from ..core import Array

SIDE = 160
LEVELS_A_RADIUS = 256
SHAPES = 12
PATTERNS = 7
SOLID_SHAPES = (0, 2, 4, 6)
"""The disc, the rounded square, the hexagon and the rosette, which fill most of their boxes."""
_FINE = 2 * SIDE


@cache
def stencils(grain: int = 1) -> tuple[Array, Array]:
    """Return the shapes and the patterns. Each is a flat int8 array that is negative inside, and largest at its rim.

    They are `SIDE // grain` wide, since smaller ones stay in the processor's cache.
    """
    centers = (np.arange(_FINE) + 0.5) * 2 / _FINE - 1
    x, y = np.meshgrid(centers, centers)
    radius = np.hypot(x, y)
    angle = np.arctan2(y, x)

    def polygon(sides: int, bend: float = 0) -> Array:
        """Return how far out each point lies toward the nearest side. A `bend` folds the sides inward."""
        half = np.pi / sides
        return radius * np.cos(abs(angle % (2 * half) - half) + bend)

    flower = 0.45 + 0.5 * abs(np.cos(2.5 * angle)) ** 0.6
    rosette = 0.7 + 0.2 * abs(np.cos(5 * angle)) ** 0.7
    heart_y = 1.25 * y + 0.22 - 0.75 * np.sqrt(abs(x))
    fish_body = np.hypot(x + 0.22, 1.5 * y) < 0.68
    fish_tail = (x < 0.84) & (abs(y) < 0.75 * (x - 0.28))
    shapes = [
        radius < 0.8,  # disc
        (radius < 0.85) & (radius > 0.36),  # ring
        abs(x) ** 5 + abs(y) ** 5 < 0.7**5,  # rounded square
        (polygon(3) < 0.55) & (radius < 0.95),  # triangle
        polygon(6) < 0.88 * np.cos(np.pi / 6),  # hexagon
        radius < flower,
        radius < rosette,
        polygon(5, bend=0.42) < 0.47,  # star
        np.hypot(x, abs(y) + 0.62) < 1.13,  # leaf
        (radius < 0.88) & (np.hypot(x - 0.52, y) > 0.6),  # crescent
        x**2 + heart_y**2 < 0.62,
        fish_body | fish_tail,
    ]
    patterns = [
        radius < 0.02,
        np.sin(11 * x) > 0.35,
        np.hypot(x % 0.44 - 0.22, y % 0.44 - 0.22) < 0.11,
        np.sin(15 * radius) > 0.4,
        np.sin(12 * (x + 0.7 * abs(y))) > 0.5,
        (np.sin(8 * angle) > 0.45) & (radius > 0.2),
        radius < 0.32,
    ]
    levels = np.stack([_distance(inside, SIDE // grain) for inside in shapes + patterns])
    return levels[:SHAPES], levels[SHAPES:]


def _distance(inside: Array, side: int) -> Array:
    """Turn a fine mask into a stencil that is `side` wide."""
    outward = cv2.distanceTransform(np.uint8(~inside), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    inward = cv2.distanceTransform(np.uint8(inside), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    radii = (outward - inward) * np.float32(2 / _FINE)
    radii = cv2.resize(radii, (side, side), interpolation=cv2.INTER_AREA)
    levels = np.rint(LEVELS_A_RADIUS * radii).clip(-127, 127).astype(np.int8)
    levels[[0, -1]] = 127
    levels[:, [0, -1]] = 127
    return levels.ravel()

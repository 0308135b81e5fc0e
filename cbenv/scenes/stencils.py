"""The shapes and surface patterns of generated objects, as signed distances over the square from -1 to 1."""

from functools import cache

import cv2
import numpy as np

SIDE = 160
LEVELS_A_RADIUS = 256
SHAPES = 12
PATTERNS = 7
_FINE = 2 * SIDE


@cache
def stencils(grain: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Return the shapes and the patterns. Each is a flat int8 array that is negative inside, and largest at its rim.

    They are `SIDE // grain` wide, since smaller ones stay in the processor's cache.
    """
    centers = (np.arange(_FINE) + 0.5) * 2 / _FINE - 1
    x, y = np.meshgrid(centers, centers)
    radius = np.hypot(x, y)
    angle = np.arctan2(y, x)

    def polygon(sides: int) -> np.ndarray:
        half = np.pi / sides
        return radius * np.cos(angle % (2 * half) - half) / np.cos(half)

    shapes = [
        radius < 0.8,
        (radius < 0.85) & (radius > 0.36),
        np.abs(x) ** 5 + np.abs(y) ** 5 < 0.7**5,
        (polygon(3) < 1.1) & (radius < 0.95),
        polygon(6) < 0.88,
        radius < 0.45 + 0.5 * np.abs(np.cos(2.5 * angle)) ** 0.6,  # flower
        radius < 0.7 + 0.2 * np.abs(np.cos(5 * angle)) ** 0.7,  # rosette
        radius * np.cos(np.abs(angle % (2 * np.pi / 5) - np.pi / 5) + 0.42) < 0.47,  # star
        np.hypot(x, np.abs(y) + 0.62) < 1.13,  # leaf
        (radius < 0.88) & (np.hypot(x - 0.52, y) > 0.6),  # crescent
        (x**2 + (1.25 * y + 0.22 - 0.75 * np.sqrt(np.abs(x))) ** 2) < 0.62,  # heart
        (np.hypot(x + 0.22, 1.5 * y) < 0.68) | ((x > 0.25) & (x < 0.84) & (np.abs(y) < 0.75 * (x - 0.28))),  # fish
    ]
    patterns = [
        radius < 0.02,
        np.sin(11 * x) > 0.35,
        np.hypot(x % 0.44 - 0.22, y % 0.44 - 0.22) < 0.11,
        np.sin(15 * radius) > 0.4,
        np.sin(12 * (x + 0.7 * np.abs(y))) > 0.5,
        (np.sin(8 * angle) > 0.45) & (radius > 0.2),
        radius < 0.32,
    ]
    levels = np.stack([_distance(inside, SIDE // grain) for inside in shapes + patterns])
    return levels[:SHAPES], levels[SHAPES:]


def _distance(inside: np.ndarray, side: int) -> np.ndarray:
    """Turn a fine mask into a stencil that is `side` wide."""
    outward = cv2.distanceTransform(np.uint8(~inside), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    inward = cv2.distanceTransform(np.uint8(inside), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    radii = (outward - inward) * np.float32(2 / _FINE)
    radii = cv2.resize(radii, (side, side), interpolation=cv2.INTER_AREA)
    levels = np.rint(LEVELS_A_RADIUS * radii).clip(-127, 127).astype(np.int8)
    levels[[0, -1]] = 127
    levels[:, [0, -1]] = 127
    return levels.ravel()

"""The fixed first stage of border ownership: edges at four orientations."""

import cv2
import numpy as np

from cbenv.core import Array

NORMALS = np.exp(1j * np.radians([0, 45, 90, 135]))
"""The direction across each orientation's edge, as x + iy. The first is a vertical edge's."""

_TUNING = 8
_STEP_SLOPE = 3.2
"""What the Sobel filter gives for a step of 1 at its worst placing, so that any such edge reaches 1."""


def gradient(image: Array) -> Array:
    """Return the slope at each pixel as x + iy, pointing from dark to light."""
    image = np.asarray(image, np.float32)
    dx = cv2.Sobel(image, -1, 1, 0, borderType=cv2.BORDER_REPLICATE)
    dy = cv2.Sobel(image, -1, 0, 1, borderType=cv2.BORDER_REPLICATE)
    return (dx + 1j * dy) / _STEP_SLOPE


def oriented_edges(image: Array) -> Array:
    """Return the edges' strengths from 0 to 1, as (height, width, 4). They do not tell which side is the lighter."""
    slopes = gradient(image)
    is_edge = slopes != 0
    slope = slopes[is_edge][:, None]
    strength = abs(slope)
    cosines = (slope * NORMALS.conj()).real / strength

    edges = np.zeros((*slopes.shape, len(NORMALS)), np.float32)
    edges[is_edge] = np.minimum(strength, 1) * cosines**_TUNING
    return edges

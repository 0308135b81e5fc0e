"""The fixed first stage of border ownership: edges at four orientations."""

import cv2
import numpy as np

NORMALS = np.exp(1j * np.radians([0, 45, 90, 135]))
"""Across each orientation's edge, as x + iy. The first is a vertical edge."""

_TUNING = 8
_STEP_SLOPE = 3.2
"""What the Sobel filter gives for a step of 1 at its worst placing, so that any such edge reaches 1."""


def gradient(image: np.ndarray) -> np.ndarray:
    """As x + iy, pointing from dark to light."""
    dx, dy = (cv2.Sobel(image, cv2.CV_32F, *order, borderType=cv2.BORDER_REPLICATE) for order in ((1, 0), (0, 1)))
    return (dx + 1j * dy) / _STEP_SLOPE


def oriented_edges(image: np.ndarray) -> np.ndarray:
    """(height, width, 4), from 0 to 1. They do not tell which side is the lighter."""
    slope = gradient(np.asarray(image, np.float32))
    edges, found = np.zeros((*slope.shape, len(NORMALS)), np.float32), slope != 0
    strength = np.abs(slope[found])[:, None]
    edges[found] = np.minimum(strength, 1) * ((slope[found][:, None] * NORMALS.conj()).real / strength) ** _TUNING
    return edges

"""The small convolutional model of gaze, in NumPy. The plug-in that fits it needs torch."""

from collections.abc import Mapping

import numpy as np
from scipy.special import softmax

from ..vision.convolution import convolve

Network = Mapping[str, np.ndarray]

DILATIONS = (1, 2, 4)
PLANE_LEVELS = 24
"""A value of the planes that the network reads as 1."""


def chances(network: Network, planes: np.ndarray) -> np.ndarray:
    """For each frame's planes, the chance of gaze in each cell."""
    return np.array([softmax(_logits(network, own.astype(np.float32) / PLANE_LEVELS)) for own in planes])


def _logits(network: Network, planes: np.ndarray) -> np.ndarray:
    hidden = convolve(network, "first", np.pad(planes, [(1, 1), (1, 1), (0, 0)]), stride=2).clip(0)
    for index, dilation in enumerate(DILATIONS):
        hidden = hidden + convolve(network, f"around.{index}", hidden, dilation=dilation).clip(0)
    return convolve(network, "out", hidden)[..., 0]

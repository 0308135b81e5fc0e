"""The small convolutional model of gaze, in NumPy. The plug-in that fits it needs torch."""

from collections.abc import Mapping

import cv2
import numpy as np
from scipy.special import softmax

from ..core.kernels import kernel
from ..vision.convolution import convolve

Network = Mapping[str, np.ndarray]

DILATIONS = (1, 2, 4)
PLANE_LEVELS = 24
"""A value of the planes that the network reads as 1."""


def probabilities(network: Network, planes: np.ndarray) -> np.ndarray:
    """For each frame's planes, the probability of gaze in each cell."""
    return np.array([softmax(_logits(network, own)) for own in planes])


def _logits(network: Network, planes: np.ndarray) -> np.ndarray:
    padded = cv2.copyMakeBorder(planes, 1, 1, 1, 1, cv2.BORDER_CONSTANT) * np.float32(1 / PLANE_LEVELS)
    first = convolve(network, "first", padded, stride=2)
    # Each channel is one line. A row's left margin is also the right margin of the row above.
    (rows, columns, channels), margin = first.shape, max(DILATIONS)
    hidden = np.zeros((channels, rows + 2 * margin + 1, margin + columns), np.float32)
    inside = hidden[:, margin : margin + rows, margin:]
    np.maximum(first.transpose(2, 0, 1), 0, out=inside)
    for index, dilation in enumerate(DILATIONS):
        weights, bias = (network[f"around.{index}.{part}"] for part in ("weight", "bias"))
        if weights.shape != (channels, channels, 3, 3) or bias.shape != (channels,):
            raise ValueError("the layers do not fit together")  # The kernel checks no bounds.
        _add_residual(hidden, weights.astype(np.float32), bias.astype(np.float32), dilation, margin)
    return np.einsum("c,cyx->yx", network["out.weight"].ravel(), inside) + network["out.bias"]


@kernel(fastmath=True)
def _add_residual(hidden: np.ndarray, weights: np.ndarray, bias: np.ndarray, dilation: int, margin: int) -> None:
    """hidden += relu(convolution). It runs at every step of a game, in under half of NumPy's time."""
    channels, height, width = hidden.shape
    lines, start, count = hidden.reshape(channels, -1), margin * width + margin, (height - 2 * margin - 1) * width
    sums = np.zeros((channels, count), np.float32)
    for target in range(channels):
        total = sums[target]
        for source in range(channels):
            (a, b, c), (d, e, f), (g, h, i) = weights[target, source]
            above = lines[source, start - dilation * width - dilation :]
            level, below = above[dilation * width :], above[2 * dilation * width :]
            one, two = np.uint64(dilation), np.uint64(2 * dilation)
            for n in range(np.uint64(count)):
                total[n] += (
                    (a * above[n] + b * above[n + one] + c * above[n + two])
                    + (d * level[n] + e * level[n + one] + f * level[n + two])
                    + (g * below[n] + h * below[n + one] + i * below[n + two])
                )
    for target in range(channels):
        for row in range(count // width):
            cells, gains = lines[target, start + row * width :], sums[target, row * width :]
            for column in range(width - margin):
                cells[column] += max(gains[column] + bias[target], np.float32(0))

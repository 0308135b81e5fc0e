"""The small convolutional model of gaze, in NumPy. `cbenv_agents.game_gaze` fits it, with torch.

A strided convolution is followed by three dilated residual ones, and a weighted sum of the channels gives the logits.
It has no weights for places, and so cannot memorise a level.
"""

from collections.abc import Mapping

import cv2
import numpy as np
from numpy import float32, uint64
from scipy.special import softmax

from ..core import Array
from ..core.kernels import kernel
from ..vision.convolution import convolve

Network = Mapping[str, Array]
"""The weights, under torch's names."""

DILATIONS = (1, 2, 4)
PLANE_LEVELS = 24
"""The input value that the network reads as 1."""

_MARGIN = max(DILATIONS)


def probabilities(network: Network, frames: Array) -> Array:
    """Return the probability of gaze in each cell, from each frame's input channels."""
    return np.array([softmax(_logits(network, frame)) for frame in frames])


def _logits(network: Network, frame: Array) -> Array:
    padded = cv2.copyMakeBorder(frame, 1, 1, 1, 1, cv2.BORDER_CONSTANT)
    scaled = padded * float32(1 / PLANE_LEVELS)
    first = convolve(network, "first", scaled, stride=2)

    # The kernel reads each channel as one line, so a row's left margin is also the right margin of the row above.
    rows, columns, channels = first.shape
    shape = (channels, rows + 2 * _MARGIN + 1, _MARGIN + columns)
    hidden = np.zeros(shape, float32)
    inside = hidden[:, _MARGIN : _MARGIN + rows, _MARGIN:]
    np.maximum(first.transpose(2, 0, 1), 0, out=inside)

    for index, dilation in enumerate(DILATIONS):
        weights = network[f"around.{index}.weight"].astype(float32)
        bias = network[f"around.{index}.bias"].astype(float32)
        if weights.shape != (channels, channels, 3, 3) or bias.shape != (channels,):
            raise ValueError("the layers do not fit together")  # The kernel checks no bounds.
        _add_residual(hidden, weights, bias, dilation)
    logits = np.einsum("c,cyx->yx", network["out.weight"].ravel(), inside)
    return logits + network["out.bias"]


@kernel(fastmath=True)
def _add_residual(hidden: Array, weights: Array, bias: Array, dilation: int) -> None:
    """Do `hidden += relu(convolution)`. It runs at every step of a game, in under half of NumPy's time."""
    channels, height, width = hidden.shape
    lines = hidden.reshape(channels, -1)
    start = _MARGIN * width + _MARGIN
    rows = height - 2 * _MARGIN - 1
    down = dilation * width
    # Unsigned indices need no check for wrapping around, so the inner loop vectorises.
    middle = uint64(dilation)
    right = uint64(2 * dilation)

    sums = np.zeros((channels, rows * width), float32)
    for target, total in enumerate(sums):
        for source in range(channels):
            (a, b, c), (d, e, f), (g, h, i) = weights[target, source]
            above = lines[source, start - down - dilation :]
            level = above[down:]
            below = level[down:]
            for n in range(uint64(len(total))):
                total[n] += (
                    (a * above[n] + b * above[n + middle] + c * above[n + right])
                    + (d * level[n] + e * level[n + middle] + f * level[n + right])
                    + (g * below[n] + h * below[n + middle] + i * below[n + right])
                )

    for target in range(channels):
        for row in range(rows):
            cells = lines[target, start + row * width :]
            gains = sums[target, row * width :]
            for column in range(width - _MARGIN):
                cells[column] += max(gains[column] + bias[target], float32(0))

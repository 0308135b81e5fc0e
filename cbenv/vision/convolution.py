"""Convolutions as matrix products: a trained layer without torch, and a Gaussian blur."""

from collections.abc import Mapping

import numpy as np

from ..core import Array


def convolve(
    weights: Mapping[str, Array],
    name: str,
    image: Array,
    stride: int = 1,
    dilation: int = 1,
) -> Array:
    """Apply the layer `name` to an image whose channels come last.

    `weights` has torch's names and shapes. Only a stride of 1 pads, so that the result keeps the image's size.
    """
    kernel = weights[f"{name}.weight"]
    side = kernel.shape[-1]
    span = (side - 1) * dilation + 1
    margin = span // 2 if stride == 1 else 0
    height, width, channels = image.shape
    padded = np.ascontiguousarray(image)
    if margin:
        shape = height + 2 * margin, width + 2 * margin, channels
        padded = np.zeros(shape, image.dtype)
        padded[margin:-margin, margin:-margin] = image

    # With the channels innermost, the patches are copied in runs, which takes a fraction of the time.
    grid = [(length - span) // stride + 1 for length in padded.shape[:2]]
    down, across, item = padded.strides
    strides = stride * down, stride * across, dilation * down, dilation * across, item
    patches = np.ndarray(
        (*grid, side, side, channels),
        padded.dtype,
        buffer=padded,
        strides=strides,
    )

    filters = kernel.transpose(2, 3, 1, 0).reshape(-1, len(kernel))
    bias = weights.get(f"{name}.bias", 0)
    result = patches.reshape(-1, len(filters)) @ filters + bias
    return result.reshape(*grid, -1)


def gaussian_matrix(side: int, sigma: float) -> Array:
    """Return the matrix that blurs one axis of `side` cells. Its weights have a peak of 1."""
    cells = np.arange(side)
    distances = cells - cells[:, None]
    exponents = -(distances**2) / (2 * sigma**2)
    return np.exp(exponents.clip(-30))

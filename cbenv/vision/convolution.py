"""A trained convolutional layer, without torch."""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def convolve(
    weights: Mapping[str, np.ndarray], name: str, image: np.ndarray, stride: int = 1, dilation: int = 1
) -> np.ndarray:
    """`weights` has torch's names and shapes, and `image` its channels last. Only a stride of 1 pads."""
    kernel = weights[f"{name}.weight"]
    span = (kernel.shape[-1] - 1) * dilation + 1
    margin = span // 2 if stride == 1 else 0
    windows = sliding_window_view(np.pad(image, [(margin, margin)] * 2 + [(0, 0)]), (span, span), (0, 1))
    patches = windows[::stride, ::stride, :, ::dilation, ::dilation]
    return np.tensordot(patches, kernel, ([2, 3, 4], [1, 2, 3])) + weights.get(f"{name}.bias", 0)

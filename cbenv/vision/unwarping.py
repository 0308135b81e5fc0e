"""A retinal image as a picture of the display: sharp at gaze, and blurred away from it."""

import cv2
import numpy as np
from numpy import float32, int64, uint8

from ..core import Array, Point, Size
from ..core.kernels import empty, kernel, larger, smaller, zeros
from .retina import Retina

NOISE_LEFT = 10.0
"""In grey levels. Where the retina has more, enough pixels are averaged to leave this much."""


def unwarped_view(
    retina: Retina,
    view: Array,
    gaze: Point,
    size: Size,
    denoise: bool = True,
) -> Array:
    """Return a `uint8` picture of `size`, with the view's channels. Unlike `Retina.unwarp`, it interpolates."""
    xs, ys = retina.display_edges(gaze, retina.size)
    widths = np.diff(xs)
    heights = np.diff(ys)[:, None]

    # Each pixel becomes the mean of a square on the display, which is at least one pixel of the picture.
    sides = np.zeros(view.shape[:2])
    if denoise:
        dx = xs[:-1] + widths / 2 - gaze[0]
        dy = ys[:-1, None] + heights / 2 - gaze[1]
        floor, growth = retina.noise
        excess = (floor + growth * np.sqrt(dx * dx + dy * dy)) / NOISE_LEFT
        sides = np.where(excess > 1, excess * np.sqrt(widths * heights), 0)
    pixel_width, pixel_height = np.divide(retina.display_size, size)
    across = np.maximum(sides, pixel_width) / widths
    down = np.maximum(sides, pixel_height) / heights
    if max(across.max(), down.max()) > 1 + 1e-6:
        smooth = _row_means(view.astype(float32), across)
        smooth = _row_means(smooth, down.T.copy())
        view = (smooth + 0.5).astype(uint8)

    centers = []
    for edges, pixels in zip(retina.retinal_edges(gaze, size), retina.size, strict=True):
        middles = (edges[:-1] + edges[1:]) / 2
        centers.append(float32(middles * pixels - 0.5))
    picture = cv2.remap(
        view,
        *np.meshgrid(*centers),
        cv2.INTER_LINEAR,
        borderMode=cv2.BORDER_REPLICATE,
    )
    return picture.reshape(*size[::-1], -1)


@kernel(error_model="numpy")
def _row_means(values: Array, spans: Array) -> Array:
    """Return each pixel's mean along its row, over its span of pixels. The result is transposed."""
    rows, columns, channels = values.shape
    means = empty((columns, rows, channels), float32)
    sums = zeros((columns + 1, channels), float32)
    for y in range(rows):
        for x in range(columns):
            for channel in range(channels):
                sums[x + 1, channel] = sums[x, channel] + values[y, x, channel]
        for x in range(columns):
            reach = larger(spans[y, x], 1.0) / 2
            low = larger(x + 0.5 - reach, 0.0)
            high = smaller(x + 0.5 + reach, columns)
            first = int64(low)
            last = smaller(int64(high), columns - 1)
            share = 1 / (high - low)
            for channel in range(channels):
                before = sums[first, channel] + (low - first) * values[y, first, channel]
                until = sums[last, channel] + (high - last) * values[y, last, channel]
                means[x, y, channel] = share * (until - before)
    return means

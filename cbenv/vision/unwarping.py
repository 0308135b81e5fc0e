"""A retinal image as a picture of the display: sharp at gaze, and blurred away from it."""

import cv2
import numpy as np

from ..core.arguments import Size
from ..core.display import Point
from ..core.kernels import kernel
from ..core.lanes import larger, smaller
from ..core.memory import empty, zeros
from .retina import Retina

NOISE_LEFT = 10.0
"""In grey levels. Where the retina has more, enough pixels are averaged to leave this much."""


def unwarped_view(retina: Retina, view: np.ndarray, gaze: Point, size: Size, denoise: bool = True) -> np.ndarray:
    """`uint8` of any number of channels, as is `view`. Unlike `Retina.unwarp`, it interpolates between pixels."""
    xs, ys = retina.display_edges(gaze, retina.size)
    widths, heights = np.diff(xs), np.diff(ys)[:, None]
    # Each pixel becomes the mean of a square on the display, which is at least one pixel of the picture.
    sides = np.zeros(view.shape[:2])
    if denoise:
        dx, dy = xs[:-1] + widths / 2 - gaze[0], ys[:-1, None] + heights / 2 - gaze[1]
        excess = (retina.noise[0] + retina.noise[1] * np.sqrt(dx * dx + dy * dy)) / NOISE_LEFT
        sides = np.where(excess > 1, excess * np.sqrt(widths * heights), 0)
    across = np.maximum(sides, retina.display_size[0] / size[0]) / widths
    down = np.maximum(sides, retina.display_size[1] / size[1]) / heights
    if max(across.max(), down.max()) > 1 + 1e-6:
        smooth = _row_means(_row_means(view.astype(np.float32), across), np.ascontiguousarray(down.T))
        view = (smooth + 0.5).astype(np.uint8)
    us, vs = (
        ((edges[:-1] + edges[1:]) / 2 * pixels - 0.5).astype(np.float32)
        for edges, pixels in zip(retina.retinal_edges(gaze, size), retina.size, strict=True)
    )
    picture = cv2.remap(view, *np.meshgrid(us, vs), cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return picture.reshape(*size[::-1], -1)


@kernel(error_model="numpy")
def _row_means(values: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Each pixel's mean along its row, over its own span of pixels. The result is transposed."""
    rows, columns, channels = values.shape
    means, sums = empty((columns, rows, channels), np.float32), zeros((columns + 1, channels), np.float32)
    for y in range(rows):
        for x in range(columns):
            for channel in range(channels):
                sums[x + 1, channel] = sums[x, channel] + values[y, x, channel]
        for x in range(columns):
            reach = larger(spans[y, x], 1.0) / 2
            low, high = larger(x + 0.5 - reach, 0.0), smaller(x + 0.5 + reach, columns)
            first, last, share = np.int64(low), smaller(np.int64(high), columns - 1), 1 / (high - low)
            for channel in range(channels):
                before = sums[first, channel] + (low - first) * values[y, first, channel]
                until = sums[last, channel] + (high - last) * values[y, last, channel]
                means[x, y, channel] = share * (until - before)
    return means

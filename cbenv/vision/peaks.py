"""From a map over the retina to the action that looks at its peak."""

from collections.abc import Mapping

import cv2
import numpy as np
from numpy.typing import ArrayLike

from ..core import Array, Display, InputError, arguments
from .retina import Retina


def look_at_peak(
    values: ArrayLike,
    observation: Mapping[str, Array],
    *,
    blur: float = 0.03,
    retina: Retina | None = None,
) -> Array:
    """Return the gaze action toward the highest point of a map that is laid over the retina's view.

    `values` is (rows, columns), of any size. With a third axis of channels, such as a difference of two views has,
    the peak is where their magnitudes sum highest. It is first blurred against the retina's noise, by a sigma of `blur`
    times its width. Give `retina` if the task has another `beta` or display than the default.
    """
    levels = np.asarray(values, np.float32)
    if levels.ndim not in (2, 3) or not levels.size or not np.isfinite(levels).all():
        raise InputError(f"values must be finite, as (rows, columns) or with channels; not of the shape {levels.shape}")
    rows, columns = levels.shape[:2]

    sigma = arguments.number("blur", blur, 0, 1) * columns
    if sigma:
        if levels.ndim == 2:
            levels = levels - levels.mean()
        # A mirrored border would count the rim's noise twice, and the peak would nearly always lie there.
        blurred = cv2.GaussianBlur(levels, (0, 0), sigma, borderType=cv2.BORDER_CONSTANT)
        levels = blurred.reshape(levels.shape)
    if levels.ndim == 3:
        levels = np.abs(levels).sum(axis=2)
    row, column = divmod(levels.argmax(), columns)

    retina = retina or Retina()
    display = Display(retina.display_size)
    gaze = display.to_pixels(observation["gaze"])
    shares = np.add((column, row), 0.5) / (columns, rows)
    peak = retina.to_display(shares * retina.size, gaze)
    return display.to_action(peak)

"""Finding the change: from a user's mask, or from the two images."""

import cv2
import numpy as np

from ..core import Array
from ..vision.images import as_rgb

_BLUR_PX = 2.0
_SHARE_OF_PEAK = 0.25
_PEAK_OVER_NOISE = 4.0
_SHARE_OF_MAIN_PART = 0.2
_JOIN_PX = 9
_PEAK_WITHIN_PX = 11
_THINNEST_PX = 5
_NOISE_PERCENTILE = 80
_FAINTEST = 5.0
"""In grey levels."""
_SMALLEST_PART = 0.05
"""Of the main part's area."""


def binary_mask(pixels: Array) -> Array:
    """Return the smaller part of a two-tone image, split halfway between its darkest and lightest values."""
    if pixels.ndim == 3:
        if pixels.shape[2] == 4:
            # Alpha goes over grey, so that a shape on a transparent ground differs from it whether black or white.
            pixels = as_rgb(pixels, "the mask")
        pixels = pixels.sum(axis=2, dtype=np.float32)
    middle = (float(pixels.min()) + float(pixels.max())) / 2
    light = pixels > middle
    return light if 2 * np.count_nonzero(light) <= light.size else ~light


def mask_from_difference(a: Array, b: Array) -> Array:
    """Mark where two images differ by more than compression noise. The mask is empty if no place stands out."""
    # Blurring the signed difference cancels JPEG ringing, which alternates in sign.
    signed = cv2.subtract(a, b, dtype=cv2.CV_32F)
    signed = cv2.GaussianBlur(signed, (0, 0), _BLUR_PX)
    strength = np.maximum.reduce(cv2.split(np.abs(signed)))
    nothing = np.zeros(strength.shape, bool)
    peak = float(strength.max())
    floor = _PEAK_OVER_NOISE * float(np.median(strength))
    if peak <= floor:
        return nothing

    strong = strength > max(_SHARE_OF_PEAK * peak, floor)
    parts, weights = _parts(strong, strength**2)
    is_main = weights >= _SHARE_OF_MAIN_PART * weights.max()
    mask = _with_fainter_parts(strength, is_main[parts])

    elsewhere = strength[_far_from(mask)]
    if elsewhere.size and peak <= _PEAK_OVER_NOISE * np.percentile(elsewhere, 99):
        return nothing
    return mask if mask.mean() < 0.5 else nothing


def _with_fainter_parts(strength: Array, main: Array) -> Array:
    """Add the other parts that are well clear of the noise, and no specks. Each is cut at a share of its own peak."""
    peaks = cv2.dilate(strength, _square(_PEAK_WITHIN_PX))
    away = peaks[_far_from(main)]
    if not away.size:
        return main
    noise = float(np.percentile(away, _NOISE_PERCENTILE))
    floor = max(_FAINTEST, _PEAK_OVER_NOISE * noise)
    clear = strength > np.maximum(_SHARE_OF_PEAK * peaks, floor)

    # Noise follows edges, and so is thin.
    solid = cv2.morphologyEx(np.uint8(clear & ~main), cv2.MORPH_OPEN, _square(_THINNEST_PX))
    parts, areas = _parts(solid, solid)
    is_large = areas >= _SMALLEST_PART * np.count_nonzero(main)
    faint = is_large[parts] & (parts > 0)
    if not faint.any():
        return main
    joined, _ = _parts(faint | main, solid)
    return main | (joined > 0)


def _parts(marked: Array, weight: Array) -> tuple[Array, Array]:
    """Number the parts of a mask from 1, with near ones joined. Also return each part's total weight."""
    joined = cv2.morphologyEx(np.uint8(marked), cv2.MORPH_CLOSE, _square(_JOIN_PX))
    _, parts = cv2.connectedComponents(joined)
    inside = joined > 0
    return parts, np.bincount(parts[inside], weight[inside], minlength=1)


def _far_from(mask: Array) -> Array:
    return cv2.dilate(np.uint8(mask), _square(4 * _JOIN_PX)) == 0


def _square(side: int) -> Array:
    return np.ones((side, side), np.uint8)

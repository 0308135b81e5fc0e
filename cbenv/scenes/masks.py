"""Finding the change: from a user's mask, or from the two images."""

import cv2
import numpy as np

from ..vision.images import as_rgb

_BLUR_PX = 2.0
_SHARE_OF_PEAK = 0.25
_PEAK_OVER_NOISE = 4.0
_SHARE_OF_MAIN_PART = 0.2
_JOIN_PX = 9


def binary_mask(pixels: np.ndarray) -> np.ndarray:
    """The smaller part of a two-tone image, split halfway between its darkest and lightest values."""
    if pixels.ndim == 3:
        # Alpha goes over grey, so that a shape on a transparent ground differs from it whether black or white.
        pixels = (as_rgb(pixels, "the mask") if pixels.shape[2] == 4 else pixels).sum(axis=2, dtype=np.float32)
    light = pixels > (float(pixels.min()) + float(pixels.max())) / 2
    return light if 2 * np.count_nonzero(light) <= light.size else ~light


def mask_from_difference(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Where two images differ by more than compression noise. Empty if no place does."""
    # Blurring the signed difference cancels JPEG ringing, which alternates in sign.
    signed = cv2.GaussianBlur(cv2.subtract(a, b, dtype=cv2.CV_32F), (0, 0), _BLUR_PX)
    strength = np.maximum.reduce(cv2.split(np.abs(signed)))
    peak, noise = float(strength.max()), float(np.median(strength))
    if peak <= _PEAK_OVER_NOISE * noise:
        return np.zeros(strength.shape, bool)
    strong = (strength > max(_SHARE_OF_PEAK * peak, _PEAK_OVER_NOISE * noise)).astype(np.uint8)
    joined = cv2.morphologyEx(strong, cv2.MORPH_CLOSE, np.ones((_JOIN_PX, _JOIN_PX), np.uint8))
    count, parts = cv2.connectedComponents(joined)
    inside = joined > 0
    weights = np.bincount(parts[inside], weights=strength[inside] ** 2, minlength=count)
    mask = (weights >= _SHARE_OF_MAIN_PART * weights.max())[parts]
    elsewhere = strength[cv2.dilate(mask.astype(np.uint8), np.ones((4 * _JOIN_PX,) * 2, np.uint8)) == 0]
    stands_out = elsewhere.size == 0 or peak > _PEAK_OVER_NOISE * np.percentile(elsewhere, 99)
    return mask if stands_out and mask.mean() < 0.5 else np.zeros_like(mask)

"""Finding the change: from a user's mask, or from the two images."""

import cv2
import numpy as np

from ..vision.images import as_rgb

_BLUR_PX = 2.0
_SHARE_OF_PEAK = 0.25
_PEAK_OVER_NOISE = 4.0
_SHARE_OF_MAIN_PART = 0.2
_JOIN_PX, _PEAK_WITHIN_PX, _THINNEST_PX = 9, 11, 5
_NOISE_PERCENTILE = 80
_FAINTEST = 5.0
"""In grey levels."""
_SMALLEST_PART = 0.05
"""Of the main part's area."""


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
    parts, weights = _parts(strength > max(_SHARE_OF_PEAK * peak, _PEAK_OVER_NOISE * noise), strength**2)
    main = (weights >= _SHARE_OF_MAIN_PART * weights.max())[parts]
    mask = main | _fainter_parts(strength, main)
    elsewhere = strength[~_near(mask)]
    stands_out = elsewhere.size == 0 or peak > _PEAK_OVER_NOISE * np.percentile(elsewhere, 99)
    return mask if stands_out and mask.mean() < 0.5 else np.zeros_like(mask)


def _fainter_parts(strength: np.ndarray, main: np.ndarray) -> np.ndarray:
    """Those that are well clear of the noise, and no specks. Each is outlined at a share of its own strength."""
    peaks = cv2.dilate(strength, np.ones((_PEAK_WITHIN_PX,) * 2, np.uint8))
    away = peaks[~_near(main)]
    floor = max(_FAINTEST, _PEAK_OVER_NOISE * float(np.percentile(away, _NOISE_PERCENTILE))) if away.size else np.inf
    clear = strength > np.maximum(_SHARE_OF_PEAK * peaks, floor)
    # Noise follows edges, and so is thin.
    solid = cv2.morphologyEx((clear & ~main).astype(np.uint8), cv2.MORPH_OPEN, np.ones((_THINNEST_PX,) * 2, np.uint8))
    parts, areas = _parts(solid, solid)
    faint = (areas >= _SMALLEST_PART * np.count_nonzero(main))[parts] & (parts > 0)
    return _parts(faint | main, solid)[0] > 0 if faint.any() else faint


def _parts(marked: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The number of each pixel's part, 0 for none, with near parts joined; and each part's total weight."""
    joined = cv2.morphologyEx(marked.astype(np.uint8), cv2.MORPH_CLOSE, np.ones((_JOIN_PX, _JOIN_PX), np.uint8))
    count, parts = cv2.connectedComponents(joined)
    return parts, np.bincount(parts[joined > 0], weights=weight[joined > 0], minlength=count)


def _near(mask: np.ndarray) -> np.ndarray:
    return cv2.dilate(mask.astype(np.uint8), np.ones((4 * _JOIN_PX,) * 2, np.uint8)) > 0

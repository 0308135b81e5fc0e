"""Metrics of a map: a 2-D array over the image. `xy` is rows of (x, y), and a point lies in pixel (floor x, floor y).

Fixations off the image are dropped; `on_image` counts them. With none left, a metric of fixations is NaN.
"""

import math
from typing import Any

import cv2
import numpy as np

from ...core.arguments import Size
from ...core.errors import InputError

EPSILON = 2.2204e-16
_ROUNDING = 1e-5
"""How far below 0 filtering may leave a value, as a share of the largest."""


def on_image(xy: Any, size: Size) -> tuple[np.ndarray, int]:
    """The points that lie on an image of (width, height), and how many do not."""
    points = np.asarray(xy, float)
    if points.size and points.shape[-1] != 2:
        raise InputError(f"xy must be rows of (x, y), not the shape {points.shape}")
    points = points.reshape(-1, 2)
    inside = ((points >= 0) & (points < size)).all(axis=1)
    return points[inside], int((~inside).sum())


def nss(saliency: Any, xy: Any) -> float:
    """Normalised scanpath saliency: the mean of the standardised map at the fixations."""
    values = _checked(saliency)
    fixated = _at(values, xy)
    if not fixated.size:
        return math.nan
    return float((fixated.mean() - values.mean()) / values.std()) if np.ptp(values) else 0.0


def auc(saliency: Any, xy: Any) -> float:
    """The chance that a fixated pixel outranks any pixel. Ties count half."""
    values = _checked(saliency)
    return _outranks(_at(values, xy), values)


def auc_judd(saliency: Any, xy: Any) -> float:
    """Fixated pixels against the others, with a threshold at each fixated value and no jitter."""
    values = _checked(saliency)
    is_fixated = np.zeros(values.shape, bool)
    is_fixated[_pixels(values, xy)] = True
    if is_fixated.all() or not is_fixated.any():
        return math.nan
    thresholds = np.unique(values[is_fixated])[::-1]
    hits, false_alarms = (
        [0, *1 - np.searchsorted(np.sort(part), thresholds) / part.size, 1]
        for part in (values[is_fixated], values[~is_fixated])
    )
    return float(np.trapezoid(hits, false_alarms))


def auc_borji(saliency: Any, xy: Any, splits: int = 100, seed: int = 0) -> float:
    """Fixated pixels against as many drawn uniformly, averaged over seeded splits. It tends to `auc`.

    The area is exact. The MIT benchmark's code steps its threshold by 0.1, and so gives another number.
    """
    values = _checked(saliency)
    fixated = _at(values, xy)
    return _outranks(fixated, np.random.default_rng(seed).choice(values.ravel(), splits * fixated.size))


def shuffled_auc(saliency: Any, xy: Any, other_xy: Any) -> float:
    """Fixated pixels against those fixated on other images, which takes away the credit for a center bias.

    The area is exact, and all of `other_xy` counts. The MIT benchmark's code samples those, and steps by 0.1.
    """
    values = _checked(saliency)
    return _outranks(_at(values, xy), _at(values, other_xy))


def cc(a: Any, b: Any) -> float:
    """Pearson's correlation. It is 0 if either map is constant."""
    a, b = _same_shape(a, b)
    if not (np.ptp(a) and np.ptp(b)):
        return 0.0
    return float(np.mean((a - a.mean()) * (b - b.mean())) / (a.std() * b.std()))


def sim(a: Any, b: Any) -> float:
    """The sum of the minima of the two densities."""
    return float(np.minimum(*map(density, _same_shape(a, b))).sum())


def kl(predicted: Any, human: Any) -> float:
    """The divergence of the human density from the predicted one, in nats. Lower is better."""
    model, truth = map(density, _same_shape(predicted, human))
    return float(np.sum(truth * np.log(EPSILON + truth / (EPSILON + model))))


def information_gain(saliency: Any, xy: Any, baseline: Any) -> float:
    """How much better the map's density predicts a fixation than the baseline's, in bits."""
    model, base = (np.log2(EPSILON + _at(density(values), xy)) for values in _same_shape(saliency, baseline))
    return float(np.mean(model - base)) if model.size else math.nan


def fixation_map(xy: Any, size: Size, sigma_px: float) -> np.ndarray:
    """Fixation counts on an image of (width, height), blurred by a Gaussian."""
    counts = np.zeros(size[::-1])
    np.add.at(counts, _pixels(counts, xy), 1)
    return cv2.GaussianBlur(counts, (0, 0), sigma_px, borderType=cv2.BORDER_CONSTANT) if sigma_px else counts


def low_passed_map(xy: Any, size: Size, cycles: float = 8.0) -> np.ndarray:
    """A fixation map whose Gaussian passes half the amplitude at `cycles` for the image's longer side."""
    return fixation_map(xy, size, max(size) * math.sqrt(2 * math.log(2)) / (2 * math.pi * cycles))


def density(values: np.ndarray) -> np.ndarray:
    """A map that sums to 1. A constant one is uniform, and any other with negative values is refused."""
    if np.ptp(values) and values.min() < -_ROUNDING * np.abs(values).max():
        raise InputError("a map with negative values is no density; if it holds logits or a log density, give its exp")
    weights = values.clip(0)
    return weights / weights.sum() if weights.any() else np.full(values.shape, 1 / values.size)


def _checked(saliency: Any) -> np.ndarray:
    values = np.asarray(saliency, float)
    if values.ndim != 2 or not values.size or not np.isfinite(values).all():
        raise InputError(f"a map must be a 2-D array of finite numbers; this one has the shape {values.shape}")
    return values


def _same_shape(a: Any, b: Any) -> tuple[np.ndarray, np.ndarray]:
    a, b = _checked(a), _checked(b)
    if a.shape != b.shape:
        raise InputError(f"the maps have the shapes {a.shape} and {b.shape}; resize one")
    return a, b


def _pixels(values: np.ndarray, xy: Any) -> tuple[np.ndarray, np.ndarray]:
    columns, rows = on_image(xy, (values.shape[1], values.shape[0]))[0].astype(int).T
    return rows, columns


def _at(values: np.ndarray, xy: Any) -> np.ndarray:
    return values[_pixels(values, xy)]


def _outranks(positives: np.ndarray, negatives: np.ndarray) -> float:
    if not positives.size or not negatives.size:
        return math.nan
    ordered = np.sort(negatives, axis=None)
    ranks = np.searchsorted(ordered, positives, "left") + np.searchsorted(ordered, positives, "right")
    return float(ranks.mean() / (2 * ordered.size))

"""Metrics of a saliency map, against people's fixations or against another map.

A map is a 2-D array over the image, and `xy` is rows of (x, y) in its pixels. To add a metric, write a function
here and list it in `__init__.py`. `docs/metrics.md` shows how to make it a column of the benchmarks.
"""

import math
from typing import Any

import cv2
import numpy as np

from ...core import Array, InputError, Size

EPSILON = 2.2204e-16
"""Keeps logarithms finite."""
_ROUNDING = 1e-5
"""How far below 0 filtering may leave a value, as a share of the largest."""


def on_image(xy: Any, size: Size) -> tuple[Array, int]:
    """Return the points that lie on an image of (width, height), and the number that do not."""
    points = np.asarray(xy, float)
    if points.size and points.shape[-1] != 2:
        raise InputError(f"xy must be rows of (x, y), not the shape {points.shape}")
    points = points.reshape(-1, 2)
    is_inside = (points >= 0) & (points < size)
    kept = points[is_inside.all(axis=1)]
    return kept, len(points) - len(kept)


def nss(saliency: Any, xy: Any) -> float:
    """Normalised scanpath saliency is the mean of the standardised map at the fixations. A constant map gets 0."""
    values = _checked(saliency)
    fixated = _at(values, xy)
    if not fixated.size:
        return math.nan
    if not np.ptp(values):
        return 0.0
    return float((fixated.mean() - values.mean()) / values.std())


def auc(saliency: Any, xy: Any) -> float:
    """Return the chance that a fixated pixel outranks any pixel. Ties count half."""
    values = _checked(saliency)
    return _roc_area(_at(values, xy), values)


def auc_judd(saliency: Any, xy: Any) -> float:
    """Rank fixated pixels against the others, with a threshold at each fixated value and no jitter."""
    values = _checked(saliency)
    is_fixated = np.zeros(values.shape, bool)
    is_fixated[_pixels(values, xy)] = True
    if is_fixated.all() or not is_fixated.any():
        return math.nan
    thresholds = np.unique(values[is_fixated])[::-1]

    def rates(pixels: Array) -> list[float]:
        below = np.searchsorted(np.sort(pixels), thresholds)
        return [0, *1 - below / pixels.size, 1]

    hits = rates(values[is_fixated])
    false_alarms = rates(values[~is_fixated])
    return float(np.trapezoid(hits, false_alarms))


def auc_borji(saliency: Any, xy: Any, splits: int = 100, seed: int = 0) -> float:
    """Rank fixated pixels against as many drawn uniformly, averaged over seeded splits. It tends to `auc`.

    The area is exact. The MIT benchmark's code steps its threshold by 0.1, and so gives another number.
    """
    values = _checked(saliency)
    fixated = _at(values, xy)
    rng = np.random.default_rng(seed)
    drawn = rng.choice(values.ravel(), splits * fixated.size)
    return _roc_area(fixated, drawn)


def shuffled_auc(saliency: Any, xy: Any, other_xy: Any) -> float:
    """Rank fixated pixels against those fixated on other images, which takes away the credit for a center bias.

    The area is exact, and all of `other_xy` counts. The MIT benchmark's code samples those, and steps by 0.1.
    """
    values = _checked(saliency)
    return _roc_area(_at(values, xy), _at(values, other_xy))


def cc(a: Any, b: Any) -> float:
    """Return Pearson's correlation of two maps. It is 0 if either is constant."""
    a, b = _same_shape(a, b)
    if not np.ptp(a) or not np.ptp(b):
        return 0.0
    covariance = np.mean((a - a.mean()) * (b - b.mean()))
    return float(covariance / (a.std() * b.std()))


def sim(a: Any, b: Any) -> float:
    """Return the overlap of two densities: the sum of their minima."""
    a, b = _densities(a, b)
    return float(np.minimum(a, b).sum())


def kl(predicted: Any, human: Any) -> float:
    """Return the divergence of the human density from the predicted one, in nats. Lower is better."""
    model, truth = _densities(predicted, human)
    ratio = truth / (EPSILON + model)
    return float(np.sum(truth * np.log(EPSILON + ratio)))


def information_gain(saliency: Any, xy: Any, baseline: Any) -> float:
    """Return how much better the map's density predicts a fixation than the baseline's does, in bits."""
    model, base = _densities(saliency, baseline)
    pixels = _pixels(model, xy)
    gains = np.log2(EPSILON + model[pixels]) - np.log2(EPSILON + base[pixels])
    return float(gains.mean()) if gains.size else math.nan


def fixation_map(xy: Any, size: Size, sigma_px: float) -> Array:
    """Count the fixations in each pixel of an image of (width, height), and blur the counts by a Gaussian."""
    counts = np.zeros(size[::-1])
    np.add.at(counts, _pixels(counts, xy), 1)
    if not sigma_px:
        return counts
    return cv2.GaussianBlur(counts, (0, 0), sigma_px, borderType=cv2.BORDER_CONSTANT)


def low_passed_map(xy: Any, size: Size, cycles: float = 8.0) -> Array:
    """Make a fixation map whose Gaussian passes half the amplitude at `cycles` for the image's longer side."""
    period_px = max(size) / cycles
    sigma_px = period_px * math.sqrt(math.log(4)) / math.tau
    return fixation_map(xy, size, sigma_px)


def density(values: Array, uniform_share: float = 0) -> Array:
    """Scale a map to sum to 1. A constant map is uniform, and any other with negative values is refused.

    A `uniform_share` is spread evenly, so that the map rules no place out.
    """
    lowest = values.min()
    highest = values.max()
    if lowest != highest and lowest < -_ROUNDING * abs(highest):
        raise InputError("a map with negative values is no density; if it holds logits or a log density, give its exp")
    weights = values.clip(0)
    if not weights.any():
        weights = np.ones(values.shape)
    shares = weights / weights.sum()
    if not uniform_share:
        return shares
    return (1 - uniform_share) * shares + uniform_share / values.size


def _checked(saliency: Any) -> Array:
    values = np.asarray(saliency, float)
    if values.ndim != 2 or not values.size or not np.isfinite(values).all():
        raise InputError(f"a map must be a 2-D array of finite numbers; this one has the shape {values.shape}")
    return values


def _same_shape(a: Any, b: Any) -> tuple[Array, Array]:
    a = _checked(a)
    b = _checked(b)
    if a.shape != b.shape:
        raise InputError(f"the maps have the shapes {a.shape} and {b.shape}; resize one")
    return a, b


def _densities(a: Any, b: Any) -> map:
    return map(density, _same_shape(a, b))


def _pixels(values: Array, xy: Any) -> tuple:
    """Return the rows and columns of the fixations that lie on a map."""
    points, _ = on_image(xy, values.shape[::-1])
    columns, rows = points.astype(int).T
    return rows, columns


def _at(values: Array, xy: Any) -> Array:
    return values[_pixels(values, xy)]


def _roc_area(positives: Array, negatives: Array) -> float:
    """Return the chance that a positive outranks a negative. Ties count half."""
    if not positives.size or not negatives.size:
        return math.nan
    ordered = np.sort(negatives, axis=None)
    below = ordered.searchsorted(positives, "left")
    not_above = ordered.searchsorted(positives, "right")
    return float(np.mean(below + not_above) / (2 * ordered.size))

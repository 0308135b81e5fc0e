"""What searchers fixate, and how far from the change."""

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby

import cv2
import numpy as np

from ...core.display import Point
from ...core.errors import InputError
from .searches import Search

_MOST_PATCHES = 2000


def fixated_components(
    searches: Sequence[Search], image_of: Callable[[str], np.ndarray], side: int = 112, count: int = 150
) -> np.ndarray:
    """The principal components of the grey patches around fixations, as (count or fewer, side, side).

    `image_of` gives a stimulus's RGB image. Patches that cross its edge are left out.
    """
    points = sorted((search.stimulus, x, y) for search in searches for x, y in search.before_report.xy[1:].tolist())
    patches = []
    for stimulus, own in groupby(points[:: len(points) // _MOST_PATCHES + 1], key=lambda point: point[0]):
        grey = cv2.cvtColor(image_of(stimulus), cv2.COLOR_RGB2GRAY)
        corners = ((round(x - side / 2), round(y - side / 2)) for _, x, y in own)
        cut = (grey[top : top + side, left : left + side] for left, top in corners if min(left, top) >= 0)
        patches += [patch.ravel() for patch in cut if patch.size == side**2]
    if len(patches) < 2:
        raise InputError(f"under two fixations lie {side // 2} pixels inside their images; give a smaller side")
    centered = np.array(patches, float) - np.mean(patches, axis=0)
    # There are far fewer patches than pixels, so the smaller of the two products is decomposed.
    variances, weights = np.linalg.eigh(centered @ centered.T)
    kept = np.flatnonzero(variances > 1e-9 * variances[-1])[::-1][:count]
    return (weights[:, kept].T @ centered / np.sqrt(variances[kept, None])).reshape(-1, side, side)


def shares_by_distance(
    searches: Sequence[Search], centers: Mapping[str, Point], step_px: float = 50
) -> dict[str, np.ndarray]:
    """For each subject, the shares of fixations (first row) and of their time in rings around each stimulus's center.

    Every search counts alike, whatever its length.
    """
    kept = [search for search in searches if search.stimulus in centers and len(search.before_report) > 1]
    paths = [search.scanpath.part(1, -1) for search in kept]
    offsets = (path.xy - centers[search.stimulus] for search, path in zip(kept, paths, strict=True))
    rings = [(np.hypot(*own.T) // step_px).astype(int) for own in offsets]
    count, shares = max((own.max() for own in rings), default=0) + 1, dict[str, list]()
    for search, path, own in zip(kept, paths, rings, strict=True):
        totals = np.array([np.bincount(own, weights, count) for weights in (None, path.duration_ms)])
        shares.setdefault(search.subject, []).append(totals / totals.sum(axis=1, keepdims=True))
    return {subject: np.mean(own, axis=0) for subject, own in shares.items()}

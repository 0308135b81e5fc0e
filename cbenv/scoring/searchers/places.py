"""What searchers fixate, and how far from the change they look."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby

import cv2
import numpy as np

from ...core import Array, InputError, Point
from .searches import Search

_MOST_PATCHES = 2000


def fixated_components(
    searches: Sequence[Search],
    image_of: Callable[[str], Array],
    side: int = 112,
    count: int = 150,
) -> Array:
    """Return the principal components of the grey patches around fixations, as (count or fewer, side, side).

    `image_of` gives a stimulus's RGB image. Patches that cross its edge are left out.
    """
    fixations = []
    for search in searches:
        for x, y in search.before_report.xy[1:]:
            fixations.append((search.stimulus, x, y))
    every = len(fixations) // _MOST_PATCHES + 1
    fixations = sorted(fixations)[::every]

    patches = []
    for stimulus, group in groupby(fixations, key=lambda fixation: fixation[0]):
        grey = cv2.cvtColor(image_of(stimulus), cv2.COLOR_RGB2GRAY)
        for _, x, y in group:
            left = round(x - side / 2)
            top = round(y - side / 2)
            patch = grey[top : top + side, left : left + side]
            if min(left, top) >= 0 and patch.size == side**2:
                patches.append(patch.ravel())
    if len(patches) < 2:
        raise InputError(f"under two fixations lie {side // 2} pixels inside their images; give a smaller side")

    # There are far fewer patches than pixels, so the smaller of the two products is decomposed.
    centered = patches - np.mean(patches, axis=0)
    variances, weights = np.linalg.eigh(centered @ centered.T)
    is_real = variances > 1e-9 * variances.max()
    kept = np.flatnonzero(is_real)[::-1][:count]
    components = weights[:, kept].T @ centered / np.sqrt(variances[kept, None])
    return components.reshape(-1, side, side)


def shares_by_distance(
    searches: Sequence[Search],
    centers: Mapping[str, Point],
    step_px: float = 50,
) -> dict[str, Array]:
    """Return each subject's shares of fixations (first row) and of their time, in rings around each stimulus's center.

    Every search counts alike, whatever its length.
    """
    visits = []
    ring_count = 1
    for search in searches:
        path = search.scanpath.part(1, -1)
        if search.stimulus in centers and len(path):
            offsets = path.xy - centers[search.stimulus]
            rings = (np.hypot(*offsets.T) // step_px).astype(int)
            ring_count = max(ring_count, rings.max() + 1)
            visits.append((search.subject, rings, path.duration_ms))

    shares = defaultdict(list)
    for subject, rings, durations_ms in visits:
        fixations = np.bincount(rings, minlength=ring_count)
        time_ms = np.bincount(rings, durations_ms, ring_count)
        shares[subject].append([fixations / fixations.sum(), time_ms / time_ms.sum()])
    return {subject: np.mean(rows, axis=0) for subject, rows in shares.items()}

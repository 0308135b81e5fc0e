"""Where searchers look: at what, how far from the change, and in what order."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import combinations, groupby

import cv2
import numpy as np

from ...core import Array, InputError, Point
from ..metrics import cc
from ..metrics.scanpaths import cluster_fixations, count_transitions, dwell_times, edit_distance, nearest_cluster
from .searches import Searches

_MOST_PATCHES = 2000
_GRIDS = (
    (18, 13),
    (12, 9),
    (9, 6),
    (6, 4),
    (4, 3),
)
"""The paper's grid is the first. Scanpaths that are too short to fill as much of it get a coarser one."""
_FILLED_SHARE = 0.15
_DOMAINS = 4
_MOST_CLUSTERS = 20
_PAIRINGS = ("good", "mixed", "poor")


def fixated_components(
    searches: Searches,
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
    searches: Searches,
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


def route_similarities(
    searches: Searches,
    good: Collection[str],
    poor: Collection[str],
) -> dict[str, dict[str, Array]]:
    """Return the `edit distance` and the `map correlation` of pairs of searchers who are `good`, `poor` or `mixed`.

    Each array has the median over such pairs, on each stimulus that has all three pairings.
    """
    fixations = np.mean([len(search.before_report) for search in searches])
    filled = (grid for grid in _GRIDS if fixations >= _FILLED_SHARE * grid[0] * grid[1])
    grid = next(filled, _GRIDS[-1])

    medians = []
    for group, points, centers in _by_stimulus(searches):
        extent = [(values.min(), values.max() + 1) for values in points.T]
        routes: list = []
        for search in group:
            if search.subject in good or search.subject in poor:
                xy = search.before_report.xy
                string = nearest_cluster(xy, centers).tolist()
                counts, _ = np.histogramdd(xy, grid, extent)
                routes.append((search.subject, string, counts))

        pairs = defaultdict(list)
        for one, other in combinations(routes, 2):
            subjects, strings, maps = zip(one, other, strict=True)
            if subjects[0] != subjects[1]:
                poor_members = sum(subject in poor for subject in subjects)
                pairs[_PAIRINGS[poor_members]].append((edit_distance(*strings), cc(*maps)))
        if len(pairs) == len(_PAIRINGS):
            medians.append([np.median(pairs[pairing], axis=0) for pairing in _PAIRINGS])

    distances, correlations = np.reshape(medians, (-1, 3, 2)).T
    return {
        "edit distance": dict(zip(_PAIRINGS, distances, strict=True)),
        "map correlation": dict(zip(_PAIRINGS, correlations, strict=True)),
    }


def domain_transitions(searches: Searches) -> dict[str, Array]:
    """Return each subject's share of saccades from each domain (rows) to each other.

    A stimulus's clusters are ranked by the time spent in them, and cut into four domains, the most fixated first.
    """
    counts: dict = defaultdict(lambda: np.zeros((_DOMAINS, _DOMAINS)))
    for group, _, centers in _by_stimulus(searches):
        dwell = dwell_times([search.before_report for search in group], centers)
        ranks = np.argsort(-dwell).argsort()
        domains = ranks * _DOMAINS // len(centers)
        for search in group:
            clusters = nearest_cluster(search.before_report.xy, centers)
            count_transitions(counts[search.subject], domains[clusters])
    return {subject: matrix / matrix.sum() for subject, matrix in counts.items()}


def _by_stimulus(searches: Searches) -> Iterator[tuple[Searches, Array, Array]]:
    """Yield each stimulus's searches that have a saccade, all their fixations, and those fixations' clusters."""
    groups = defaultdict(list)
    for search in searches:
        if len(search.before_report) > 1:
            groups[search.stimulus].append(search)
    for group in groups.values():
        points = np.vstack([search.before_report.xy for search in group])
        yield group, points, cluster_fixations(points, _MOST_CLUSTERS)

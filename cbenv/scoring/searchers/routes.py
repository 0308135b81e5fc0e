"""Whether two groups of searchers look at different places, or in a different order."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

import numpy as np

from ...core import Array
from ..metrics import cc, cluster_fixations, edit_distance, nearest_cluster
from ..metrics.clusters import count_transitions, dwell_times
from .searches import Search

_GRIDS = ((18, 13), (12, 9), (9, 6), (6, 4), (4, 3))
"""The paper's grid is the first. Scanpaths that are too short to fill as much of it get a coarser one."""
_FILLED_SHARE = 0.15
_DOMAINS = 4
_MOST_CLUSTERS = 20
_PAIRINGS = ("good", "mixed", "poor")


def route_similarities(
    searches: Sequence[Search],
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


def domain_transitions(searches: Sequence[Search]) -> dict[str, Array]:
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


def _by_stimulus(searches: Sequence[Search]) -> Iterator[tuple[list[Search], Array, Array]]:
    """Yield each stimulus's searches that have a saccade, all their fixations, and those fixations' clusters."""
    groups = defaultdict(list)
    for search in searches:
        if len(search.before_report) > 1:
            groups[search.stimulus].append(search)
    for group in groups.values():
        points = np.vstack([search.before_report.xy for search in group])
        yield group, points, cluster_fixations(points, _MOST_CLUSTERS)

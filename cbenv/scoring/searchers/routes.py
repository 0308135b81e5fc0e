"""Whether two groups of searchers look at different places, or in a different order."""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

import numpy as np

from ..metrics import cc, cluster_fixations, edit_distance, nearest_cluster
from .searches import Search

_GRIDS, _FILLED_SHARE = ((18, 13), (12, 9), (9, 6), (6, 4), (4, 3)), 0.15
_DOMAINS, _MOST_CLUSTERS = 4, 20


def route_similarities(
    searches: Sequence[Search], good: Collection[str], poor: Collection[str]
) -> dict[str, dict[str, np.ndarray]]:
    """The `edit distance` and the `map correlation` of pairs of searchers who are `good`, `poor` or `mixed`.

    Each array has the median over such pairs on each stimulus that has all three kinds.
    """
    rows, fixations = [], np.mean([len(search.before_report) for search in searches])
    # The paper's grid, unless scanpaths are too short to fill as much of it as the paper's did.
    tiles = next((grid for grid in _GRIDS if fixations >= _FILLED_SHARE * grid[0] * grid[1]), _GRIDS[-1])
    for group, centers in _by_stimulus(searches):
        points = np.vstack([search.scanpath.xy for search in group])
        extent = list(zip(points.min(axis=0), points.max(axis=0) + 1, strict=True))
        routes = [
            (
                s.subject,
                nearest_cluster(s.scanpath.xy, centers).tolist(),
                np.histogramdd(s.scanpath.xy, tiles, extent)[0],
            )
            for s in group
            if s.subject in good or s.subject in poor
        ]
        by_poor_members: tuple[list, list, list] = [], [], []
        for a, b in combinations(routes, 2):
            if a[0] != b[0]:
                by_poor_members[(a[0] in poor) + (b[0] in poor)].append((edit_distance(a[1], b[1]), cc(a[2], b[2])))
        if all(by_poor_members):
            rows.append([np.median(pairs, axis=0) for pairs in by_poor_members])
    medians = np.reshape(rows, (-1, 3, 2)).T
    names = ("edit distance", "map correlation"), ("good", "mixed", "poor")
    return {name: dict(zip(names[1], values, strict=True)) for name, values in zip(names[0], medians, strict=True)}


def domain_transitions(searches: Sequence[Search]) -> dict[str, np.ndarray]:
    """Each subject's share of saccades from each domain (rows) to each other.

    A stimulus's clusters are ranked by the time spent in them, and cut into four domains, the most fixated first.
    """
    counts: dict[str, np.ndarray] = {}
    for group, centers in _by_stimulus(searches):
        rows = np.vstack([search.scanpath for search in group])
        dwell = np.bincount(nearest_cluster(rows[:, :2], centers), np.nan_to_num(rows[:, 2], nan=1), len(centers))
        domain = np.argsort(np.argsort(-dwell)) * _DOMAINS // len(centers)
        for search in group:
            visited = domain[nearest_cluster(search.scanpath.xy, centers)]
            np.add.at(counts.setdefault(search.subject, np.zeros((_DOMAINS, _DOMAINS))), (visited[:-1], visited[1:]), 1)
    return {subject: matrix / max(matrix.sum(), 1) for subject, matrix in counts.items()}


def _by_stimulus(searches: Sequence[Search]) -> Iterator[tuple[list[Search], np.ndarray]]:
    """Each stimulus's searches, without their reports, and the clusters of all their fixations."""
    groups: dict[str, list[Search]] = {}
    for search in searches:
        if len(search.before_report) > 1:
            groups.setdefault(search.stimulus, []).append(search._replace(scanpath=search.before_report))
    for group in groups.values():
        yield group, cluster_fixations(np.vstack([search.scanpath.xy for search in group]), _MOST_CLUSTERS)

"""Predicting which of two obstacles people call the more relevant (Tanner 2018, tables 1 to 3)."""

import math
import warnings
from collections.abc import Sequence
from itertools import combinations, compress

import cv2
import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from ..core import arguments
from ..core.errors import InputError, InputWarning
from ..core.goal_relevance import SAMPLED_SOLUTIONS
from ..core.lazy import needs_extra
from .relevance import larger, nearer_midpoint, obstacle_relevance
from .room import Room, area, clearance
from .shortest import shortest_path
from .tally import tallied

_FEATURES, _MOST_FEATURES, _FEWEST_WINS = 14, 4, 5


def room_features(room: Room) -> np.ndarray:
    """The 14 features of table 1, in its order. Each comes twice: for the first candidate, and for the second."""
    if len(room.candidates) != 2:
        raise InputError(f"a room must have two candidates, not {len(room.candidates)}")
    path, columns = shortest_path(room), []
    for index, polygon in enumerate(room.candidates):
        moments, detour = cv2.moments(polygon.astype(np.float32)), shortest_path(room.with_candidate(index))
        centroid = np.array([moments["m10"], moments["m01"]]) / moments["m00"]
        columns.append(
            [
                np.linalg.norm(centroid - room.start),
                np.linalg.norm(centroid - room.goal),
                area(polygon),
                _gap(path, polygon) if _length(detour) < _length(path) + 1e-9 else 0,
                _distance(centroid, path),
                clearance(room.midpoint, polygon),
                _length(detour),
            ]
        )
    return np.array(columns, float).T.ravel()


def score_votes(
    rooms: Sequence[Room],
    votes: ArrayLike,
    *,
    features: Sequence[int] | None = (5, 9, 11, 12),
    splits: int = 100,
    paths: int = SAMPLED_SOLUTIONS,
    seed: int = 0,
) -> dict[str, float]:
    """The share of rooms in which each model picks the candidate that most people picked. Needs `[analysis]`.

    `votes` has a row for each room, in their order: how many people chose its first candidate, and how many its second.
    The rows of equal rooms are added up. Tied rooms count only toward `agreement`, the mean share of people in the
    majority. `svm` is a linear SVM on `features`, numbered from 1, trained on half of the rooms and tested on the rest,
    over `splits` random splits. It is NaN unless each candidate wins five rooms. `features=None` takes the best of all
    1,470 sets of up to four, as Tanner (2018) does, which flatters it.
    """
    rooms, counts = tallied(rooms, votes)
    sizes, numbers = range(1, _MOST_FEATURES + 1), range(1, _FEATURES + 1)
    sets = [own for size in sizes for own in combinations(numbers, size)]
    if features is not None:
        sets = [tuple(arguments.whole("a feature", number, 1, _FEATURES) for number in features)]
    if not sets[0]:
        raise InputError("features is empty; give numbers from 1 to 14, or None")
    is_decided = counts[:, 0] != counts[:, 1]
    decided, majority = list(compress(rooms, is_decided)), counts[is_decided].argmax(axis=1)
    if not decided:
        raise InputError("every room's votes are tied, so there is no majority to predict; add more votes")
    svm = _best_svm_accuracy(decided, majority, sets, arguments.whole("splits", splits, 1), seed)
    picks = {
        "goal relevance": [
            np.argmax(obstacle_relevance(room, paths, seed=seed)) for room in tqdm(decided, "Rooms", disable=None)
        ],
        "larger": list(map(larger, decided)),
        "nearer the midpoint": list(map(nearer_midpoint, decided)),
    }
    scores = {name: float(np.mean(majority == own)) for name, own in picks.items()}
    return scores | {"svm": svm, "agreement": float(np.mean(counts.max(axis=1) / counts.sum(axis=1)))}


def _best_svm_accuracy(rooms: list[Room], majority: np.ndarray, sets: list[tuple], splits: int, seed: int) -> float:
    first, second = np.bincount(majority, minlength=2)
    if min(first, second) < _FEWEST_WINS:
        wins = f"the first candidate wins {first} rooms and the second {second}"
        warnings.warn(f"{wins}; the SVM needs {_FEWEST_WINS} of each, so its score is NaN", InputWarning, stacklevel=3)
        return math.nan
    table = np.array([room_features(room) for room in rooms])
    bar = tqdm(sets, "Sets of features", disable=len(sets) == 1 or None)
    return max(_svm_accuracy(table[:, np.subtract(own, 1)], majority, splits, seed) for own in bar)


def _svm_accuracy(table: np.ndarray, majority: np.ndarray, splits: int, seed: int) -> float:
    with needs_extra("analysis"):
        from sklearn.model_selection import StratifiedShuffleSplit, cross_val_score
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler
        from sklearn.svm import SVC

    halves = StratifiedShuffleSplit(splits, test_size=0.5, random_state=seed)
    return float(
        cross_val_score(make_pipeline(StandardScaler(), SVC(kernel="linear")), table, majority, cv=halves).mean()
    )


def _length(path: np.ndarray) -> float:
    return float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum())


def _distance(point: np.ndarray, path: np.ndarray) -> float:
    steps, offsets = np.diff(path, axis=0), point - path[:-1]
    along = (np.sum(offsets * steps, axis=1) / np.sum(steps**2, axis=1).clip(1e-18)).clip(0, 1)
    return float(np.linalg.norm(offsets - along[:, None] * steps, axis=1).min())


def _gap(path: np.ndarray, polygon: np.ndarray) -> float:
    """Where the two do not cross, they come nearest at a corner of one of them."""
    return min(*(_distance(corner, path) for corner in polygon), *(abs(clearance(bend, polygon)) for bend in path))

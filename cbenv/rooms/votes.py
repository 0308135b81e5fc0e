"""Predicting which of two obstacles people call the more relevant (Tanner 2018, tables 1 to 3)."""

import math
import warnings
from collections.abc import Sequence
from itertools import combinations, compress
from typing import Any

import numpy as np
from tqdm import tqdm

from ..core import Array, InputError, InputWarning, arguments, needs_extra
from ..core.goal_relevance import SAMPLED_SOLUTIONS
from .features import larger, nearer_midpoint, room_features
from .relevance import obstacle_relevance
from .room import Room

_FEATURES = 14
_FEWEST_WINS = 5


def score_votes(
    rooms: Sequence[Room],
    votes: Any,
    *,
    features: Sequence[int] | None = (5, 9, 11, 12),
    splits: int = 100,
    paths: int = SAMPLED_SOLUTIONS,
    seed: int = 0,
) -> dict[str, float]:
    """Return the share of rooms in which each model picks the candidate that most people picked. Needs `[analysis]`.

    `votes` has a row for each room, in their order: how many people chose its first candidate, and how many its second.
    The rows of equal rooms are added up. Tied rooms count only toward `agreement`, the mean share of people in the
    majority.

    `svm` is a linear SVM on `features`, numbered from 1. It is trained on half of the rooms and tested on the rest,
    over `splits` random splits. It is NaN unless each candidate wins five rooms. `features=None` takes the best of all
    1,470 sets of up to four, as Tanner (2018) does, which flatters it.
    """
    rooms, counts = tallied(rooms, votes)
    column_sets = _column_sets(features)
    splits = arguments.whole("splits", splits, 1)
    is_decided = counts[:, 0] != counts[:, 1]
    rooms = list(compress(rooms, is_decided))
    if not rooms:
        raise InputError("every room's votes are tied, so there is no majority to predict; add more votes")
    majority = counts[is_decided].argmax(axis=1)
    svm = _best_svm_accuracy(rooms, majority, column_sets, splits, seed)

    models = {
        "goal relevance": lambda room: np.argmax(obstacle_relevance(room, paths, seed=seed)),
        "larger": larger,
        "nearer the midpoint": nearer_midpoint,
    }
    scores = {}
    for name, pick in models.items():
        progress = tqdm(rooms, name, disable=None, delay=1)
        picks = list(map(pick, progress))
        scores[name] = float(np.mean(majority == picks))
    agreement = counts.max(axis=1) / counts.sum(axis=1)
    return scores | {"svm": svm, "agreement": float(agreement.mean())}


def tallied(rooms: Sequence[Room], votes: Any) -> tuple[list[Room], Array]:
    """Add up the votes on equal rooms, whichever candidate came first.

    Otherwise one room could lie on both sides of a split, which would flatter the SVM.
    """
    rooms = list(rooms)
    counts = _checked_votes(votes, len(rooms))
    distinct: dict[tuple, Room] = {}
    totals: dict[tuple, Array] = {}
    for number, room in enumerate(rooms):
        if not isinstance(room, Room) or len(room.candidates) != 2:
            raise InputError(f"rooms[{number}] must be a Room with two candidates, not {room!r:.60}")
        obstacles = frozenset(map(bytes, room.obstacles))
        candidates = frozenset(map(bytes, room.candidates))
        key = (*room.start, *room.goal, obstacles, candidates)

        first = distinct.setdefault(key, room)
        row = counts[number]
        if not np.array_equal(first.candidates[0], room.candidates[0]):
            row = row[::-1]
        totals[key] = totals.get(key, 0) + row
    summed = list(totals.values())
    return list(distinct.values()), np.array(summed)


def _checked_votes(votes: Any, rooms: int) -> Array:
    wanted = f"votes must be {rooms} rows of two counts"
    try:
        counts = np.asarray(votes, float)
    except (TypeError, ValueError):
        raise InputError(f"{wanted}, as a list or an array of numbers, not {votes!r:.60}") from None
    if counts.shape != (rooms, 2) or not rooms:
        raise InputError(f"{wanted}, one for each room, but its shape is {counts.shape}")
    for number, row in enumerate(counts):
        if not (row.min() >= 0 and 0 < row.sum() < math.inf):
            raise InputError(f"{wanted}, with at least one vote in each, but row {number} is {row.tolist()}")

    # A data frame whose index numbers the rooms may have been sorted by something else.
    labels = np.asarray(getattr(votes, "index", ()))
    numbers_the_rooms = labels.dtype.kind in "iu" and len(set(labels)) == rooms
    if numbers_the_rooms and list(labels) != sorted(labels):
        raise InputError(
            "votes are matched to rooms by position, and their index is out of order; "
            "give votes.sort_index(), or votes.to_numpy() if the rooms are in that order too"
        )
    return counts


def _column_sets(features: Sequence[int] | None) -> list:
    """Return the sets of features that the SVM tries, numbered from 0."""
    if features is None:
        sets: list = []
        for size in (1, 2, 3, 4):
            sets += combinations(range(_FEATURES), size)
        return sets
    columns = [arguments.whole("a feature", number, 1, _FEATURES) - 1 for number in features]
    if not columns:
        raise InputError("features is empty; give numbers from 1 to 14, or None")
    return [columns]


def _best_svm_accuracy(
    rooms: list[Room],
    majority: Array,
    column_sets: list,
    splits: int,
    seed: int,
) -> float:
    first, second = np.bincount(majority, minlength=2)
    if min(first, second) < _FEWEST_WINS:
        wins = f"the first candidate wins {first} rooms and the second {second}"
        warnings.warn(f"{wins}; the SVM needs {_FEWEST_WINS} of each, so its score is NaN", InputWarning, stacklevel=3)
        return math.nan

    with needs_extra("analysis"):
        from sklearn import model_selection, pipeline, preprocessing, svm

    model = pipeline.make_pipeline(preprocessing.StandardScaler(), svm.SVC(kernel="linear"))
    halves = model_selection.StratifiedShuffleSplit(splits, test_size=0.5, random_state=seed)
    table = np.array([room_features(room) for room in rooms])
    best = 0.0
    for columns in tqdm(column_sets, "svm", disable=None, delay=1):
        accuracies = model_selection.cross_val_score(model, table[:, columns], majority, cv=halves)
        best = max(best, accuracies.mean())
    return float(best)

"""A user's votes, checked and added up by room."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.errors import InputError
from .room import Room


def tallied(rooms: Sequence[Room], votes: Any) -> tuple[list[Room], np.ndarray]:
    """Each room once, whichever candidate came first. A room on both sides of a split would flatter the SVM."""
    rooms = list(rooms)
    for number, room in enumerate(rooms):
        if not isinstance(room, Room) or len(room.candidates) != 2:
            raise InputError(f"rooms[{number}] must be a Room with two candidates, not {room!r:.60}")
    firsts, sums = dict[tuple, Room](), dict[tuple, np.ndarray]()
    for room, counts in zip(rooms, _counts(votes, len(rooms)), strict=True):
        obstacles, candidates = (frozenset(map(np.ndarray.tobytes, own)) for own in (room.obstacles, room.candidates))
        key = (*room.start, *room.goal, obstacles, candidates)
        is_swapped = not np.array_equal(firsts.setdefault(key, room).candidates[0], room.candidates[0])
        sums[key] = sums.get(key, 0) + (counts[::-1] if is_swapped else counts)
    return list(firsts.values()), np.array(list(sums.values()))


def _counts(votes: Any, rooms: int) -> np.ndarray:
    wanted = f"votes must be {rooms} rows of two counts"
    try:
        counts = np.asarray(votes, float)
    except (TypeError, ValueError):
        raise InputError(f"{wanted}, as a list or an array of numbers, not {votes!r:.60}") from None
    if counts.shape != (rooms, 2) or not rooms:
        raise InputError(f"{wanted}, one for each room, but its shape is {counts.shape}")
    is_good = (np.isfinite(counts) & (counts >= 0)).all(axis=1) & counts.any(axis=1)
    if not is_good.all():
        row = is_good.argmin()
        raise InputError(f"{wanted}, with at least one vote in each, but row {row} is {counts[row].tolist()}")
    labels = np.asarray(getattr(votes, "index", ()))  # A data frame's.
    numbers_the_rooms = labels.dtype.kind in "iu" and len(set(labels)) == rooms
    if numbers_the_rooms and (labels[1:] < labels[:-1]).any():
        raise InputError(
            "votes are matched to rooms by position, and their index is out of order; "
            "give votes.sort_index(), or votes.to_numpy() if the rooms are in that order too"
        )
    return counts

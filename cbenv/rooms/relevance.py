"""Which obstacle matters more: by goal relevance, and by Tanner's two heuristics."""

import numpy as np

from ..core.goal_relevance import SAMPLED_SOLUTIONS, goal_relevance
from .room import Room, area, clearance
from .trees import GRID, path_counts


def obstacle_relevance(room: Room, paths: int = SAMPLED_SOLUTIONS, grid: int = GRID, seed: int = 0) -> list[float]:
    """Each candidate's relevance in Rels (eq. 15). P is from the room with none of them, and Q with that one."""
    rooms = [room, *map(room.with_candidate, range(len(room.candidates)))]
    seeds = np.random.SeedSequence(seed).generate_state(len(rooms)).tolist()
    prior, *posteriors = (
        np.maximum(path_counts(each, paths, grid, own), 1) for each, own in zip(rooms, seeds, strict=True)
    )
    return [goal_relevance(prior, posterior) for posterior in posteriors]


def larger(room: Room) -> int:
    """Heuristic H1: the index of the candidate with the largest area."""
    return int(np.argmax([area(polygon) for polygon in room.candidates]))


def nearer_midpoint(room: Room) -> int:
    """Heuristic H2: the index of the candidate that comes nearest to the point halfway from start to goal."""
    return int(np.argmin([clearance(room.midpoint, polygon) for polygon in room.candidates]))

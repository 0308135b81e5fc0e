"""Goal relevance of each object in view: how much it changes the ways of reaching the view's right edge."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core import arguments
from ..core.agent import Observation
from ..core.goal_relevance import divergence, solution_distribution
from .physics import VIEW
from .search import count_solutions
from .state import MAX_SLACK, Situation

PLAYER = -1
"""The player's object number."""

Box = tuple[int, int, int, int]


class Solutions(NamedTuple):
    total: float
    cells: np.ndarray
    """How often they enter each 8-pixel cell of the view."""
    touched: np.ndarray
    """For each object number, whether the search met it."""

    @property
    def distribution(self) -> np.ndarray:
        return solution_distribution(self.cells, self.total)


@dataclass(frozen=True)
class FrameRelevance:
    """The goal relevance of everything in view at one moment."""

    rels: dict[int, float]
    """Each object's relevance, by its number. The player is -1."""
    boxes: dict[int, Box]
    """Each object's (left, top, right, bottom) in the view."""
    solutions: Solutions

    def mask(self, weights: dict[int, float] | None = None) -> np.ndarray:
        """Each object's relevance, or another weight, spread evenly over the part of its box that is in view."""
        mask = np.zeros(VIEW[::-1], np.float32)
        for number, weight in (self.rels if weights is None else weights).items():
            left, top, right, bottom = (max(side, 0) for side in self.boxes[number])
            area = mask[top:bottom, left:right]
            area += weight / max(area.size, 1)
        return mask


def solve(situation: Situation, slack: int = 0) -> Solutions:
    """Count the trajectories that reach the goal within `slack` ticks' worth of the best score."""
    start, world, goal_x, view_left = situation
    return Solutions(*count_solutions(start, world, goal_x, slack, view_left))


def frame_relevance(observation: Observation, slack: int = 0) -> FrameRelevance:
    """The relevance of every object in a `state` observation (Tanner 2018, section 4.2.1)."""
    slack = arguments.whole("slack", slack, 0, MAX_SLACK)
    situation = Situation.from_observation(observation)
    real, boxes = solve(situation, slack), situation.boxes()
    prior = real.distribution
    # Without an object that the search never met, it would go just the same.
    rels = dict.fromkeys(boxes, 0.0)
    for number in boxes:
        if real.touched[number]:
            rels[number] = divergence(prior, solve(situation.without(number), slack).distribution)
    rels[PLAYER] = divergence(prior, np.full_like(prior, 1 / prior.size))
    return FrameRelevance(rels, boxes | {PLAYER: situation.player_box()}, real)

"""Goal relevance of each object in view: how much it changes the ways of reaching the view's right edge."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core import Array, Observation, arguments
from ..core.goal_relevance import divergence, solution_distribution
from .physics import VIEW
from .search import count_solutions
from .state import MAX_SLACK, Box, Situation

PLAYER = -1
"""The player's object number."""


class Solutions(NamedTuple):
    """The trajectories that reach the goal well enough."""

    total: float
    cells: Array
    """How often they enter each 8-pixel cell of the view."""
    touched: Array
    """For each object number, whether the search met it."""

    @property
    def distribution(self) -> Array:
        return solution_distribution(self.cells, self.total)


@dataclass(frozen=True)
class FrameRelevance:
    """The goal relevance of everything in view at one moment."""

    rels: dict[int, float]
    """Each object's relevance, by its number. The player is -1."""
    boxes: dict[int, Box]
    """Each object's (left, top, right, bottom) in the view."""
    solutions: Solutions

    def mask(self, weights: dict[int, float] | None = None) -> Array:
        """Spread each object's relevance, or another weight, evenly over the part of its box that is in view."""
        if weights is None:
            weights = self.rels
        mask = np.zeros(VIEW[::-1], np.float32)
        for number, weight in weights.items():
            left, top, right, bottom = (max(side, 0) for side in self.boxes[number])
            area = mask[top:bottom, left:right]
            area += weight / max(area.size, 1)
        return mask


def solve(situation: Situation, slack: int = 0) -> Solutions:
    """Count the trajectories that reach the goal within `slack` ticks' worth of the best score."""
    return Solutions(*count_solutions(*situation, slack))


def frame_relevance(observation: Observation, slack: int = 0) -> FrameRelevance:
    """Measure the relevance of every object in a `state` observation (Tanner 2018, section 4.2.1)."""
    slack = arguments.whole("slack", slack, 0, MAX_SLACK)
    situation = Situation.from_observation(observation)
    boxes = situation.boxes()
    real = solve(situation, slack)
    prior = real.distribution

    # Without an object that the search never met, it would go just the same.
    rels = dict.fromkeys(boxes, 0.0)
    for number in boxes:
        if real.touched[number]:
            without = solve(situation.without(number), slack)
            rels[number] = divergence(prior, without.distribution)

    uniform = np.full_like(prior, 1 / prior.size)
    rels[PLAYER] = divergence(prior, uniform)
    boxes[PLAYER] = situation.player_box()
    return FrameRelevance(rels, boxes, real)

"""One episode of a person's."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core import Array


@dataclass(frozen=True, eq=False)
class Demonstration:
    """One person's trial, as an episode."""

    subject: str
    stimulus: str
    observations: list[Any]
    """One more than the actions."""
    actions: Array
    """(saccades, 2): the person's gaze, from -1 to 1. Under wrappers, their actions that look there."""
    rewards: Array
    terminated: bool
    """Whether the task ended the episode. If not, the scanpath ran out."""
    gazes: Array = field(default_factory=lambda: np.empty((0, 2)))
    """Where each observation was made from."""
    areas: Array = field(default_factory=lambda: np.empty(0))
    """The share of the display that each action stands for."""
    durations_ms: Array = field(default_factory=lambda: np.empty(0))
    """Of the person's fixation at each observation, or NaN where the data set has none."""

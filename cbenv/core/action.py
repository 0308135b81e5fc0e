"""The parts of a task's action: gaze, and then one number for each answer."""

import math
from typing import Any, NamedTuple

import numpy as np

from .display import checked_gaze
from .types import Array


class Action(NamedTuple):
    gaze: Array
    choice: int = 0
    """Which of the task's answers, counted from 1, or 0 for none. In a game, which of its buttons."""

    @classmethod
    def decoded(cls, numbers: Any, answers: int) -> "Action":
        """The largest number above 0 gives its answer. An action of two numbers gives none."""
        if not answers or np.shape(numbers) == (2,):
            return cls(checked_gaze(numbers))
        if np.shape(numbers) != (2 + answers,):
            raise ValueError(
                f"the action is gaze and then {answers} for the answers, or gaze alone; not {numbers!r:.80}"
            )
        votes = np.asarray(numbers[2:], float).tolist()  # On so few, Python is faster than NumPy.
        if any(map(math.isnan, votes)):
            raise ValueError("an answer's number in the action is NaN")
        largest = max(votes)
        choice = votes.index(largest) + 1 if largest > 0 else 0
        return cls(checked_gaze(numbers[:2]), choice)

    def encoded(self, answers: int) -> Array:
        return np.append(self.gaze, answer_numbers(answers)[self.choice])


def answer_numbers(answers: int) -> Array:
    """For each choice, the numbers of the action that make it."""
    return np.eye(1 + answers, answers, -1, np.float32)

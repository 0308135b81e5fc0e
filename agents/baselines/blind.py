"""Agents that do not look at what they see."""

import numpy as np

from cbenv.core.action import Action
from cbenv.core.agent import Agent, Instructions, Observation, gaze_action


class RandomGaze(Agent):
    """Looks at a uniformly random point on every step. Given a choice of answers, it picks one or none at random."""

    _answers = 0

    def take_instructions(self, instructions: Instructions) -> None:
        self._answers = len(instructions.answers)

    def act(self, observation: Observation) -> np.ndarray:
        gaze = self.rng.uniform(-1, 1, 2).astype(np.float32)
        if self._answers > 1:
            return Action(gaze, int(self.rng.integers(1 + self._answers))).encoded(self._answers)
        return gaze_action(gaze, observation, random_buttons(observation, self.rng))


class CenterGaze(Agent):
    """Stares at the center of the display."""

    def act(self, observation: Observation) -> np.ndarray:
        return gaze_action(np.zeros(2, np.float32), observation, random_buttons(observation, self.rng))


def random_buttons(observation: Observation, rng: np.random.Generator) -> int:
    """What an agent that only looks presses, where it has buttons."""
    return int(rng.integers(len(observation["buttons"]))) if "buttons" in observation else 0

"""Agents that do not look at what they see."""

import numpy as np

from cbenv.core import Agent, Array, Instructions, Observation
from cbenv.core.action import Action
from cbenv.core.agent import control_action


class RandomGaze(Agent):
    """Looks at a uniformly random point on every step. Given a choice of answers, it picks one or none at random."""

    _answers = 0

    def take_instructions(self, instructions: Instructions) -> None:
        self._answers = len(instructions.answers)

    def act(self, observation: Observation) -> Array:
        gaze = self.rng.uniform(-1, 1, 2).astype(np.float32)
        if self._answers > 1:
            choice = int(self.rng.integers(1 + self._answers))
            return Action(gaze, choice).encoded(self._answers)
        return with_random_buttons(gaze, observation, self.rng)


class CenterGaze(Agent):
    """Stares at the center of the display."""

    def act(self, observation: Observation) -> Array:
        return with_random_buttons(np.zeros(2, np.float32), observation, self.rng)


def with_random_buttons(gaze: Array, observation: Observation, rng: np.random.Generator) -> Array:
    """Return the action of an agent that only looks. Where the task has buttons, it presses them at random."""
    if "buttons" not in observation:
        return gaze
    buttons = rng.integers(len(observation["buttons"]))
    return control_action(gaze, int(buttons))

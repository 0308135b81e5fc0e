"""Agents that do not look at what they see."""

import numpy as np

from cbenv.agent import Agent, Observation


class RandomGaze(Agent):
    """Looks at a uniformly random point on every step."""

    def act(self, observation: Observation) -> np.ndarray:
        return self.rng.uniform(-1, 1, 2).astype(np.float32)


class CenterGaze(Agent):
    """Stares at the center of the display."""

    def act(self, observation: Observation) -> np.ndarray:
        return np.zeros(2, np.float32)

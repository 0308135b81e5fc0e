"""Two competing neurons with two modulatory inputs (Tanner 2018, figure 8 and section A.3.1)."""

import numpy as np

from .network import Network
from .neurons import Layer, Synapses
from .rules import Rule

_STEPS = 100
_START = 0.2
_LEARNED = 1.5
"""In naming a state, a weight under this many times its start is not yet learned."""


class TwoNeurons(Network):
    """Two rival neurons that get the same drive. Each presentation turns one of the two modulatory inputs on."""

    STATES = ("0SL", "1SL", "2SL-Split", "2SL-Shared", "2SL-Desired", "3SL", "4SL")

    def __init__(self, rule: Rule | None = None, seed: int = 0):
        super().__init__(rule, seed)
        self.neurons = Layer(Synapses(1 - np.eye(2)))
        self.feedback = Synapses(np.ones((2, 2)), start=_START)

    def present(self, rng: np.random.Generator) -> None:
        drive = np.ones(2, np.float32)
        modulators = np.zeros_like(drive)
        modulators[rng.integers(2)] = 1
        for _ in range(_STEPS):
            feedback = self.feedback.drive(modulators)
            self.neurons.step(drive, feedback, self.neurons.noise(rng))
            self.rule.learn(self.feedback, modulators, self.neurons)
        self.neurons.rest()

    @property
    def state(self) -> str:
        """How many connections are strongly learned. Two are split if on one neuron, and shared if from one input."""
        weights = self.feedback.dense()
        least = np.maximum(weights.max(axis=1) / 2, _LEARNED * self.feedback.first_weights)
        strong = weights > least[:, None]
        if strong.sum() != 2:
            return f"{strong.sum()}SL"
        if strong.all(axis=1).any():
            return "2SL-Split"
        if strong.all(axis=0).any():
            return "2SL-Shared"
        return "2SL-Desired"

"""Two competing neurons with two modulatory inputs (figure 8, and section A.3.1)."""

import numpy as np

from .network import Network
from .neurons import Layer
from .rules import Rule
from .synapses import Synapses

_STEPS, _START = 100, 0.2
_LEARNED = 1.5
"""In naming a state, a weight under this many times its start is not yet learned."""


class TwoNeurons(Network):
    """Both get the same drive. Each presentation turns one of the two modulatory inputs on."""

    STATES = ("0SL", "1SL", "2SL-Split", "2SL-Shared", "2SL-Desired", "3SL", "4SL")

    def __init__(self, rule: Rule | None = None, seed: int = 0):
        super().__init__(rule, seed)
        self.neurons = Layer(Synapses(~np.eye(2, dtype=bool)))
        self.feedback = Synapses(np.ones((2, 2), bool), start=_START)

    def present(self, rng: np.random.Generator) -> None:
        drive, modulators = np.ones(2, np.float32), np.eye(2, dtype=np.float32)[rng.integers(2)]
        for _ in range(_STEPS):
            self.neurons.step(drive, self.feedback.drive(modulators), self.neurons.noise(rng))
            self.rule.learn(self.feedback, modulators, self.neurons)
        self.neurons.rest()

    @property
    def state(self) -> str:
        """How many connections are strongly learned. Two are split if on one neuron, and shared if from one input."""
        weights = self.feedback.dense()
        strong = weights > np.maximum(weights.max(axis=1) / 2, _LEARNED * self.feedback.first_weights)[:, None]
        if strong.sum() != 2:
            return f"{strong.sum()}SL"
        return "2SL-Split" if strong.all(axis=1).any() else "2SL-Shared" if strong.all(axis=0).any() else "2SL-Desired"

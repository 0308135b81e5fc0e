"""Learning rules for excitatory connections. Only the weights of active neurons change."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from cbenv.core import arguments
from cbenv.core.errors import InputError

from . import rule_kernels as kernels
from .neurons import Layer
from .synapses import SET_APART, Synapses, checked_activity

_NO_LIMIT = 1e30
"""The kernels are compiled on the promise that they meet no infinity."""


@dataclass(frozen=True)
class Rule(ABC):
    """A learning rule for modulatory connections. Write `update`."""

    rate: float = 0.01

    def __post_init__(self) -> None:
        arguments.positive("rate", self.rate)

    def learn(self, synapses: Synapses, inputs: np.ndarray, layer: Layer) -> None:
        """Change the weights by the present activity of their sources, `inputs`, and of their targets, `layer`."""
        if layer.size != synapses.shape[0]:
            raise InputError(f"the synapses have {synapses.shape[0]} targets, but the layer has {layer.size} neurons")
        self.update(synapses, checked_activity(inputs, synapses.shape[1]), layer.activity, layer.inhibited)

    @abstractmethod
    def update(self, synapses: Synapses, inputs: np.ndarray, outputs: np.ndarray, inhibited: np.ndarray) -> None:
        """What a rule of your own must write."""


@dataclass(frozen=True)
class Conflict(Rule):
    """d = rate * x_i * x_j * ((1 - Inhib) * k - Inhib), on two timescales (eqs. 8-11)."""

    spreading: bool = True
    """Without it, k is 1."""
    unlearning: bool = True
    """Without it, Inhib counts as 0 here."""
    timescales: bool = True
    """Without it, there is no long-term weight."""
    long_smoothing: float = 0.9
    """s_ltm, before it adapts."""
    short_smoothing: float = 0.1
    """s_stm"""

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.number("long_smoothing", self.long_smoothing, 0.5, 1)
        arguments.number("short_smoothing", self.short_smoothing, 0, 1)

    def update(self, synapses: Synapses, inputs: np.ndarray, outputs: np.ndarray, inhibited: np.ndarray) -> None:
        kernels.conflict(
            synapses.starts,
            synapses.sources,
            synapses.weights,
            synapses.long_term,
            synapses.lifetime,
            synapses.first_weights,
            synapses.total,
            inputs,
            outputs,
            inhibited if self.unlearning else np.zeros_like(inhibited),
            self.rate,
            SET_APART if self.spreading else _NO_LIMIT,
            1.0 - self.long_smoothing if self.timescales else 0.0,
            self.short_smoothing if self.timescales else 0.0,
        )


@dataclass(frozen=True)
class Hebbian(Rule):
    """d = rate * x_i * x_j, normalised (eq. 4)."""

    rate: float = 0.001

    def update(self, synapses: Synapses, inputs: np.ndarray, outputs: np.ndarray, inhibited: np.ndarray) -> None:
        kernels.hebbian(
            synapses.starts, synapses.sources, synapses.weights, synapses.total, inputs, self.rate * outputs
        )


@dataclass(frozen=True)
class GeneralizedHebbian(Rule):
    """Sanger's rule: each neuron learns what it and the neurons before it leave unexplained (eq. 28)."""

    def update(self, synapses: Synapses, inputs: np.ndarray, outputs: np.ndarray, inhibited: np.ndarray) -> None:
        kernels.sanger(synapses.starts, synapses.sources, synapses.weights, inputs, outputs, self.rate)


@dataclass(frozen=True)
class BCM(Rule):
    """d = rate * x_i * x_j * (x_j - theta), where theta follows the mean of x_j squared (eq. 31)."""

    first_threshold: float = 0.75
    """As in Tanner (2018), it starts between a winner's activity and a loser's."""
    smoothing: float = 1e-5

    def update(self, synapses: Synapses, inputs: np.ndarray, outputs: np.ndarray, inhibited: np.ndarray) -> None:
        theta = synapses.mean_square
        theta[np.isnan(theta)] = self.first_threshold
        gains = self.rate * outputs * (outputs - theta)
        kernels.hebbian(synapses.starts, synapses.sources, synapses.weights, _NO_LIMIT, inputs, gains)
        theta += self.smoothing * (outputs**2 - theta)

"""Learning rules for excitatory connections, and their inner loops. Only the weights of active neurons change."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from cbenv.core import Array, InputError, arguments
from cbenv.core.kernels import kernel

from .neurons import Layer, Synapses, checked_activity

f4 = np.float32
i4 = np.int32

_SET_APART = 4.0
"""A weight can count as strong once it has grown to this many times its start."""
_NO_LIMIT = 1e30
"""The kernels are compiled on the promise that they meet no infinity."""
_ZERO = f4(0)
_TINY = f4(1e-12)

_inlined = kernel(fastmath=True, inline="always", error_model="numpy")


@dataclass(frozen=True)
class Rule(ABC):
    """A learning rule for modulatory connections. A rule of your own subclasses this, and writes `update`."""

    rate: float = 0.01

    def __post_init__(self) -> None:
        arguments.positive("rate", self.rate)

    def learn(self, synapses: Synapses, inputs: Array, layer: Layer) -> None:
        """Change the weights by the present activity of their sources, `inputs`, and of their targets, `layer`."""
        targets, sources = synapses.shape
        if layer.size != targets:
            raise InputError(f"the synapses have {targets} targets, but the layer has {layer.size} neurons")
        self.update(synapses, checked_activity(inputs, sources), layer.activity, layer.inhibited)

    @abstractmethod
    def update(
        self,
        synapses: Synapses,
        inputs: Array,
        outputs: Array,
        inhibited: Array,
    ) -> None:
        """Change `synapses.weights`, given each source's activity, and each target's activity and inhibition."""


@dataclass(frozen=True)
class Conflict(Rule):
    """Conflict learning: `d = rate * x_i * x_j * ((1 - Inhib) * k - Inhib)`, on two timescales (eqs. 8-11).

    `k` is the largest activity among the neuron's strong inputs. Where we had to choose:

    - A strong weight is over half the neuron's largest, and over 4 times its start. Weights start equal, so by the
      first test alone all would be strong. At 1.5 times, one stimulus settles a cell's side, and a quarter of the pairs
      end on the same one.
    - Tanner (2018) gives no values for the two smoothings, and only the direction in which the long one adapts. We
      scale `1 - long_smoothing` by 1 ± the relative gap between a weight's long-term and lifetime shares.
    - Silent neurons keep their weights, with no drift between the timescales, so that only active ones are visited.
    """

    spreading: bool = True
    """Without it, k is 1."""
    unlearning: bool = True
    """Without it, Inhib counts as 0 here."""
    timescales: bool = True
    """Without it, there is no long-term weight."""
    long_smoothing: float = 0.9
    """Tanner's s_ltm, before it adapts."""
    short_smoothing: float = 0.1
    """Tanner's s_stm."""

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.number("long_smoothing", self.long_smoothing, 0.5, 1)
        arguments.number("short_smoothing", self.short_smoothing, 0, 1)

    def update(
        self,
        synapses: Synapses,
        inputs: Array,
        outputs: Array,
        inhibited: Array,
    ) -> None:
        _conflict(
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
            _SET_APART if self.spreading else _NO_LIMIT,
            1.0 - self.long_smoothing if self.timescales else 0.0,
            self.short_smoothing if self.timescales else 0.0,
        )


@dataclass(frozen=True)
class Hebbian(Rule):
    """Hebb's rule: `d = rate * x_i * x_j`, normalised (eq. 4)."""

    rate: float = 0.001

    def update(
        self,
        synapses: Synapses,
        inputs: Array,
        outputs: Array,
        inhibited: Array,
    ) -> None:
        _hebbian(
            synapses.starts,
            synapses.sources,
            synapses.weights,
            synapses.total,
            inputs,
            self.rate * outputs,
        )


@dataclass(frozen=True)
class GeneralizedHebbian(Rule):
    """Sanger's rule: each neuron learns what it and the neurons before it leave unexplained (eq. 28)."""

    def update(
        self,
        synapses: Synapses,
        inputs: Array,
        outputs: Array,
        inhibited: Array,
    ) -> None:
        _sanger(
            synapses.starts,
            synapses.sources,
            synapses.weights,
            inputs,
            outputs,
            self.rate,
        )


@dataclass(frozen=True)
class BCM(Rule):
    """The BCM rule: `d = rate * x_i * x_j * (x_j - theta)`, where theta follows the mean of x_j squared (eq. 31)."""

    first_threshold: float = 0.75
    """As in Tanner (2018), theta starts between a winner's activity and a loser's."""
    smoothing: float = 1e-5
    """How fast theta moves."""

    def update(
        self,
        synapses: Synapses,
        inputs: Array,
        outputs: Array,
        inhibited: Array,
    ) -> None:
        theta = synapses.mean_square
        theta[np.isnan(theta)] = self.first_threshold
        gains = self.rate * outputs * (outputs - theta)
        _hebbian(synapses.starts, synapses.sources, synapses.weights, _NO_LIMIT, inputs, gains)
        theta += self.smoothing * (outputs**2 - theta)


@kernel(fastmath=True, error_model="numpy")
def _conflict(
    starts: Array,
    sources: Array,
    weights: Array,
    long_term: Array,
    lifetime: Array,
    first_weights: Array,
    total: float,
    inputs: Array,
    outputs: Array,
    inhibited: Array,
    rate: float,
    set_apart: float,
    long_share: float,
    short_smoothing: float,
) -> None:
    gathered = np.empty(len(inputs), f4)
    for neuron in np.flatnonzero(outputs):
        links = slice(starts[neuron], starts[neuron + 1])
        short = weights[links]
        long = long_term[links]
        asked = lifetime[links]
        senders = sources[links]
        for i in range(len(short)):
            gathered[i] = inputs[senders[i]]

        k = _spreading(short, gathered, set_apart * first_weights[neuron])
        inhibition = inhibited[neuron]
        gain = f4(rate * outputs[neuron] * ((1 - inhibition) * k - inhibition))
        for i in range(len(short)):
            asked[i] += gain * gathered[i]
            short[i] = max(short[i] + gain * gathered[i], _ZERO)

        if long_share or short_smoothing:
            _blend_timescales(short, long, asked, f4(long_share), f4(short_smoothing))
            _normalise(long, total)
        _normalise(short, total)


@_inlined
def _spreading(weights: Array, inputs: Array, least_strong: float) -> f4:
    """Return k: the largest activity among the strong inputs, or 1 while there is none (eq. 8)."""
    # Floats that are not negative are in the same order as their bits, and a maximum of integers is vectorised.
    largest = i4(0)
    for i in range(len(weights)):
        largest = max(largest, f4(weights[i]).view(i4))
    peak = i4(largest).view(f4)
    if peak <= least_strong:
        return f4(1)

    strong = max(peak / f4(2), f4(least_strong))
    most_active = i4(0)
    for i in range(len(weights)):
        activity = f4(inputs[i] if weights[i] > strong else _ZERO)
        most_active = max(most_active, activity.view(i4))
    return i4(most_active).view(f4)


@_inlined
def _blend_timescales(
    short: Array,
    long: Array,
    asked: Array,
    long_share: f4,
    short_smoothing: f4,
) -> None:
    """Draw the short-term and long-term weights toward each other (eqs. 10-11).

    A long-term weight moves faster toward its share of the changes `asked` for over its lifetime, and slower away.
    """
    per_long = f4(1) / (_positive_sum(long) + _TINY)
    per_asked = f4(1) / (_positive_sum(asked) + _TINY)
    for i in range(len(short)):
        has = long[i] * per_long
        deserves = max(asked[i], _ZERO) * per_asked
        gap = (deserves - has) / (deserves + has + _TINY)
        move = short[i] - long[i]
        long[i] += long_share * (move + gap * abs(move))
        short[i] += short_smoothing * (long[i] - short[i])


@kernel(fastmath=True)
def _hebbian(
    starts: Array,
    sources: Array,
    weights: Array,
    total: float,
    inputs: Array,
    gains: Array,
) -> None:
    for neuron in np.flatnonzero(gains):
        links = slice(starts[neuron], starts[neuron + 1])
        incoming = weights[links]
        senders = sources[links]
        for i in range(len(incoming)):
            incoming[i] += gains[neuron] * inputs[senders[i]]
        _normalise(incoming, total)


@kernel()
def _sanger(
    starts: Array,
    sources: Array,
    weights: Array,
    inputs: Array,
    outputs: Array,
    rate: float,
) -> None:
    unexplained = inputs.copy()
    for neuron in np.flatnonzero(outputs):
        output = outputs[neuron]
        for link in range(starts[neuron], starts[neuron + 1]):
            source = sources[link]
            unexplained[source] -= weights[link] * output
            weights[link] = max(weights[link] + rate * output * unexplained[source], 0)


@_inlined
def _normalise(weights: Array, total: float) -> None:
    """Scale weights down once they pass their total. Vanishing ones become 0, since denormal numbers are slow."""
    scale = f4(total / max(_positive_sum(weights), total))
    for i in range(len(weights)):
        weights[i] = weights[i] * scale if weights[i] > _TINY else _ZERO


@_inlined
def _positive_sum(values: Array) -> f4:
    total = _ZERO
    for i in range(len(values)):
        total += max(values[i], _ZERO)
    return total

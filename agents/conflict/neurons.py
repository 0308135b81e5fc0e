"""Layers of competing neurons (Tanner 2018, eqs. 33-34), and the connections between them."""

from dataclasses import dataclass

import numpy as np

from cbenv.core import Array, InputError, arguments
from cbenv.core.kernels import kernel
from cbenv.vision.retina_kernels import noise_pool

f4 = np.float32

_NOISE = 0.01
_LOWEST_THRESHOLD = 4 * _NOISE
_DRIVEN = 4 * _NOISE
_INHIBITED = 0.2
_SMOOTHING = 0.1


class Synapses:
    """The connections of one kind from one layer to another. `mask` marks those that exist, as (targets, sources).

    A target's weights start equal, at the share `start` of their allowed `total`. They are stored target by target:
    target `j` has those from `starts[j]` to `starts[j + 1]`.
    """

    def __init__(self, mask: Array, total: float = 1.0, start: float = 1.0):
        self.shape = np.shape(mask)
        if len(self.shape) != 2:
            raise InputError(f"a mask is (targets, sources), not of the shape {self.shape}")
        self.total = arguments.positive("total", total)
        start = arguments.positive("start", start)

        self.targets, self.sources = np.array(np.nonzero(mask), np.uint32)
        self.starts = _starts(self.targets, self.shape[0])
        counts = np.diff(self.starts).clip(1)
        self.first_weights = (total * start / counts).astype(f4)
        self.weights = self.first_weights[self.targets]
        self.long_term = self.weights.copy()
        self.lifetime = self.weights.copy()
        """The start, plus every change that a rule has asked for."""
        self.mean_square = np.full_like(self.first_weights, np.nan)
        """BCM's threshold for each target, once that rule has set it."""

        order = self.sources.argsort(kind="stable").astype(np.uint32)
        source_starts = _starts(self.sources[order], self.shape[1])
        self.outgoing = source_starts, order, self.targets[order]
        """Source by source: where its connections start, their places in `weights`, and their targets."""

    def drive(self, activity: Array) -> Array:
        """Return each target's weighted input."""
        targets, sources = self.shape
        return _drive(*self.outgoing, self.weights, checked_activity(activity, sources), targets)

    def dense(self) -> Array:
        """Return the weights as (targets, sources)."""
        weights = np.zeros(self.shape, f4)
        weights[self.targets, self.sources] = self.weights
        return weights


@dataclass(eq=False)
class Layer:
    """Neurons with the activity `x = threshold((FF + Lat + FB * FF^2 + noise) / (1 + Inhib))`.

    `Inhib` comes through `inhibition` from the neurons with more drive, and `excitation` gives `Lat` from the
    step before. Where we depart from Tanner (2018), or had to choose:

    - Activity saturates at 1, and so does `inhibited`, which is `Inhib` as the rules read it. Feedback and drive
      otherwise feed each other without bound.
    - A rival is "more active" by its drive within the step. By the last step's activity, a first winner could never
      be overturned.
    - A threshold follows `FF` only while the neuron fires. If it follows every weak drive, it stays low, inhibited
      neurons keep firing, and unlearning wipes out the orientation map.
    - Only with `resets` does a silent or inhibited neuron's threshold fall to its lowest, as in eq. 34. Border cells
      have it. Losers then go on firing, so under Hebbian learning both cells of a pair learn the same, as Tanner's do.
      In grouping cells, it stops either rule from learning sides.
    """

    inhibition: Synapses
    excitation: Synapses | None = None
    highest_threshold: float = 0.5
    resets: bool = False

    def __post_init__(self) -> None:
        self.size = self.inhibition.shape[0]
        self._zeros = np.zeros(self.size, f4)
        self.thresholds = self._zeros + _LOWEST_THRESHOLD
        self.rest()

    def rest(self) -> None:
        """Silence the layer, as a blank does."""
        self.activity = self._zeros.copy()
        self.inhibited = self._zeros.copy()

    def step(
        self,
        feedforward: Array,
        feedback: Array | None,
        noise: Array,
        adapts: bool = True,
    ) -> Array:
        """Take one time step from the weighted inputs. With `adapts`, the winners' thresholds follow their drive."""
        lateral = self._zeros
        if self.excitation:
            lateral = checked_activity(self.excitation.drive(self.activity), self.size)
        self.activity, self.inhibited = _step(
            checked_activity(feedforward, self.size),
            lateral,
            self._zeros if feedback is None else checked_activity(feedback, self.size),
            checked_activity(noise, self.size),
            *self.inhibition.outgoing,
            self.inhibition.weights,
            self.thresholds,
            self.highest_threshold if adapts else 0.0,
            self.resets and adapts,
        )
        return self.activity

    def noise(self, rng: np.random.Generator) -> Array:
        """Return noise for each neuron. A small layer takes it from a pool, which is much faster than drawing."""
        pool = noise_pool()
        if 8 * self.size > len(pool):
            return rng.normal(0, _NOISE, (self.size,))
        start = int(rng.random() * (len(pool) - self.size))
        return _NOISE * pool[start : start + self.size]

    def learn_inhibition(self) -> None:
        """Let each neuron come to be inhibited by those that are active when it wins (eqs. 36-37)."""
        links = self.inhibition
        _learn_inhibition(
            links.starts,
            links.sources,
            links.weights,
            links.lifetime,
            links.total,
            self.activity,
            self.inhibited,
        )


def checked_activity(values: Array, count: int) -> Array:
    """Return one float32 for each of `count` neurons. The kernels check no bounds, so their input must pass this."""
    values = np.asarray(values, f4)
    if values.shape != (count,):
        raise InputError(f"expected a value for each of {count} neurons, not the shape {values.shape}")
    return values


def _starts(neurons: Array, count: int) -> Array:
    """Return where each neuron's run begins in a sorted list, and where the last one ends."""
    return neurons.searchsorted(np.arange(count + 1))


@kernel()
def _drive(
    starts: Array,
    places: Array,
    targets: Array,
    weights: Array,
    activity: Array,
    count: int,
) -> Array:
    sums = np.zeros(count, f4)
    for source, rate in enumerate(activity):
        if rate:
            for link in range(np.uint64(starts[source]), np.uint64(starts[source + 1])):
                sums[targets[link]] += rate * weights[places[link]]
    return sums


@kernel()
def _step(
    feedforward: Array,
    lateral: Array,
    feedback: Array,
    noise: Array,
    starts: Array,
    places: Array,
    targets: Array,
    weights: Array,
    thresholds: Array,
    highest_threshold: float,
    resets: bool,
) -> tuple[Array, Array]:
    """Return activity and inhibition, and adapt `thresholds` in place unless `highest_threshold` is 0."""
    drive = feedforward + lateral + feedback * feedforward * feedforward + noise
    # Only neurons whose drive reaches their threshold can fire. They take turns, from the most driven down.
    candidates = np.flatnonzero(drive >= thresholds)
    candidates = candidates[np.argsort(-drive[candidates], kind="mergesort")]

    activity = np.zeros_like(drive)
    inhibition = np.zeros_like(drive)
    at_turn = np.empty(len(candidates), f4)
    for turn, neuron in enumerate(candidates):
        at_turn[turn] = inhibition[neuron]
        rate = f4(min(drive[neuron] / (1 + inhibition[neuron]), 1))
        if rate >= thresholds[neuron]:
            activity[neuron] = rate
            for link in range(np.uint64(starts[neuron]), np.uint64(starts[neuron + 1])):
                inhibition[targets[link]] += rate * weights[places[link]]
    inhibition[candidates] = at_turn

    before = thresholds
    if resets:
        before = thresholds.copy()
        thresholds[:] = _LOWEST_THRESHOLD
    for neuron in candidates:
        is_winner = activity[neuron] > 0 and inhibition[neuron] < _INHIBITED
        if highest_threshold and is_winner and feedforward[neuron] > _DRIVEN:
            followed = _SMOOTHING * feedforward[neuron] + (1 - _SMOOTHING) * before[neuron]
            thresholds[neuron] = min(max(followed, _LOWEST_THRESHOLD), highest_threshold)
    return activity, np.minimum(inhibition, f4(1))


@kernel()
def _learn_inhibition(
    starts: Array,
    sources: Array,
    weights: Array,
    lifetime: Array,
    total: float,
    activity: Array,
    inhibited: Array,
) -> None:
    for neuron in np.flatnonzero(activity):
        links = range(starts[neuron], starts[neuron + 1])
        gain = activity[neuron] * (1 - inhibited[neuron])
        lifetime_sum = 0.0
        for link in links:
            lifetime[link] += gain * activity[sources[link]] * weights[link]
            lifetime_sum += lifetime[link]
        for link in links:
            weights[link] = total * lifetime[link] / lifetime_sum

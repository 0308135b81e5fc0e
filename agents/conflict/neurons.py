"""A layer of competing neurons (eqs. 33-34)."""

import numpy as np

from cbenv.core.kernels import kernel
from cbenv.vision.retina_kernels import noise_pool

from .synapses import Synapses, checked_activity

NOISE = 0.01
DRIVEN, INHIBITED, SMOOTHING, LOWEST_THRESHOLD = 4 * NOISE, 0.2, 0.1, 4 * NOISE


class Layer:
    """x = threshold((FF + Lat + FB * FF^2 + noise) / (1 + Inhib))

    `Inhib` comes through `inhibition` from the neurons with more drive, and `excitation` gives `Lat` from the
    step before. Activity saturates at 1, and so does `inhibited`, which is `Inhib` as the rules read it.

    With `resets`, a silent or inhibited neuron's threshold falls to its lowest (eq. 34), so losers go on firing.
    """

    def __init__(
        self,
        inhibition: Synapses,
        excitation: Synapses | None = None,
        highest_threshold: float = 0.5,
        resets: bool = False,
    ):
        self.inhibition, self.excitation, self.highest_threshold = inhibition, excitation, highest_threshold
        self.resets = resets
        self.size = inhibition.shape[0]
        self.thresholds = np.full(self.size, LOWEST_THRESHOLD, np.float32)
        self._nothing = np.zeros(self.size, np.float32)
        self.rest()

    def rest(self) -> None:
        """What a blank leaves."""
        self.activity, self.inhibited = self._nothing.copy(), self._nothing.copy()

    def step(
        self, feedforward: np.ndarray, feedback: np.ndarray | None, noise: np.ndarray, adapts: bool = True
    ) -> np.ndarray:
        """One time step, from the weighted inputs. With `adapts`, the thresholds of the winners follow."""
        lateral = self.excitation.drive(self.activity) if self.excitation else self._nothing
        inputs = feedforward, lateral, self._nothing if feedback is None else feedback, noise
        self.activity, self.inhibited = _step(
            *(checked_activity(values, self.size) for values in inputs),
            *self.inhibition.outgoing,
            self.inhibition.weights,
            self.thresholds,
            self.highest_threshold if adapts else 0.0,
            self.resets and adapts,
        )
        return self.activity

    def noise(self, rng: np.random.Generator) -> np.ndarray:
        """From a random place in a pool, where there is room, which is much faster than drawing."""
        pool = noise_pool()
        if 8 * self.size > len(pool):
            return rng.normal(0, NOISE, (self.size,))
        start = int(rng.random() * (len(pool) - self.size))
        return NOISE * pool[start : start + self.size]

    def learn_inhibition(self) -> None:
        """Each neuron comes to be inhibited by those that are active when it wins (eqs. 36-37)."""
        links = self.inhibition
        _learn_inhibition(
            links.starts, links.sources, links.weights, links.lifetime, links.total, self.activity, self.inhibited
        )


@kernel()
def _step(
    feedforward: np.ndarray,
    lateral: np.ndarray,
    feedback: np.ndarray,
    noise: np.ndarray,
    starts: np.ndarray,
    places: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    thresholds: np.ndarray,
    highest_threshold: float,
    resets: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Only neurons whose drive reaches their threshold are visited, from the most driven down."""
    drive = feedforward + lateral + feedback * feedforward * feedforward + noise
    candidates = np.flatnonzero(drive >= thresholds)
    candidates = candidates[np.argsort(-drive[candidates], kind="mergesort")]
    activity, received, at_turn = np.zeros_like(drive), np.zeros_like(drive), np.empty(len(candidates), np.float32)
    for turn, neuron in enumerate(candidates):
        at_turn[turn] = received[neuron]
        rate = np.float32(min(drive[neuron] / (1 + received[neuron]), 1))
        if rate >= thresholds[neuron]:
            activity[neuron] = rate
            for link in range(np.uint64(starts[neuron]), np.uint64(starts[neuron + 1])):
                received[targets[link]] += rate * weights[places[link]]
    received[candidates] = at_turn
    before = thresholds.copy() if resets else thresholds
    if resets:
        thresholds[:] = LOWEST_THRESHOLD
    for neuron in candidates:
        if highest_threshold and activity[neuron] and feedforward[neuron] > DRIVEN and received[neuron] < INHIBITED:
            followed = SMOOTHING * feedforward[neuron] + (1 - SMOOTHING) * before[neuron]
            thresholds[neuron] = min(max(followed, LOWEST_THRESHOLD), highest_threshold)
    return activity, np.minimum(received, np.float32(1))


@kernel()
def _learn_inhibition(
    starts: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    lifetime: np.ndarray,
    total: float,
    activity: np.ndarray,
    inhibited: np.ndarray,
) -> None:
    for neuron in np.flatnonzero(activity):
        first, last, gain, whole = starts[neuron], starts[neuron + 1], activity[neuron] * (1 - inhibited[neuron]), 0.0
        for link in range(first, last):
            lifetime[link] += gain * activity[sources[link]] * weights[link]
            whole += lifetime[link]
        for link in range(first, last):
            weights[link] = total * lifetime[link] / whole

"""The connections of one kind from one layer to another."""

import numpy as np

from cbenv.core import arguments
from cbenv.core.errors import InputError
from cbenv.core.kernels import kernel

SET_APART = 4.0
"""A weight can count as strong once it has grown to this many times its start."""


class Synapses:
    """`mask` is (targets, sources). A target's weights start equal, at the share `start` of their allowed `total`.

    They are stored target by target: target `j` has those from `starts[j]` to `starts[j + 1]`.
    """

    def __init__(self, mask: np.ndarray, total: float = 1.0, start: float = 1.0):
        if np.ndim(mask) != 2:
            raise InputError(f"a mask is (targets, sources), not of the shape {np.shape(mask)}")
        self.shape, self.total = np.shape(mask), arguments.positive("total", total)
        targets, sources = np.nonzero(mask)
        self.targets, self.sources = targets.astype(np.uint32), sources.astype(np.uint32)
        self.starts = np.searchsorted(targets, np.arange(self.shape[0] + 1))
        self.first_weights = (total * arguments.positive("start", start) / np.diff(self.starts).clip(1)).astype(
            np.float32
        )
        self.weights = self.first_weights[targets]
        self.long_term = self.weights.copy()
        self.lifetime = self.weights.copy()
        """The start, plus every change that a rule has asked for."""
        self.mean_square = np.full(self.shape[0], np.nan, np.float32)
        """BCM's threshold for each target, once that rule has set it."""
        order = np.argsort(sources, kind="stable")
        self.outgoing = (
            np.searchsorted(sources[order], np.arange(self.shape[1] + 1)),
            order.astype(np.uint32),
            self.targets[order],
        )
        """Source by source: where its connections start, their places in `weights`, and their targets."""

    def drive(self, activity: np.ndarray) -> np.ndarray:
        """Each target's weighted input."""
        return _drive(*self.outgoing, self.weights, checked_activity(activity, self.shape[1]), self.shape[0])

    def dense(self) -> np.ndarray:
        """The weights as (targets, sources)."""
        weights = np.zeros(self.shape, np.float32)
        weights[self.targets, self.sources] = self.weights
        return weights

    def state(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in ("weights", "long_term", "lifetime", "mean_square")}


def checked_activity(values: np.ndarray, count: int) -> np.ndarray:
    """The kernels check no bounds."""
    values = np.asarray(values, np.float32)
    if values.shape != (count,):
        raise InputError(f"expected a value for each of {count} neurons, not the shape {values.shape}")
    return values


@kernel()
def _drive(
    starts: np.ndarray, places: np.ndarray, targets: np.ndarray, weights: np.ndarray, activity: np.ndarray, count: int
) -> np.ndarray:
    sums = np.zeros(count, np.float32)
    for source in range(len(activity)):
        rate = activity[source]
        if rate:
            for link in range(np.uint64(starts[source]), np.uint64(starts[source + 1])):
                sums[targets[link]] += rate * weights[places[link]]
    return sums

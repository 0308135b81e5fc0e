"""A trained border-ownership network's weights, averaged over places into kernels for an image of any size."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from cbenv.core.errors import InputError
from cbenv.files.stored_arrays import load_arrays, save_arrays

from .border_ownership import CELLS_A_COLUMN, RADIUS, BorderOwnership

REACH = int(RADIUS)

_KIND = "border-ownership fields"
_SHAPE = (CELLS_A_COLUMN, 2 * REACH + 1, 2 * REACH + 1)


class Fields(NamedTuple):
    """For each kind of border cell, pair by pair: the weights by a grouping cell's offset from it."""

    feedforward: np.ndarray
    feedback: np.ndarray

    @classmethod
    def of(cls, network: BorderOwnership) -> "Fields":
        """Which cell of a pair took which side is chance, so each pair is first put in order of polarity."""
        sides = network.polarities().argsort(axis=3).argsort(axis=3).ravel()
        kinds = np.arange(len(sides)) % CELLS_A_COLUMN // 2 * 2 + sides
        means = []
        for links, border, grouping in (
            (network.feedforward, network.feedforward.sources, network.feedforward.targets),
            (network.feedback, network.feedback.targets, network.feedback.sources),
        ):
            offsets = network.grouping_places[grouping] - network.border_places[border]
            rows, columns = (
                np.rint(part).astype(int).clip(-REACH, REACH) + REACH for part in (offsets.imag, offsets.real)
            )
            cells = np.ravel_multi_index((kinds[border], rows, columns), _SHAPE)
            sums, counts = (np.bincount(cells, weights, int(np.prod(_SHAPE))) for weights in (links.weights, None))
            means.append((sums / counts.clip(1)).reshape(_SHAPE).astype(np.float32))
        return cls(*means)

    def save(self, path: Path, command: str) -> None:
        save_arrays(path, _KIND, {**self._asdict(), "command": command})

    @classmethod
    def load(cls, path: Path) -> "Fields":
        arrays = load_arrays(path, _KIND)
        for name in cls._fields:
            values = arrays.get(name, np.empty(0))
            if values.shape != _SHAPE or values.dtype.kind != "f" or not 0 < values.sum() < np.inf:
                raise InputError(f"{path}: {name} is not {_SHAPE} finite weights; train the network again")
        return cls(*(arrays[name].astype(np.float32) for name in cls._fields))

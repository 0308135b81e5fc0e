"""The baseline for teacher forcing: it expects a player's gaze to stay where it is."""

import math

import numpy as np

from ....core import Array, Size

_SIGMAS_CELLS = np.array([0.4, 1, 2.5, 6, 15])
_EM_STEPS = 30
_MOST_FITTED = 1000


class Staying:
    """A mixture of round Gaussians where the person looked when the agent last chose. `gaze` runs from 0 to 1."""

    def __init__(self, gaze: Array, fitting: Array, grid: Size, frames_a_look: int):
        self._cells = gaze * grid
        self._grid = grid
        self._frames_a_look = frames_a_look

        stride = math.ceil(len(fitting) / _MOST_FITTED) | 1  # Odd, so that it meets every phase of a frame skip.
        fitting = fitting[::stride]
        columns, rows = self._cells[fitting].astype(int).T
        frames = np.arange(len(fitting))
        likelihoods = self._gaussians(fitting)[frames, :, rows, columns] + 1e-12

        self._weights = np.ones(len(_SIGMAS_CELLS))
        for _ in range(_EM_STEPS):
            joint = likelihoods * self._weights
            responsibilities = joint / joint.sum(axis=1, keepdims=True)
            self._weights = responsibilities.mean(axis=0)

    def maps(self, frames: Array) -> Array:
        return np.tensordot(self._gaussians(frames), self._weights, (1, 0))

    def _gaussians(self, frames: Array) -> Array:
        """The parts of the mixture, of the shape (frames, Gaussians, rows, columns)."""
        last_choices = (frames - 1) // self._frames_a_look * self._frames_a_look
        x, y = self._cells[last_choices.clip(0)].T
        columns, rows = self._grid
        across = _profiles(x, columns)
        down = _profiles(y, rows)
        return down[..., None] * across[..., None, :]


def _profiles(centers: Array, cells: int) -> Array:
    """Each Gaussian along one axis, of the shape (frames, Gaussians, cells)."""
    offsets = np.arange(cells) + 0.5 - centers[:, None, None]
    z = offsets / _SIGMAS_CELLS[:, None]
    values = np.exp(-(z**2) / 2)
    return values / values.sum(axis=2, keepdims=True)

"""The baseline for teacher forcing: it expects a player's gaze to stay where it is."""

import numpy as np

from ....core.arguments import Size

_SIGMAS_CELLS = np.array([0.4, 1, 2.5, 6, 15])
_EM_STEPS, _MOST_FITTED = 30, 1000


class Staying:
    """A mixture of round Gaussians where the person looked when the agent last chose. `gaze` runs from 0 to 1."""

    def __init__(self, gaze: np.ndarray, fitting: np.ndarray, grid: Size, frames_a_look: int):
        self._cells, self._grid, self._frames_a_look = gaze * grid, grid, frames_a_look
        fitting = fitting[:: -(-len(fitting) // _MOST_FITTED) | 1]
        columns, rows = self._cells[fitting].astype(int).T
        likelihoods = self._parts(fitting)[np.arange(len(fitting)), :, rows, columns] + 1e-12
        self._weights = np.full(len(_SIGMAS_CELLS), 1 / len(_SIGMAS_CELLS))
        for _ in range(_EM_STEPS):
            self._weights = (likelihoods * self._weights / (likelihoods @ self._weights)[:, None]).mean(axis=0)

    def maps(self, frames: np.ndarray) -> np.ndarray:
        return np.tensordot(self._parts(frames), self._weights, (1, 0))

    def _parts(self, frames: np.ndarray) -> np.ndarray:
        """(frames, Gaussians, rows, columns)"""
        centers = self._cells[(frames - 1 - (frames - 1) % self._frames_a_look).clip(0)]
        across, down = (
            np.exp(-(((np.arange(cells) + 0.5 - centers[:, axis, None, None]) / _SIGMAS_CELLS[:, None]) ** 2) / 2)
            for axis, cells in enumerate(self._grid)
        )
        parts = down[..., :, None] * across[..., None, :]
        return parts / parts.sum(axis=(2, 3), keepdims=True)

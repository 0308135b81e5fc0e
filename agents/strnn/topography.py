"""Which units may connect, and with what sign (figure 1C). Hidden units are numbered E first, row by row."""

from functools import cache

import numpy as np

PATCH = 8
PIXELS = PATCH**2
EXCITATORY, INHIBITORY = 16**2, 8**2
HIDDEN = EXCITATORY + INHIBITORY
GLOBAL_GRID = (10, 8)
GLOBAL = GLOBAL_GRID[0] * GLOBAL_GRID[1]

UNITS = {"E": slice(0, EXCITATORY), "I": slice(EXCITATORY, HIDDEN)}


@cache
def masks() -> dict[str, np.ndarray]:
    """For each set of weights, which (source, target) pairs share a tile."""
    small, large, fine = _tiles(8, 4, 2), _tiles(16, 8, 4), _tiles(16, 4, 3)
    hidden = np.vstack([large, small])
    recurrent = hidden @ hidden.T
    recurrent[UNITS["E"], UNITS["E"]] = fine @ fine.T
    return {
        "input": small @ hidden.T,
        "recurrent": recurrent,
        "output": hidden @ small.T,
        "inhibition": np.ones((GLOBAL, HIDDEN), bool),
    }


@cache
def signs() -> dict[str, np.ndarray]:
    """Dale's law: the sign of all weights that leave each source, as a column."""
    hidden = np.repeat([1, -1], [EXCITATORY, INHIBITORY])[:, None]
    return {"input": np.ones((PIXELS, 1)), "recurrent": hidden, "output": hidden, "inhibition": -np.ones((GLOBAL, 1))}


def distances() -> dict[str, np.ndarray]:
    """How far each target lies from each source, in input pixels."""
    pixels, hidden = _places(8), hidden_places()
    pairs = {"input": (pixels, hidden), "recurrent": (hidden, hidden), "output": (hidden, pixels)}
    return {name: np.abs(sources[:, None] - targets) for name, (sources, targets) in pairs.items()}


def hidden_places() -> np.ndarray:
    """As x + iy, in input pixels."""
    return np.concatenate([_places(16), _places(8)])


def _tiles(side: int, size: int, stride: int) -> np.ndarray:
    """Whether each unit of a square layer (rows) lies in each tile (columns)."""
    offsets = np.arange(side)[:, None] - np.arange(0, side - size + 1, stride)
    along_one_axis = (offsets >= 0) & (offsets < size)
    return np.kron(along_one_axis, along_one_axis)


def _places(side: int) -> np.ndarray:
    middles = (np.arange(side) + 0.5) * PATCH / side
    return (middles + 1j * middles[:, None]).ravel()

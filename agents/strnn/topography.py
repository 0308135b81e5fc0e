"""Which units of an st-RNN may connect, and with what sign (Sawant et al. 2022, figure 1).

Hidden units are numbered excitatory first, row by row. A place is x + iy, in input pixels.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from cbenv.core import Array, arguments

PATCH = 8
PIXELS = PATCH**2
EXCITATORY = 16**2
INHIBITORY = 8**2
HIDDEN = EXCITATORY + INHIBITORY
GLOBAL_GRID = (10, 8)
GLOBAL = GLOBAL_GRID[0] * GLOBAL_GRID[1]

E = slice(EXCITATORY)
I = slice(EXCITATORY, HIDDEN)  # noqa: E741

_HIDDEN_SIGNS = np.repeat([1, -1], [EXCITATORY, INHIBITORY])[:, None]
SIGNS = {"input": 1.0, "recurrent": _HIDDEN_SIGNS, "output": _HIDDEN_SIGNS, "inhibition": -1.0}
"""Dale's law: all weights that leave a source have one sign."""

_E_SPACING_PX = 0.5


@dataclass(frozen=True)
class Wiring:
    """Which of an st-RNN's units connect. The paper compares its topographic wiring with others (figure 1E-I)."""

    kind: str = "topographic"
    """`full` has all connections. `random` has as many as `topographic`, anywhere. `gradient_masked` has all, but only
    the topographic ones learn."""
    field: int | None = None
    """Instead of the paper's tiles, two excitatory units connect if they fit in a square of this many."""
    density: float = 1.0
    """The share of the recurrent connections that is kept, at random."""

    def __post_init__(self) -> None:
        arguments.choice("kind", self.kind, ["topographic", "full", "random", "gradient_masked"])
        arguments.number("density", self.density, 0, 1)
        if self.field is not None:
            arguments.whole("field", self.field, 1)

    def masks(self, rng: np.random.Generator) -> dict[str, Array]:
        """Return which (source, target) pairs connect, for each set of weights."""
        wired = {name: mask.copy() for name, mask in masks().items()}
        recurrent = wired["recurrent"]
        if self.field:
            offsets = HIDDEN_PLACES[E, None] - HIDDEN_PLACES[E]
            distances = np.maximum(abs(offsets.real), abs(offsets.imag))
            recurrent[E, E] = distances <= (self.field - 1) * _E_SPACING_PX

        for mask in wired.values():
            if self.kind == "random":
                rng.shuffle(mask.ravel())
            elif self.kind != "topographic":
                mask[:] = True
        if self.density < 1:
            recurrent &= rng.random(recurrent.shape) < self.density
        return wired


@cache
def masks() -> dict[str, Array]:
    """Return which (source, target) pairs share a tile, for each set of weights (figure 1C)."""
    small = _tiles(side=8, size=4, stride=2)
    large = _tiles(side=16, size=8, stride=4)
    fine = _tiles(side=16, size=4, stride=3)
    hidden = np.vstack([large, small])
    recurrent = hidden @ hidden.T
    recurrent[E, E] = fine @ fine.T
    return {
        "input": small @ hidden.T,
        "recurrent": recurrent,
        "output": hidden @ small.T,
        "inhibition": np.ones((GLOBAL, HIDDEN), bool),
    }


def grid_places(columns: int, rows: int) -> Array:
    """Return the places of a layer's units, which cover the patch row by row."""
    xs = (np.arange(columns) + 0.5) * PATCH / columns
    ys = (np.arange(rows) + 0.5) * PATCH / rows
    return np.ravel(xs + 1j * ys[:, None])


def _tiles(side: int, size: int, stride: int) -> Array:
    """Mark whether each unit of a square layer (rows) lies in each tile (columns)."""
    corners = np.arange(0, side - size + 1, stride)
    offsets = np.arange(side)[:, None] - corners
    along_one_axis = (offsets >= 0) & (offsets < size)
    return np.kron(along_one_axis, along_one_axis)


PIXEL_PLACES = grid_places(PATCH, PATCH)
HIDDEN_PLACES = np.append(grid_places(16, 16), grid_places(8, 8))

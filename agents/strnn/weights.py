"""An st-RNN's weights: which exist and with what sign (Sawant et al. 2022, figure 1), and their trained values.

Hidden units are numbered excitatory first, row by row. A place is x + iy, in input pixels.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cbenv.core import Array, Display, PathLike, arguments
from cbenv.files.stored_arrays import save_arrays

from ..stored_weights import load_weights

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

SHIPPED = Path(__file__).with_name("weights.npz")

_KIND = "st-RNN weights"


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
    xs, ys = Display((PATCH, PATCH)).cell_centers((columns, rows))
    return np.ravel(xs + 1j * ys)


def _tiles(side: int, size: int, stride: int) -> Array:
    """Mark whether each unit of a square layer (rows) lies in each tile (columns)."""
    corners = np.arange(0, side - size + 1, stride)
    offsets = np.arange(side)[:, None] - corners
    along_one_axis = (offsets >= 0) & (offsets < size)
    return np.kron(along_one_axis, along_one_axis)


PIXEL_PLACES = grid_places(PATCH, PATCH)
HIDDEN_PLACES = np.append(grid_places(16, 16), PIXEL_PLACES)
"""Each inhibitory unit lies on a pixel."""


class ModuleWeights(NamedTuple):
    """One module's signed matrices, each of the shape (sources, targets), and its output's bias."""

    input: Array
    recurrent: Array
    output: Array
    inhibition: Array
    bias: Array


_KEYS = [f"{module}_{name}" for module in ("mnemonic", "change") for name in ModuleWeights._fields]


@dataclass(frozen=True, eq=False)
class Weights:
    """The trained weights of the st-RNN's two modules."""

    mnemonic: ModuleWeights
    change: ModuleWeights
    made_by: str = ""
    """The command that trained them."""

    @classmethod
    def load(cls, path: PathLike = SHIPPED) -> "Weights":
        shapes = [mask.shape for mask in masks().values()] + [(PIXELS,)]
        arrays = load_weights(Path(path), _KIND, dict(zip(_KEYS, 2 * shapes, strict=True)))
        values = [arrays[key] for key in _KEYS]
        half = len(values) // 2
        return cls(
            ModuleWeights(*values[:half]),
            ModuleWeights(*values[half:]),
            str(arrays.get("made_by", "")),
        )

    def save(self, path: PathLike) -> None:
        arrays = dict(zip(_KEYS, self.mnemonic + self.change, strict=True))
        save_arrays(Path(path), _KIND, {**arrays, "made_by": self.made_by})

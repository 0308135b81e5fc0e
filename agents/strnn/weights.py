"""The st-RNN's trained weights as plain arrays, and their file."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from cbenv.core import Array, PathLike
from cbenv.files.stored_arrays import save_arrays

from ..stored_weights import load_weights
from .topography import PIXELS, masks

SHIPPED = Path(__file__).with_name("weights.npz")

_KIND = "st-RNN weights"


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
        return cls(
            mnemonic=ModuleWeights(*values[:5]),
            change=ModuleWeights(*values[5:]),
            made_by=str(arrays.get("made_by", "")),
        )

    def save(self, path: PathLike) -> None:
        arrays = dict(zip(_KEYS, self.mnemonic + self.change, strict=True))
        save_arrays(Path(path), _KIND, {**arrays, "made_by": self.made_by})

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


_MNEMONIC_KEYS = [f"mnemonic_{name}" for name in ModuleWeights._fields]
_CHANGE_KEYS = [f"change_{name}" for name in ModuleWeights._fields]
_KEYS = _MNEMONIC_KEYS + _CHANGE_KEYS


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
        mnemonic = ModuleWeights._make(arrays[key] for key in _MNEMONIC_KEYS)
        change = ModuleWeights._make(arrays[key] for key in _CHANGE_KEYS)
        return cls(mnemonic, change, str(arrays.get("made_by", "")))

    def save(self, path: PathLike) -> None:
        arrays = dict(zip(_KEYS, self.mnemonic + self.change, strict=True))
        save_arrays(Path(path), _KIND, {**arrays, "made_by": self.made_by})

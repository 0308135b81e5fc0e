"""Trained weights as plain arrays, and their file."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cbenv.core.errors import InputError
from cbenv.files.stored_arrays import load_arrays, save_arrays

from .topography import PIXELS, masks

SHIPPED = Path(__file__).with_name("weights.npz")

_KIND = "st-RNN weights"


class ModuleWeights(NamedTuple):
    """Signed matrices of shape (sources, targets)."""

    input: np.ndarray
    recurrent: np.ndarray
    output: np.ndarray
    inhibition: np.ndarray
    bias: np.ndarray


@dataclass(frozen=True, eq=False)
class Weights:
    """The trained weights of the st-RNN's two modules."""

    mnemonic: ModuleWeights
    change: ModuleWeights
    made_by: str = ""
    """The command that trained them."""

    @classmethod
    def load(cls, path: str | os.PathLike[str] = SHIPPED) -> "Weights":
        arrays = load_arrays(Path(path), _KIND)
        shapes = {name: mask.shape for name, mask in masks().items()} | {"bias": (PIXELS,)}

        def checked(module: str, name: str) -> np.ndarray:
            values = arrays.get(f"{module}_{name}", np.empty(0))
            if values.shape != shapes[name] or values.dtype.kind != "f" or not np.isfinite(values).all():
                raise InputError(f"{path}: {module}_{name} is not {shapes[name]} finite numbers; train it again")
            return values.astype(np.float32)

        mnemonic, change = (
            ModuleWeights(*(checked(module, name) for name in ModuleWeights._fields))
            for module in ("mnemonic", "change")
        )
        return cls(mnemonic, change, str(arrays.get("made_by", "")))

    def save(self, path: str | os.PathLike[str]) -> None:
        modules = {"mnemonic": self.mnemonic, "change": self.change}
        arrays = {
            f"{module}_{name}": values for module, own in modules.items() for name, values in own._asdict().items()
        }
        save_arrays(Path(path), _KIND, {**arrays, "made_by": self.made_by})

"""Reading a model's trained weights from a file that a user may have named."""

from pathlib import Path

import numpy as np

from cbenv.core import Array, InputError
from cbenv.files.stored_arrays import load_arrays


def load_weights(path: Path, kind: str, shapes: dict[str, tuple]) -> dict[str, Array]:
    """Return the file's arrays. Those named in `shapes` must be finite numbers of that shape, and come as float32."""
    arrays = load_arrays(path, kind)
    for name, shape in shapes.items():
        values = arrays.get(name, np.empty(0))
        if values.shape != shape or values.dtype.kind != "f" or not np.isfinite(values).all():
            raise InputError(f"{path}: {name} is not {shape} finite numbers; the file is damaged, so train it again")
        arrays[name] = values.astype(np.float32)
    return arrays

"""Weights and tables as `.npz` files that carry a format version and hold no pickles."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..core import Array, InputError
from ..core.job_cache import once_per_job
from .atomic import atomic_path
from .migrate import refuse_newer

FORMAT = 1

_read_once = once_per_job(Path.read_bytes)


def save_arrays(path: Path, kind: str, arrays: Mapping[str, Any]) -> None:
    """Write arrays by name. `kind` says what they are, in words that an error may quote."""
    with atomic_path(path) as partial, partial.open("wb") as file:
        np.savez_compressed(file, format=FORMAT, kind=kind, **arrays)


def load_arrays(path: Path, kind: str) -> dict[str, Array]:
    """Read what `save_arrays` wrote, and refuse a file of another kind."""
    if not path.exists():
        raise InputError(f"{path}: no such file; check the path")
    try:
        with np.lib.npyio.NpzFile(io.BytesIO(_read_once(path))) as archive:
            arrays = dict(archive)
    except (OSError, ValueError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: not a readable .npz file ({error}); make it again") from None

    version = str(arrays.pop("format", ""))
    if str(arrays.pop("kind", "")) != kind or not version.isdecimal():
        raise InputError(f"{path}: does not hold {kind}; check the path")
    refuse_newer(path, int(version), FORMAT)
    return arrays

"""Weights and tables as `.npz` files that carry a format version and hold no pickles."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.snapshot import Content, read_once
from .atomic import atomic_path
from .migrate import refuse_newer

FORMAT = 1


def save_arrays(path: Path, kind: str, arrays: Mapping[str, Any]) -> None:
    with atomic_path(path) as partial, partial.open("wb") as file:
        np.savez_compressed(file, format=FORMAT, kind=kind, **arrays)


def read_stored(path: Path) -> Content:
    try:
        return read_once(path)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except OSError as error:
        raise InputError(f"{path}: not a readable .npz file ({error}); make it again") from None


def load_arrays(source: Path | Content, kind: str) -> dict[str, np.ndarray]:
    content, path = (read_stored(source), source) if isinstance(source, Path) else (source, source.path)
    try:
        with np.lib.npyio.NpzFile(io.BytesIO(content.data)) as archive:
            arrays = dict(archive)
    except (OSError, ValueError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: not a readable .npz file ({error}); make it again") from None
    version = str(arrays.pop("format", ""))
    if str(arrays.pop("kind", "")) != kind or not version.isdecimal():
        raise InputError(f"{path}: does not hold {kind}; check the path")
    refuse_newer(path, int(version), FORMAT)
    return arrays

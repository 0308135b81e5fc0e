"""MATLAB struct arrays."""

from pathlib import Path
from typing import Any

from ..core import InputError


def mat_records(file: Path, variable: str) -> list[dict[str, Any]]:
    """Read a struct array from a .mat file, as a list of dictionaries."""
    from scipy.io import loadmat

    try:
        records = loadmat(file, simplify_cells=True)[variable]
    except Exception as error:  # A damaged file can raise almost anything.
        raise InputError(
            f"{file}: cannot read {variable} from it ({error}); give the root of the data set, or download it again"
        ) from None
    return [records] if isinstance(records, dict) else list(records)

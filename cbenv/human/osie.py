"""Free viewing of photos (Xu, Jiang, Wang, Kankanhalli & Zhao 2014)."""

from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.scanpath import Scanpath
from ..files.matlab import mat_records

CREDIT = "Photos and gaze: OSIE, by Xu, Jiang, Wang, Kankanhalli & Zhao (2014), Journal of Vision 14(1):28."
IMAGE_SIZE = (800, 600)
BLUR_PX = 24.0
VIEWING_MS = 3000
FITTING_IMAGES = frozenset(f"{number}.jpg" for number in range(1001, 1401))
"""What we ship is fitted to these alone."""


def load_osie(folder: Path) -> dict[Path, list[Scanpath]]:
    """Each viewer's scanpath on each image that is present."""
    table = folder / "data/eye/fixations.mat"
    if not table.is_file():
        raise InputError(f"{table}: no such file; give the root of the OSIE data")
    paths = {folder / "data/stimuli" / record["img"]: record["subjects"] for record in mat_records(table, "fixations")}
    return {path: list(map(_scanpath, viewers)) for path, viewers in paths.items() if path.is_file()}


def _scanpath(viewer: dict) -> Scanpath:
    x, y, duration = (np.atleast_1d(viewer[f"fix_{name}"]).astype(float) for name in ("x", "y", "duration"))
    return Scanpath(np.column_stack([x, y]) - 1, np.cumsum(duration) - duration, duration)  # The file counts from 1.


def part_of(name: str) -> str:
    return "fitting" if name in FITTING_IMAGES else "dev" if name <= "1500.jpg" else "test"

"""The photos and targets in an `interiors` folder (Bujia, Sclar, Vita, Solovey & Kamienkowski 2022)."""

from pathlib import Path
from typing import Any

from ..core.display import Box
from ..core.errors import InputError
from ..files.matlab import mat_records

IMAGE_SIZE = (1024, 768)
IMAGES, SUBJECTS = "MatlabCode/data_images/images", "MatlabCode/data_new/new_matrix/sinfo_subj"

Records = list[tuple[str, dict[str, Any]]]
"""Each trial's subject and record. Only these say where the targets are."""


def read_records(folder: Path) -> Records:
    files = sorted(folder.glob(f"{SUBJECTS}/info_per_subj_*.mat"))
    if not files:
        raise InputError(f"{folder}: no info_per_subj_N.mat under MatlabCode/; give the root of the interiors data")
    return [(file.stem.rpartition("_")[2], record) for file in files for record in mat_records(file, "info_per_subj")]


def target_boxes(folder: Path, records: Records) -> dict[str, Box]:
    """The target in each image that is present, in order of name. The files count pixels from 1."""
    present = {path.name for path in folder.glob(f"{IMAGES}/*")}
    rects = {record["image_name"]: record["target_rect"].astype(float) - 1 for _, record in records}
    return {name: tuple(rects[name].clip(0, IMAGE_SIZE * 2).tolist()) for name in sorted(present & rects.keys())}

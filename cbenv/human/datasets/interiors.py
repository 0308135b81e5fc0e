"""Target search in photos of interiors (Bujia, Sclar, Vita, Solovey & Kamienkowski 2022)."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np

from ...core import InputError, Scanpath
from ...core.splits import PARTS
from ...files.matlab import mat_records
from ...task.registry import VISUAL_SEARCH
from ..dataset import Dataset, Stimulus, Trial
from ..locations import Source

IMAGE_SIZE = (1024, 768)
IMAGES = "MatlabCode/data_images/images"
SUBJECTS = "MatlabCode/data_new/new_matrix/sinfo_subj"
TEMPLATES = "MatlabCode/data_images/templates"
DEEPGAZE = "MatlabCode/saliency/deepgaze"

_SWAPPED_MARGINS_SCREEN_HEIGHT = 960
_SWAPPED_MARGINS_FIX = (-32, 32)
"""On screens of that height, the source took the horizontal margin for the vertical one, and the reverse."""


class Interiors(Dataset):
    """Target search in photos, against 57 people."""

    task = VISUAL_SEARCH
    credit = "Photos and gaze: Bujia, Sclar, Vita, Solovey & Kamienkowski (2022), doi:10.3389/fnsys.2022.882315."
    source = Source(
        "NeuroLIAA/sibs",
        "ede770ef155b835bdd78def440ed014bb853c0a8",
        wanted=("license", f"{IMAGES}/", f"{TEMPLATES}/", f"{SUBJECTS}/", f"{DEEPGAZE}/"),
        terms="MIT licence.",
    )
    blur_px = 28.0
    marker = SUBJECTS

    def stimuli(self) -> Iterator[Stimulus]:
        """Give the photos that are present. All the images' names, in order, take turns at the three splits."""
        files = sorted(self.folder.glob(f"{SUBJECTS}/info_per_subj_*.mat"))
        if not files:
            raise InputError(f"{self.folder}: no info_per_subj_N.mat under MatlabCode/; give the root of the data")
        trials = defaultdict(list)
        targets = {}
        for file in files:
            subject = file.stem.rpartition("_")[2]
            for record in mat_records(file, "info_per_subj"):
                name = record["image_name"]
                trials[name].append(_trial(subject, record))
                targets[name] = record["target_rect"].astype(float) - 1  # The files count from 1.

        for name, split in zip(sorted(trials), cycle(PARTS)):
            image = self.folder / IMAGES / name
            if image.is_file():
                target = targets[name].clip(0, IMAGE_SIZE * 2)
                maps = {"DeepGaze II": self.folder / DEEPGAZE / name}
                yield Stimulus(name, image, trials[name], split, target, maps=maps)


def _trial(subject: str, record: dict[str, Any]) -> Trial:
    # The record's own x and y are screen coordinates where the target was not found; `old` has the image's. Its
    # `initial_position` is wrong for some viewers, so a trial starts at its first fixation.
    allowed = int(record["nsaccades_allowed"])
    columns = (np.atleast_1d(record["old"][key]).astype(float)[: allowed + 1] for key in ("x", "y", "t", "dur"))
    x, y, start, duration = columns
    xy = np.column_stack([x, y])
    if record["screen_size"][0] == _SWAPPED_MARGINS_SCREEN_HEIGHT:
        xy += _SWAPPED_MARGINS_FIX
    return Trial(subject, Scanpath(xy, start - start[:1], duration), allowed, bool(record["target_found"]))

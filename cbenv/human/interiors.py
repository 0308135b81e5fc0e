"""Target search in photos of interiors (Bujia, Sclar, Vita, Solovey & Kamienkowski 2022)."""

from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from ..core.scanpath import Scanpath
from ..scenes.interiors import IMAGE_SIZE, read_records, target_boxes

CREDIT = "Photos and gaze: Bujia, Sclar, Vita, Solovey & Kamienkowski (2022), doi:10.3389/fnsys.2022.882315."
TEMPLATES, DEEPGAZE = "MatlabCode/data_images/templates", "MatlabCode/saliency/deepgaze"

_SWAPPED_MARGINS_SCREEN_HEIGHT = 960
_SWAPPED_MARGINS_FIX = (-32, 32)


@dataclass(frozen=True)
class SearchTrial:
    subject: str
    image: str
    scanpath: Scanpath
    found: bool
    """The source's own flag."""
    allowed: int
    """The number of saccades that this trial allowed."""

    @property
    def start(self) -> tuple[float, float]:
        """The first fixation, on the image. The files' own `initial_position` is wrong for some viewers."""
        x, y = self.scanpath.xy[0].clip(0, np.subtract(IMAGE_SIZE, 1)).tolist()
        return x, y

    def until_found(self, box: tuple[float, float, float, float]) -> np.ndarray:
        """The fixations up to the first saccade that lands on the target, where the environment ends a trial."""
        xy = self.scanpath.xy
        landings = np.flatnonzero(((xy[1:] >= box[:2]) & (xy[1:] < box[2:])).all(axis=1))
        return xy[: landings[0] + 2] if landings.size else xy


@dataclass(frozen=True)
class Interiors:
    trials: list[SearchTrial]
    """Only those whose image is present."""
    parts: dict[str, str]
    """Each image's split. All the names, in order, take turns at fitting, dev and test."""
    targets: dict[str, tuple[float, float, float, float]]
    """The target's (left, top, right, bottom) in each image that is present, in order of name."""

    @property
    def fitting_images(self) -> frozenset[str]:
        """What we ship is fitted to these alone."""
        return frozenset(name for name in self.targets if self.parts[name] == "fitting")


def load_interiors(folder: Path) -> Interiors:
    records = read_records(folder)
    targets = target_boxes(folder, records)
    names = sorted({record["image_name"] for _, record in records})
    trials = [
        SearchTrial(
            subject,
            record["image_name"],
            _scanpath(record),
            bool(record["target_found"]),
            int(record["nsaccades_allowed"]),
        )
        for subject, record in records
        if record["image_name"] in targets
    ]
    return Interiors(trials, dict(zip(names, cycle(["fitting", "dev", "test"]))), targets)


def _scanpath(record: dict[str, Any]) -> Scanpath:
    # The record's own x and y are screen coordinates where the target was not found; `old` has the image's.
    count = int(record["nsaccades_allowed"]) + 1
    x, y, start, duration = (np.atleast_1d(record["old"][key]).astype(float)[:count] for key in ("x", "y", "t", "dur"))
    xy = np.column_stack([x, y])
    if record["screen_size"][0] == _SWAPPED_MARGINS_SCREEN_HEIGHT:
        xy += _SWAPPED_MARGINS_FIX
    return Scanpath(xy, start - start[:1], duration)

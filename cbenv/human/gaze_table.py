"""Our one table of gaze: a row a fixation."""

import math
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.scanpath import Scanpath
from ..files.tables import write_csv

FORMAT = 1


class TrialKey(NamedTuple):
    subject: str
    stimulus: str
    trial: str


class Fixation(NamedTuple):
    """One as a file gives it. What the file leaves out is NaN."""

    key: TrialKey
    x: float
    y: float
    start: float = math.nan
    duration: float = math.nan
    eye: str = ""


@dataclass
class GazeTable:
    scanpaths: dict[TrialKey, Scanpath]
    notes: list[str] = field(default_factory=list)
    """What was dropped or chosen in reading."""

    def __len__(self) -> int:
        return sum(map(len, self.scanpaths.values()))

    def save(self, path: Path) -> None:
        write_csv(
            path, (row for key, scanpath in self.scanpaths.items() for row in fixation_rows(key, scanpath)), FORMAT
        )


def fixation_rows(key: TrialKey, scanpath: Scanpath) -> Iterator[dict[str, object]]:
    names = key._asdict()
    for values in np.column_stack([scanpath.xy, scanpath.start_ms, scanpath.duration_ms]).round(3).tolist():
        cells = [None if math.isnan(value) else value for value in values]
        yield names | dict(zip(("x", "y", "start_ms", "duration_ms"), cells, strict=True))


def by_trial(fixations: Iterable[Fixation]) -> tuple[dict[tuple[TrialKey, str], np.ndarray], int]:
    """Rows of (x, y, start, duration) for each trial and eye, and how many fixations had no position."""
    grouped: dict[tuple[TrialKey, str], array] = {}
    dropped = 0
    for key, x, y, start, duration, eye in fixations:
        if not math.isfinite(x + y):
            dropped += 1
        else:
            grouped.setdefault((key, eye), array("d")).extend((x, y, start, duration))
    return {group: np.array(values).reshape(-1, 4) for group, values in grouped.items()}, dropped

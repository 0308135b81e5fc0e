"""Our one table of gaze: a row a fixation."""

import math
from collections.abc import Iterator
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


@dataclass
class GazeTable:
    scanpaths: dict[TrialKey, Scanpath]
    notes: list[str] = field(default_factory=list)
    """What was dropped or chosen in reading."""
    dialect: str = ""
    """The kind of file that it was read from."""
    details: list[str] = field(default_factory=list)
    """The columns and units that were read."""

    def __len__(self) -> int:
        return sum(map(len, self.scanpaths.values()))

    def summary(self) -> str:
        """What was understood of the file."""
        subjects, stimuli = (len({key[part] for key in self.scanpaths}) for part in range(2))
        counts = f"Subjects: {subjects}; stimuli: {stimuli}; trials: {len(self.scanpaths)}; fixations: {len(self)}."
        dropped = [] if any("dropped" in note for note in self.notes) else ["Rows dropped: 0."]
        return "\n".join(
            [f"Read as: {self.dialect}", *(f"  {line}" for line in self.details), counts, *dropped, *self.notes]
        )

    def save(self, path: Path) -> None:
        write_csv(
            path, (row for key, scanpath in self.scanpaths.items() for row in fixation_rows(key, scanpath)), FORMAT
        )


def from_onset(path: Scanpath) -> Scanpath:
    """The part of a scanpath from time 0 on, when the stimulus appeared. A fixation under way then is cut there."""
    if not (path.start_ms < 0).any():
        return path
    next_start_ms = np.append(path.start_ms[1:], np.inf)
    end_ms = np.where(np.isnan(path.duration_ms), next_start_ms, path.start_ms + path.duration_ms)
    duration_ms = path.duration_ms + np.minimum(path.start_ms, 0)
    is_seen = end_ms > 0
    return Scanpath(path.xy[is_seen], np.maximum(path.start_ms[is_seen], 0), duration_ms[is_seen])


def fixation_rows(key: TrialKey, scanpath: Scanpath) -> Iterator[dict[str, object]]:
    names = key._asdict()
    for values in np.column_stack([scanpath.xy, scanpath.start_ms, scanpath.duration_ms]).round(3).tolist():
        cells = [None if math.isnan(value) else value for value in values]
        yield names | dict(zip(("x", "y", "start_ms", "duration_ms"), cells, strict=True))

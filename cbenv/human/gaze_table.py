"""The table of gaze that cbenv reads every file into, and writes: one row for each fixation."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core import Array, Scanpath
from ..files.tables import write_csv

FORMAT = 1


class TrialKey(NamedTuple):
    subject: str
    stimulus: str
    trial: str


@dataclass
class GazeTable:
    """The scanpath of each trial, and how it was read. Its length is the number of fixations."""

    scanpaths: dict[TrialKey, Scanpath]
    notes: list[str] = field(default_factory=list)
    """What was chosen or dropped in reading."""
    dialect: str = ""
    """The kind of file that it was read from."""
    details: list[str] = field(default_factory=list)
    """The columns and units that were read."""
    relative_to: str = ""
    """Either "screen" or "scene camera" if positions are in its pixels, and nothing says where the stimulus lay."""

    def __len__(self) -> int:
        return sum(map(len, self.scanpaths.values()))

    def summary(self) -> str:
        """Say what was understood of the file."""
        subjects = {key.subject for key in self.scanpaths}
        stimuli = {key.stimulus for key in self.scanpaths}
        understood = "\n  ".join([self.dialect, *self.details])
        counts = f"Subjects: {len(subjects)}; stimuli: {len(stimuli)}; trials: {len(self.scanpaths)}"
        return "\n".join([f"Read as: {understood}", f"{counts}; fixations: {len(self)}.", *self.notes])

    def save(self, path: Path) -> None:
        """Write a CSV file of subject, stimulus, trial, x, y, start_ms, duration_ms and any relative_to."""
        import pandas as pd

        scanpaths = self.scanpaths.values()
        if not scanpaths:
            return
        table = pd.DataFrame(list(self.scanpaths), dtype="category")
        table = table.loc[table.index.repeat(list(map(len, scanpaths)))]
        table[["x", "y", "start_ms", "duration_ms"]] = np.concatenate([as_rows(path).round(3) for path in scanpaths])
        if self.relative_to:
            table["relative_to"] = self.relative_to
        write_csv(path, table, FORMAT, nan="")


def as_rows(scanpath: Scanpath) -> Array:
    """Return a row of x, y, start and duration for each fixation."""
    return np.column_stack([scanpath.xy, scanpath.start_ms, scanpath.duration_ms])


def from_onset(path: Scanpath) -> Scanpath:
    """Keep the part of a scanpath from time 0 on, when the stimulus appeared. A fixation under way then is cut."""
    starts = path.start_ms
    if not (starts < 0).any():
        return path
    ends = starts + path.duration_ms
    next_starts = np.append(starts[1:], np.inf)
    is_seen = np.where(np.isnan(ends), next_starts, ends) > 0
    durations = path.duration_ms + np.minimum(starts, 0)
    return Scanpath(path.xy[is_seen], np.maximum(starts[is_seen], 0), durations[is_seen])

"""Any table with recognisable columns, Tobii's exports and our own among them."""

import math
from collections.abc import Iterator
from pathlib import Path

from ...core.errors import InputError
from ...files.tables import Row, read_table
from ..gaze_table import FORMAT, Fixation, TrialKey


def _both_axes(*patterns: str) -> dict[str, list[str]]:
    return {axis: [pattern.format(axis) for pattern in patterns] for axis in "xy"}


def _with_units(name: str, *stems: str) -> dict[str, list[str]]:
    """A time's column may name its unit, and then it is not in doubt."""
    units = {"": [""], "_ms": ["ms", "msec"], "_s": ["s", "sec", "seconds"], "_us": ["us", "µs", "μs"]}
    return {name + unit: [stem + end for stem in (name, *stems) for end in ends] for unit, ends in units.items()}


POSITION_COLUMNS = _both_axes(
    "fix_{}",
    "{}_px",
    "{}_pos",
    "pos_{}",
    "fixation_{}",
    "gaze_{}",
    "CURRENT_FIX_{}",
    "MappedFixationPoint{}",
    "FixationPoint{}",
    "FixationPoint{} (MCSpx)",
    "Fixation point {} [DACS px]",
)
_COLUMNS = {
    "subject": [
        "subj",
        "sub",
        "subject_id",
        "participant",
        "participant_id",
        "participant_name",
        "observer",
        "viewer",
        "RECORDING_SESSION_LABEL",
    ],
    "stimulus": [
        "stim",
        "image",
        "img",
        "image_name",
        "picture",
        "scene",
        "StimuliName",
        "Presented Stimulus name",
    ],
    "media": ["MediaName", "Presented Media name"],  # Tobii may give both; the stimulus comes first.
    "trial": ["trial_id", "trial_index", "trial_number", "run"],
    "eye": ["EYE_USED"],
    "index": ["FixationIndex", "Eye movement type index"],
    "format": [],
    **POSITION_COLUMNS,
    **_with_units(
        "start", "onset", "start_time", "fix_start", "time", "timestamp", "CURRENT_FIX_START", "Recording timestamp"
    ),
    **_with_units(
        "duration", "dur", "fix_dur", "fix_duration", "FixationDuration", "CURRENT_FIX_DURATION", "Gaze event duration"
    ),
    **_with_units("end", "end_time", "fix_end", "CURRENT_FIX_END"),
}
_MS = {"_ms": 1.0, "_s": 1000.0, "_us": 0.001}
_MISSING = {"", ".", "-", "na", "n/a", "#n/a", "nan", "null", "none"}


class ColumnReader:
    """Times whose column names a unit are given in milliseconds. The others are multiplied by `unstated_ms`."""

    def __init__(self, path: Path, unstated_ms: float):
        self._path, self._unstated_ms = path, unstated_ms
        self.has_unstated_unit = False

    def __iter__(self) -> Iterator[Fixation]:
        last = None
        for row in read_table(self._path, _COLUMNS, required=["x", "y"]):
            cells = row.cells
            if cells.get("format", "").isdigit() and int(cells["format"]) > FORMAT:
                raise InputError(
                    f"{self._path}: has format {cells['format']}, which is newer than this cbenv; upgrade cbenv"
                )
            key = TrialKey(row.text("subject"), row.text("stimulus") or row.text("media"), row.text("trial"))
            start, duration = self._time(row, "start"), self._time(row, "duration")
            if math.isnan(duration):
                duration = self._time(row, "end") - start
            if duration < 0:
                raise row.error(f"the duration is {duration:g}; correct it, or empty the cell")
            fixation = Fixation(
                key,
                optional_number(row, "x"),
                optional_number(row, "y"),
                start,
                duration,
                cells.get("eye", "")[:1].upper(),
            )
            # Some exports repeat a fixation on the row of each of its samples.
            identity = key, cells.get("index"), cells.get("x"), cells.get("y"), fixation.eye
            if "index" not in cells or identity != last:
                yield fixation
            last = identity

    def _time(self, row: Row, name: str) -> float:
        for unit, factor in _MS.items():
            if name + unit in row.cells:
                return factor * optional_number(row, name + unit)
        self.has_unstated_unit |= name in row.cells
        return self._unstated_ms * optional_number(row, name)


def optional_number(row: Row, column: str) -> float:
    return math.nan if row.cells.get(column, "").lower() in _MISSING else row.number(column)

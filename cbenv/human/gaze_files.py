"""Reading people's fixations from any file that we know."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..core import arguments
from ..core.arguments import Size
from ..core.errors import InputError
from ..core.scanpath import Scanpath
from ..files.tables import MAX_BYTES
from ..files.text import read_text
from .gaze_table import Fixation, GazeTable, TrialKey, by_trial
from .trackers.begaze import begaze_fixations
from .trackers.columns import ColumnReader
from .trackers.eyelink import eyelink_fixations
from .trackers.search_json import json_fixations

TIME_UNITS = {"s": 1000.0, "ms": 1.0, "us": 0.001}
EYES = ("left", "right")

_PLAUSIBLE_MEDIAN_MS = (20, 20_000)
_LARGEST_SHARE = 2

Trials = dict[tuple[TrialKey, str], np.ndarray]


def read_gaze(
    path: str | os.PathLike[str], *, scale: Size | None = None, time_unit: str | None = None, eye: str | None = None
) -> GazeTable:
    """Fixations from an EyeLink ASC, a BeGaze or Tobii export, ViSioNS or COCO-Search18 JSON, or any table.

    `scale` multiplies positions: (width, height) where they run from 0 to 1, or (1, 1) to confirm pixels. `time_unit`
    is for times whose column names none. `eye` chooses where both were recorded. Times start from 0 in each trial.
    """
    file = arguments.path("the gaze file", path)
    unstated_ms = TIME_UNITS[arguments.choice("time_unit", time_unit or "ms", TIME_UNITS)]
    source = _fixations(file, unstated_ms)
    trials, dropped = by_trial(source)
    if not trials:
        raise InputError(f"{file}: holds no fixation with a position; export fixations, and not samples alone")
    notes = [f"Rows with no position, dropped: {dropped}."] if dropped else []
    trials = _one_eye(file, trials, arguments.choice("eye", eye, [None, *EYES]), notes)
    rows = np.concatenate(list(trials.values()))
    if scale is None and np.abs(rows[:, :2]).max() <= _LARGEST_SHARE:
        raise InputError(
            f"{file}: positions may run from 0 to 1; convert it with --scale WIDTH HEIGHT (1 1 for pixels)"
        )
    if time_unit is None and isinstance(source, ColumnReader) and source.has_unstated_unit:
        _check_milliseconds(file, trials)
    if np.isnan(rows[:, 3]).all() and (gap_ms := _typical(_gaps(trials))) < _PLAUSIBLE_MEDIAN_MS[0]:
        raise InputError(f"{file}: its rows are {gap_ms:g} ms apart, so they look like raw samples; export fixations")

    name = file.name.removesuffix(".gz").rpartition(".")[0] or file.name
    for field in ("subject", "stimulus"):
        if len({bool(getattr(key, field)) for key, _ in trials}) > 1 and isinstance(source, ColumnReader):
            raise InputError(f"{file}: only some rows name their {field}; fill those cells, and remove any totals")
    if not any(key.stimulus for key, _ in trials):
        notes.append(f"The file names no stimulus, so it is taken to be {name!r}.")
    scanpaths = {
        TrialKey(*map(_canonical, (key.subject or name, key.stimulus or name, key.trial or "0"))): _scanpath(
            values, scale or (1, 1)
        )
        for (key, _), values in trials.items()
    }
    if len(scanpaths) < len(trials):
        raise InputError(f"{file}: one subject, stimulus or trial is spelled in two ways; make them the same")
    return GazeTable(scanpaths, notes)


def _canonical(name: str) -> str:
    """Accents in one form, and trial 1.0 as trial 1."""
    return re.sub(r"^(\d+)\.0$", r"\1", unicodedata.normalize("NFC", name.strip()))


def _fixations(file: Path, unstated_ms: float) -> Iterable[Fixation]:
    if file.suffix.lower() == ".edf":
        raise InputError(f"{file}: is EyeLink's binary format; convert it with SR Research's edf2asc")
    if not file.suffix.lower().startswith((".xls", ".ods")):
        text = read_text(file, MAX_BYTES)
        lines = (match[0] for match in re.finditer(r"[^\r\n]*(?:\r\n?|\n|$)", text))
        if re.match(r"\s*(\{|\[\s*[{\]])", text):
            return json_fixations(file, text)
        if ".asc" in file.name.lower() or re.search(r"(?:^|[\r\n])EFIX\s+[LR]\s", text):
            return eyelink_fixations(file, lines)
        if "table header for fixations" in text[:10_000].lower():
            return begaze_fixations(file, lines)
    return ColumnReader(file, unstated_ms)


def _one_eye(file: Path, trials: Trials, asked: str | None, notes: list[str]) -> Trials:
    """For each subject, the eye that was asked for, or else the one with more fixations."""
    counts: dict[str, Counter[str]] = {}
    for (key, eye), values in trials.items():
        counts.setdefault(key.subject, Counter())[eye] += len(values)
    chosen = {
        subject: asked[0].upper() if asked else max(sorted(eyes), key=eyes.__getitem__)
        for subject, eyes in counts.items()
    }
    if any(chosen[subject] not in eyes for subject, eyes in counts.items()):
        raise InputError(f"{file}: does not mark a {asked} eye for every subject; leave out --eye")
    names = {"L": "left", "R": "right"}
    for eye in sorted({chosen[subject] for subject, eyes in counts.items() if len(eyes) > 1}):
        notes.append(f"Both eyes were recorded; took the {names.get(eye, eye)} one.")
    return {(key, eye): values for (key, eye), values in trials.items() if eye == chosen[key.subject]}


def _check_milliseconds(file: Path, trials: Trials) -> None:
    for times in (np.concatenate([values[:, 3] for values in trials.values()]), _gaps(trials)):
        if (typical := _typical(times)) < _PLAUSIBLE_MEDIAN_MS[0] or typical > _PLAUSIBLE_MEDIAN_MS[1]:
            raise InputError(
                f"{file}: a typical fixation lasts {typical:g}; convert it with --time-unit s, ms or us, "
                "or export fixations if these are raw samples"
            )


def _gaps(trials: Trials) -> np.ndarray:
    return np.abs(np.concatenate([np.diff(values[:, 2]) for values in trials.values()]))


def _typical(times: np.ndarray) -> float:
    """The median of those that are known, or NaN."""
    return float(np.median(times[times > 0])) if (times > 0).any() else np.nan


def _scanpath(values: np.ndarray, scale: Size) -> Scanpath:
    if np.isnan(values[:, 2]).any():
        starts = np.concatenate([[0], np.cumsum(values[:-1, 3])])
    else:
        values = values[np.argsort(values[:, 2], kind="stable")]
        starts = values[:, 2] - values[0, 2]
    return Scanpath(values[:, :2] * scale, starts, values[:, 3])

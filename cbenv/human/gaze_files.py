"""Reading people's fixations from any file that we know."""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core import arguments
from ..core.errors import InputError
from ..core.names import canonical
from ..core.scanpath import Scanpath
from ..files.sheets import open_sheets
from ..files.text import intact, lines_of
from .gaze_table import GazeTable, TrialKey, from_onset
from .positions import are_shares, reach
from .trackers.begaze import begaze_fixations, is_begaze
from .trackers.eyelink import eyelink_fixations, is_eyelink
from .trackers.findings import DURATION, FIND_FIXATIONS, OUTSIDE_TRIALS, START, Findings, Groups
from .trackers.reading import Reading
from .trackers.search_json import is_json, json_fixations
from .trackers.tables import table_fixations
from .trackers.trials import one_eye, showings

_LARGEST_DEGREES = 60
_LARGEST_NUMBER = 1e15


def read_gaze(
    path: str | os.PathLike[str],
    *,
    scale: tuple[float, float] | None = None,
    time_unit: str | None = None,
    eye: str | None = None,
    columns: Mapping[str, str] | None = None,
    offset: tuple[float, float] | None = None,
    encoding: str | None = None,
) -> GazeTable:
    """Fixations from an eye tracker's export, ViSioNS or COCO-Search18 JSON, or any table.

    `scale` multiplies positions: (width, height) where they run from 0 to 1, or (1, 1) to confirm pixels. `offset` is
    then taken off: the stimulus's top left corner on the screen. `columns` maps fields such as "x" or "start_s" to the
    titles that hold them. `time_unit` is for times whose unit is not known, and `eye` chooses where both were recorded.
    `encoding` names a legacy one, such as "cp1251". Times start from 0 in each trial. Where the file says when the
    stimulus appeared, what came before is left out.
    """
    reading = Reading(scale, time_unit, eye, columns or {}, offset, encoding)
    return read_gaze_as(arguments.path("the gaze file", path), reading)


@np.errstate(over="ignore", invalid="ignore")
def read_gaze_as(file: Path, reading: Reading) -> GazeTable:
    findings = _find(file, reading)
    if not findings.groups:
        raise InputError(f"{file}: holds no fixation with a position; if it has raw samples, {FIND_FIXATIONS}")
    groups = one_eye(file, findings, reading.eye)
    _check_pixels(file, groups, findings.positions, reading)

    name = file.name.removesuffix(".gz").rpartition(".")[0] or file.name
    scanpaths, spellings, times_shown = {}, dict[TrialKey, tuple](), Counter[TrialKey]()
    for label, rows in showings(file, groups) if findings.may_hide_showings else groups.items():
        scanpath = _scanpath(file, rows, reading)
        findings.dropped[OUTSIDE_TRIALS] += len(rows) - len(scanpath)
        if not len(scanpath):
            continue
        names = (intact(text, file) for text in label[:3])
        key = TrialKey(*(canonical(text) or default for text, default in zip(names, (name, name, "0"), strict=True)))
        if findings.may_hide_showings and spellings.setdefault(key, label[:3]) != label[:3]:
            raise InputError(f"{file}: {key.subject!r} on {key.stimulus!r} is spelled in two ways; make them the same")
        own = key
        while own in scanpaths:
            times_shown[key] += 1
            own = key._replace(trial=f"{key.trial} #{times_shown[key] + 1}")
        scanpaths[own] = scanpath
    if not scanpaths:
        raise InputError(f"{file}: every fixation ends before time 0; count times from the stimulus's onset")

    notes = [f"{what}, dropped: {count}." for what, count in findings.dropped.items() if count] + findings.notes
    if times_shown:
        notes.append(f"Further showings of a stimulus, each made a trial of its own: {times_shown.total()}.")
    if unnamed := sum(not label.stimulus for label in groups):
        where = "The file names" if unnamed == len(groups) else f"In {unnamed} of its trials, the file names"
        notes.append(f"{where} no stimulus, so it is taken to be {name!r}.")
    details = list(findings.details)
    details += [] if any(label.subject for label in groups) else [f"subject: none, so {name!r}"]
    return GazeTable(scanpaths, notes, findings.dialect, details, findings.dropped.total())


def _find(file: Path, reading: Reading) -> Findings:
    if file.suffix.lower() == ".edf":
        raise InputError(f"{file}: is EyeLink's binary format; convert it with SR Research's edf2asc")
    text, sheets = open_sheets(file, reading.encoding)
    if is_json(text):
        return json_fixations(file, text, reading)
    if is_eyelink(file, text):
        return eyelink_fixations(file, lines_of(text), reading)
    if is_begaze(text):
        return begaze_fixations(file, lines_of(text), reading)
    return table_fixations(file, sheets, reading)


def _check_pixels(file: Path, groups: Groups, positions: str, reading: Reading) -> None:
    by_subject: dict[str, list[np.ndarray]] = {}
    for label, rows in groups.items():
        by_subject.setdefault(label.subject, []).append(rows[:, :2])
    in_shares = [subject for subject, paths in by_subject.items() if are_shares(np.concatenate(paths))]
    if 0 < len(in_shares) < len(by_subject):
        raise InputError(
            f"{file}: only some subjects' positions run from 0 to 1, as {in_shares[0]!r}; give all in pixels"
        )
    xy = np.concatenate([rows[:, :2] for rows in groups.values()])
    if reading.scale is None:
        if positions == "shares":
            raise InputError(
                f"{file}: its positions run from 0 to 1; give the size in pixels with --scale WIDTH HEIGHT"
            )
        if in_shares:
            raise InputError(f"{file}: positions may run from 0 to 1; give --scale WIDTH HEIGHT (1 1 for pixels)")
        if positions == "maybe degrees" and reach(xy) <= _LARGEST_DEGREES:
            raise InputError(
                f"{file}: its locations look like degrees; compute them with position_column='pixel', or give the "
                "pixels in a degree with --scale and the corner with --offset"
            )
    if reading.offset is None and positions != "pixels" and len(xy) >= 8 and ((xy < 0).mean(axis=0) >= 0.25).all():
        raise InputError(
            f"{file}: many positions are negative, as if counted from the center; give the stimulus's top left corner "
            "with --offset X Y (0 0 to keep them)"
        )


def _scanpath(file: Path, rows: np.ndarray, reading: Reading) -> Scanpath:
    if np.isnan(rows[:, START]).any():
        starts = np.concatenate([[0], np.cumsum(rows[:-1, DURATION])])
    else:
        rows = rows[np.argsort(rows[:, START], kind="stable")]
        starts = rows[:, START]
    xy = rows[:, :2] * (reading.scale or 1) - (reading.offset or 0)
    if (np.abs(xy) > _LARGEST_NUMBER).any() or not np.isfinite(xy).all() or np.isinf(rows[:, START:]).any():
        raise InputError(f"{file}: holds a number too large to be a position or a time; correct it")
    path = from_onset(Scanpath(xy, starts, rows[:, DURATION].copy()))
    return replace(path, start_ms=path.start_ms - path.start_ms[:1])

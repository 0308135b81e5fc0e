"""Reading people's fixations from any file that we know."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core import Array, InputError, PathLike, Scanpath, arguments, canonical
from ..files.sheets import open_sheets
from ..files.text import intact
from .gaze_table import GazeTable, TrialKey, from_onset
from .positions import are_shares, reach
from .trackers.begaze import begaze_fixations, is_begaze
from .trackers.eyelink import eyelink_fixations, is_eyelink
from .trackers.findings import DURATION, FIND_FIXATIONS, OUTSIDE_TRIALS, START, Findings, Groups
from .trackers.reading import OptionNeededError, Reading
from .trackers.search_json import is_json, json_fixations
from .trackers.tables import table_fixations
from .trackers.trials import by_subject, is_timed, one_eye, showings, sorted_by

_LARGEST_DEGREES = 60
_LARGEST_NUMBER = 1e15


def read_gaze(
    path: PathLike,
    *,
    scale: tuple[float, float] | None = None,
    time_unit: str | None = None,
    eye: str | None = None,
    columns: Mapping[str, str] | None = None,
    offset: tuple[float, float] | None = None,
    encoding: str | None = None,
) -> GazeTable:
    """Read fixations from an eye tracker's export, ViSioNS or COCO-Search18 JSON, or any table, of up to 500 MB.

    `scale` multiplies positions: (width, height) where they run from 0 to 1, or (1, 1) to confirm pixels. `offset` is
    then taken off: the stimulus's top left corner on the screen. `time_unit` is for times whose unit is not known, and
    `eye` chooses where both were recorded.

    `columns` maps fields such as "x" or "start_s" to the titles that hold them, or to an ASC file's trial variables. An
    empty title says that there is no such column. A table is refused if it lacks a subject, stimulus, start or
    duration, and a column with another title seems to hold it. So are timestamps that a spreadsheet has rounded.

    Text is UTF-8, or UTF-16 with a byte-order mark. `encoding` names any other as Python or a web browser does, such
    as "cp1252", "cp1251", "gbk" or "shift_jis".

    Times start from 0 in each trial. Fixations that end before the stimulus appeared are dropped. One that is under way
    then is cut at the onset, and becomes the trial's first. The onset is told by:

    - in ASC, a message such as `image_onset` or `stim_on`, or else the later of `IMGLOAD` and `SYNCTIME`.
      `image_offset` or `blank_screen` ends the showing;
    - in BeGaze, the message that names the image, and in Tobii's exports, the first row that does;
    - in any other table, a column such as `stimulus_onset` on the fixations' clock. Starts below 0 are before it.
    """
    reading = Reading(scale, time_unit, eye, columns or {}, offset, encoding)
    return read_gaze_as(arguments.path("the gaze file", path), reading)


@np.errstate(over="ignore", invalid="ignore")
def read_gaze_as(file: Path, reading: Reading) -> GazeTable:
    """Do what `read_gaze` does, with its options in one object."""
    findings = _find(file, reading)
    if not findings.groups:
        raise InputError(f"{file}: holds no fixation with a position; if it has raw samples, {FIND_FIXATIONS}")
    groups = one_eye(file, findings, reading.eye)
    _check_pixels(file, groups, findings.positions, reading)
    trials = showings(file, groups) if findings.may_hide_showings else groups.items()

    default = Path(file.name.removesuffix(".gz")).stem
    scanpaths = {}
    spellings: dict[TrialKey, tuple] = {}
    repeats = Counter[TrialKey]()
    for label, rows in trials:
        scanpath = _scanpath(file, rows, reading)
        findings.dropped[OUTSIDE_TRIALS] += len(rows) - len(scanpath)
        if not scanpath:
            continue
        names = label[:3]
        subject, stimulus, trial = (canonical(intact(name, file)) for name in names)
        key = TrialKey(subject or default, stimulus or default, trial or "0")
        if findings.may_hide_showings and spellings.setdefault(key, names) != names:
            raise InputError(f"{file}: {key.subject!r} on {key.stimulus!r} is spelled in two ways; make them the same")
        unique = key
        while unique in scanpaths:
            repeats[key] += 1
            unique = key._replace(trial=f"{key.trial} #{repeats[key] + 1}")
        scanpaths[unique] = scanpath
    if not scanpaths:
        raise InputError(f"{file}: every fixation ends before time 0; count times from the stimulus's onset")

    notes = [f"{what}, dropped: {count}." for what, count in findings.dropped.items() if count]
    notes += findings.notes
    if repeats:
        notes.append(f"Further showings of a stimulus, each made a trial of its own: {repeats.total()}.")
    unnamed = [label for label in groups if not label.stimulus]
    if unnamed:
        where = "The file" if len(unnamed) == len(groups) else f"In {len(unnamed)} of its trials, the file"
        notes.append(f"{where} names no stimulus, so it is taken to be {default!r}.")
    if not any(label.subject for label in groups):
        findings.details.append(f"subject: none, so {default!r}")
    table = GazeTable(scanpaths, notes, findings.dialect, findings.details, findings.dropped.total())
    if findings.relative_to and not reading.offset:
        table.relative_to = findings.relative_to
        notes.append(f"Positions are in the {table.relative_to}'s pixels. To score them on a stimulus, give --offset.")
    return table


def _find(file: Path, reading: Reading) -> Findings:
    """Hand the file to the reader of its format."""
    if file.suffix.lower() == ".edf":
        raise InputError(f"{file}: is EyeLink's binary format; convert it with SR Research's edf2asc")
    text, sheets = open_sheets(file, reading.encoding)
    if reading.columns and (is_json(text) or is_begaze(text)):
        raise InputError(f"{file}: is JSON or a BeGaze export of events, whose columns are fixed; leave out --column")
    if is_json(text):
        return json_fixations(file, text)
    if is_eyelink(file, text):
        return eyelink_fixations(file, text, reading)
    if is_begaze(text):
        return begaze_fixations(file, text)
    return table_fixations(file, sheets, reading)


def _check_pixels(file: Path, groups: Groups, positions: str, reading: Reading) -> None:
    """Refuse positions that do not seem to be pixels from the top left, unless the user has said what they are."""
    gaze = {subject: np.concatenate(trials)[:, :2] for subject, trials in by_subject(groups).items()}
    in_shares = [subject for subject in gaze if are_shares(gaze[subject])]
    if 0 < len(in_shares) < len(gaze):
        raise InputError(
            f"{file}: only some subjects' positions run from 0 to 1, as {in_shares[0]!r}; give all in pixels"
        )

    xy = np.concatenate(list(gaze.values()))
    if not reading.scale:
        if in_shares or positions == "shares":
            raise OptionNeededError(
                f"{file}: its positions seem to run from 0 to 1; give the size in pixels with --scale WIDTH HEIGHT "
                "(1 1 if they are pixels)"
            )
        if positions == "maybe degrees" and reach(xy) <= _LARGEST_DEGREES:
            raise OptionNeededError(
                f"{file}: its locations look like degrees; compute them with position_column='pixel', or give the "
                "pixels in a degree with --scale and the corner with --offset"
            )
    is_centered = len(xy) >= 8 and np.mean(xy < 0, axis=0).min() >= 0.25
    if is_centered and positions != "pixels" and not reading.offset:
        raise OptionNeededError(
            f"{file}: many positions are negative, as if counted from the center; give the stimulus's top left corner "
            "with --offset X Y (0 0 to keep them)"
        )


def _scanpath(file: Path, rows: Array, reading: Reading) -> Scanpath:
    if is_timed(rows):
        rows = sorted_by(START, rows)
        starts = rows[:, START]
    else:
        starts = np.append(0, rows[:-1, DURATION].cumsum())
    xy = reading.to_image(rows[:, :2])
    if not np.abs(xy).max() <= _LARGEST_NUMBER or np.isinf(rows).any():
        raise InputError(f"{file}: holds a number too large to be a position or a time; correct it")
    path = from_onset(Scanpath(xy, starts, rows[:, DURATION].copy()))
    return replace(path, start_ms=path.start_ms - path.start_ms[:1])

"""Reading people's fixations from any file that we know, as trials of one eye and one showing of a stimulus."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core import Array, InputError, PathLike, Point, Scanpath, arguments, canonical
from ..files.sheets import open_sheets
from ..files.text import intact
from .gaze_table import GazeTable, TrialKey, from_onset
from .trackers.eyelink import eyelink_fixations, is_eyelink
from .trackers.findings import (
    DURATION,
    FIND_FIXATIONS,
    LINE,
    OUTSIDE_TRIALS,
    START,
    Findings,
    Groups,
    Label,
    all_rows,
    earliest,
)
from .trackers.fixed_formats import begaze_fixations, is_begaze, is_json, json_fixations
from .trackers.reading import OptionNeededError, Reading, are_shares, reach
from .trackers.tables import table_fixations

_EYE_NAMES = {"L": "left", "R": "right", "B": "combined"}
_FIRST_FIXATION_WITHIN_MS = 1000
_LARGEST_DEGREES = 60
_LARGEST_NUMBER = 1e15


def read_gaze(
    path: PathLike,
    *,
    scale: Point | None = None,
    time_unit: str | None = None,
    eye: str | None = None,
    columns: Mapping[str, str] | None = None,
    offset: Point | None = None,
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
    groups = _one_eye(file, findings, reading.eye)
    _check_pixels(file, groups, findings.positions, reading)
    trials = _showings(file, groups) if findings.may_hide_showings else groups.items()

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
    relative_to = "" if reading.offset else findings.relative_to
    if relative_to:
        notes.append(f"Positions are in the {relative_to}'s pixels. To score them on a stimulus, give --offset.")
    return GazeTable(scanpaths, notes, findings.dialect, findings.details, relative_to)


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
    subjects = _by_subject(groups)
    in_shares = [name for name in subjects if are_shares(np.vstack(subjects[name])[:, :2])]
    if 0 < len(in_shares) < len(subjects):
        raise InputError(
            f"{file}: only some subjects' positions run from 0 to 1, as {in_shares[0]!r}; give all in pixels"
        )

    xy = all_rows(groups)[:, :2]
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
    if _is_timed(rows):
        rows = _sorted_by(START, rows)
        starts = rows[:, START]
    else:
        starts = np.append(0, rows[:-1, DURATION].cumsum())
    xy = reading.to_image(rows[:, :2])
    if not abs(xy).max() <= _LARGEST_NUMBER or np.isinf(rows).any():
        raise InputError(f"{file}: holds a number too large to be a position or a time; correct it")
    path = from_onset(Scanpath(xy, starts, rows[:, DURATION].copy()))
    return replace(path, start_ms=path.start_ms - path.start_ms[:1])


def _one_eye(path: Path, findings: Findings, asked: str | None) -> Groups:
    """Keep the eye that was asked for, or else each subject's with more fixations.

    A trial in which only the other eye was tracked keeps that one.
    """
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    trials: dict[Label, dict[str, Array]] = defaultdict(dict)
    for label, rows in findings.groups.items():
        counts[label.subject][label.eye] += len(rows)
        trials[label._replace(eye="")][label.eye] = rows

    preferences = {}
    for subject, count in counts.items():
        preferences[subject] = sorted(sorted(count), key=count.__getitem__, reverse=True)
        if asked:
            letter = asked[0].upper()
            if letter not in count:
                raise InputError(f"{path}: does not mark a {asked} eye for every subject; leave out --eye")
            preferences[subject].insert(0, letter)

    chosen = {}
    taken = set()
    switched = 0
    for label, eyes in trials.items():
        if len(eyes) == 2 and _take_turns(*eyes.values()):
            chosen[label] = _sorted_by(LINE, all_rows(eyes))
            switched += 1
            continue
        preference = preferences[label.subject]
        eye = min(eyes, key=preference.index)
        if eye != preference[0]:
            switched += 1
        chosen[label] = eyes.pop(eye)
        for rows in eyes.values():
            taken.add(eye)
            findings.dropped["Fixations of the other eye"] += len(rows)

    for eye in sorted(taken):
        findings.notes.append(f"Both eyes were recorded; took the {_EYE_NAMES.get(eye, eye)} one.")
    if switched:
        findings.notes.append(f"The tracked eye changes; trials that use the other one: {switched}.")
    return chosen


def _take_turns(*eyes: Array) -> bool:
    """Tell whether one eye's fixations all come before the other's, as when the tracker is set up again."""
    first, second = sorted(eyes, key=earliest)
    switch = earliest(second)
    ends = first[:, START] + np.nan_to_num(first[:, DURATION])
    return earliest(first) < switch and ends.max() <= switch


def _showings(path: Path, groups: Groups) -> Iterator[tuple[Label, Array]]:
    """Split the rows of a stimulus that one subject saw several times, where no column does."""
    timelines = {subject: _timeline(trials) for subject, trials in _by_subject(groups).items()}
    for label, rows in groups.items():
        lines = timelines[label.subject]
        cuts = np.arange(0)
        if lines is not None and (_is_timed(rows) or not label.trial):
            # A showing ends where the subject's next row is of another trial.
            positions = lines.searchsorted(rows[:, LINE])
            cuts = np.flatnonzero(np.diff(positions) > 1) + 1
        elif _is_timed(rows) and _overlaps(_sorted_by(START, rows)).any():  # Rows that are only out of order do not.
            cuts = _restarts(path, rows)
        for part in np.split(rows, cuts):
            yield label, part


def _timeline(trials: list[Array]) -> Array | None:
    """Return one subject's line numbers, if their rows stand in the order in which things happened."""
    rows = np.concatenate(trials)
    order = rows[:, LINE].argsort(kind="stable")
    rows = rows[order]
    if _is_timed(rows):
        is_in_order = not _overlaps(rows).any()
    else:
        # A table that is sorted another way changes trial at almost every row.
        numbers = np.repeat(range(len(trials)), list(map(len, trials)))
        stretches = 1 + np.flatnonzero(np.diff(numbers[order])).size
        is_in_order = 2 * stretches <= len(rows)
    return rows[:, LINE] if is_in_order else None


def _restarts(path: Path, rows: Array) -> Array:
    """Find the rows at which the clock starts again, and refuse overlaps that those do not explain."""
    goes_back = np.diff(rows[:, START]) < 0
    first_starts = rows[np.r_[True, goes_back], START]
    unexplained = _overlaps(rows)[~goes_back]
    are_many = unexplained.sum() > 1 and unexplained.mean() >= 1 / 3
    if np.ptp(first_starts) > _FIRST_FIXATION_WITHIN_MS or are_many or (unexplained.any() and goes_back.any()):
        raise OptionNeededError(
            f"{path}, line {rows[0, LINE]:.0f}: this trial's fixations overlap in time, so it holds several people, "
            "showings or eyes; name what parts them with --column subject=NAME, trial=NAME or eye=NAME"
        )
    return np.flatnonzero(goes_back) + 1


def _overlaps(rows: Array) -> Array:
    """Tell, for each fixation but the last, whether the next begins before it is half over."""
    return np.diff(rows[:, START]) <= np.nan_to_num(rows[:-1, DURATION]) / 2


def _by_subject(groups: Groups) -> dict[str, list[Array]]:
    trials = defaultdict(list)
    for label, rows in groups.items():
        trials[label.subject].append(rows)
    return trials


def _is_timed(rows: Array) -> bool:
    return not np.isnan(rows[:, START]).any()


def _sorted_by(column: int, rows: Array) -> Array:
    return rows[rows[:, column].argsort(kind="stable")]

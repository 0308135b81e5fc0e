"""Fixations from a table of any dialect."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from math import isfinite, isnan, nan
from operator import itemgetter
from pathlib import Path
from typing import Any

from ...core import InputError
from ...files.migrate import refuse_newer
from ...files.sheets import Sheets
from ...files.tables import Table, find_tables, unescaped
from ...files.text import intact
from ..gaze_table import FORMAT
from .columns import (
    FIXATION,
    Cells,
    Columns,
    choose_columns,
    dialect_of,
    has_fields,
    has_mark,
    is_valid,
    refuse_unread,
    relative_to,
    runs_up,
)
from .dialects import DATA_VIEWER, GAME_MARKS, OURS, PLAIN, PUPIL_CORE, SAMPLE_MARKS, Dialect, on_snapshot
from .findings import DURATION, FIND_FIXATIONS, OUTSIDE_TRIALS, START, Findings, Label, X, Y, earliest
from .reading import FIXATION_FIELDS, NAMES, TIMES, OptionNeededError, Reading
from .times import settle_times

_PLACEMENT = ("corner_x", "corner_y", "shown_width", "shown_height", "image_width", "image_height")
_FIELDS = (*FIXATION_FIELDS, *_PLACEMENT, "cue", "format", "relative_to", "event")
_ONSET_CUE = r"(?i)(image|movie|video|text)(stimulus)?start"
_STRAY_ROWS = 3
"""Up to so many rows with no stimulus do not end a showing."""


def table_fixations(path: Path, sheets: Sheets, reading: Reading) -> Findings:
    """Read the fixations from a text, or from every sheet of a workbook that has positions."""
    tables = _tables(path, sheets, reading)
    first = tables[0]
    dialect, columns = _dialect_and_columns(first, reading)

    findings = Findings(dialect.name)
    x = columns["x"]
    findings.positions = dialect.positions if x.is_vendors else "unstated"
    # A lab's table may borrow a vendor's titles, and not its order of rows.
    is_in_order = dialect.is_timeline and (x.is_vendors or "index" in columns)
    findings.may_hide_showings = dialect is not OURS and not is_in_order
    findings.relative_to = relative_to(first.header, dialect, x)
    findings.notes += dialect.notes

    sheet_field = ""
    unnamed = [field for field in NAMES[:2] if field not in columns]
    if len(tables) > 1 and unnamed:
        sheet_field = unnamed[0]
        findings.notes.append(f"Each sheet's name is taken for the {sheet_field}.")

    sheet_of: dict[Label, str] = {}
    for table in tables:
        if table.header != first.header:
            raise InputError(
                f"{path}: the sheets {first.sheet} and {table.sheet} have other columns; make them the same, "
                "or remove one"
            )
        for label in _RowReader(table, dialect, columns, reading, findings).read(sheet_field):
            if sheet_of.setdefault(label, table.sheet) != table.sheet:
                raise InputError(
                    f"{path}: the sheets {sheet_of[label]} and {table.sheet} hold the same trial; keep one"
                )
    groups = findings.finished().groups
    if not groups:
        return findings

    _drop_unnamed(path, findings, dialect)
    units = settle_times(path, groups, dialect, columns, reading)
    if dialect is PLAIN:
        refuse_unread(first, columns, {*reading.titles, sheet_field})
    if dialect is PUPIL_CORE:  # Its clock may run below 0.
        earliest_ms = min(map(earliest, groups.values()))
        for rows in groups.values():
            rows[:, START] -= earliest_ms

    for field, column in columns.items():
        if field in units:
            findings.details.append(f"{field}: {column.title}, in {units[field]}")
        elif field not in (*TIMES, "format", "relative_to"):
            findings.details.append(f"{field.split()[0]}: {column.title}")
    return findings


def _tables(path: Path, sheets: Sheets, reading: Reading) -> list[Table]:
    """Find the tables of gaze, or say what the file seems to hold instead."""
    seen = []

    def is_header(cells: Cells) -> bool:
        seen.append(cells)
        return has_fields(cells, reading, "x", "y")

    tables = find_tables(path, sheets, is_header)
    if tables:
        return tables
    for cells in seen:
        if has_mark(cells, SAMPLE_MARKS):
            raise InputError(f"{path}: holds raw samples, and no positions of fixations; {FIND_FIXATIONS}")
        if has_mark(cells, GAME_MARKS):
            raise InputError(
                f"{path}: holds Atari-HEAD's raw samples for each frame of a game, and no fixations; "
                "give its folder to cbenv bench game-gaze --data"
            )
    raise OptionNeededError(
        f"{path}: found no header with the columns {reading.titles.get('x', 'x')} and {reading.titles.get('y', 'y')}; "
        "give --column x=NAME --column y=NAME, and --encoding if those names are not in UTF-8"
    )


def _dialect_and_columns(table: Table, reading: Reading) -> tuple[Dialect, Columns]:
    dialect = dialect_of(table.header)
    columns = choose_columns(table, dialect, reading, _FIELDS)
    mapped = re.fullmatch("mappedfixationx(.*)", columns["x"].stem)
    if mapped and has_mark(table.header, [f"Mapped eye movement type index {mapped[1]}"]):
        dialect = on_snapshot(mapped[1])
        columns = choose_columns(table, dialect, reading, _FIELDS)

    has_fixations = columns.keys() & {"duration", "end", "index"}
    if has_mark(table.header, SAMPLE_MARKS) and not (has_fixations or reading.columns):
        raise InputError(f"{table.path}: holds raw samples; {FIND_FIXATIONS}")
    return dialect, columns


def _drop_unnamed(path: Path, findings: Findings, dialect: Dialect) -> None:
    """Drop what a tracker recorded between stimuli. In any other table, refuse a name that only some rows have."""
    groups = findings.groups
    if dialect.is_timeline and any(label.stimulus for label in groups):
        for label in list(groups):
            if not label.stimulus:
                findings.dropped[OUTSIDE_TRIALS] += len(groups.pop(label))
    for field in NAMES:
        names = {getattr(label, field) for label in groups}
        if "" in names and len(names) > 1:
            raise InputError(f"{path}: only some rows name their {field}; fill those cells, and remove any totals")


class _Progress:
    """How far the reading of one trial and eye has come."""

    rows: Any = None
    """Its array in the findings, whose last five numbers are the latest fixation."""
    first_index = ""
    index = ""
    position: Cells
    """The cells of the latest fixation's x and y."""
    samples = 1
    """The number of rows whose mean position that fixation has."""
    restarts = 0
    """How often the fixations' numbers have begun again, each time with a new trial."""
    onset = 0.0


class _RowReader:
    """Goes through one table. A fixation that has a row for each of its samples is kept once."""

    _line: int
    """The number in the file of the row that is being read."""
    _cells: Cells

    def __init__(self, table: Table, dialect: Dialect, columns: Columns, reading: Reading, findings: Findings):
        self._table = table
        self._dialect = dialect
        self._places = {field: column.place for field, column in columns.items()}
        self._findings = findings
        self._length = "duration" if "duration" in columns else "end"
        self._is_flipped = runs_up(dialect, columns["y"])

        x = columns["x"]
        self._is_share = "norm" in x.stem
        is_on_screen = x.is_vendors and not x.stem.startswith("mapped") and not reading.places_stimulus
        self._needs_moving = is_on_screen and "corner_x" in columns and "corner_y" in columns

    def read(self, sheet_field: str) -> Iterator[Label]:
        """Add the fixations to the findings, and yield each label when it is first met."""
        get_fixation = self._getter("eye", "index", "x", "y")
        trials: dict[tuple, _Progress] = defaultdict(_Progress)
        repeats_at_onset = self._dialect.is_timeline and self._dialect.repeats == "first"
        previous = ("", nan, nan)
        for names, showing in self._fixation_rows():
            eye, index, *position = get_fixation(self._cells)
            trial = trials[names, showing, eye]
            if index and index == trial.index and not self._follows_a_lone_fixation(trial):
                self._add_sample(trial, position)
                continue

            row = self._row()
            start = row[START]
            if trial.rows is None or (index and index == trial.first_index):
                subject, stimulus, name, *recordings = map(self._name, names)
                label = Label(subject, stimulus, name, (*recordings, showing, trial.restarts), eye.strip()[:1].upper())
                if sheet_field:
                    label = label._replace(**{sheet_field: self._table.sheet})
                yield label
                trial.rows = self._findings.rows_of(label)
                trial.first_index = index
                trial.restarts += 1
                # Tobii gives a fixation that spans the onset its whole duration, on each side.
                if repeats_at_onset and index and previous[:2] == (index, row[DURATION]):
                    trial.onset = start
                    start = min(start, previous[2])

            previous = (index, row[DURATION], start)
            row[START] = start - trial.onset
            trial.rows.extend(row)
            trial.index = index
            trial.position = position
            trial.samples = 1

    def _fixation_rows(self) -> Iterator[tuple[tuple[str, ...], int]]:
        """Move to each row of a fixation, and yield the cells that name its trial, and its showing's number."""
        recordings = [field for field in self._places if field.startswith(("recording", "stimulus_onset"))]
        get_names = self._getter(*NAMES, *recordings)
        get_marks = self._getter("event", "valid", "cue", "format", "relative_to")
        read_marks = cache(self._read_marks)
        showing = 0
        shown = ()
        strays = 0
        for line, cells in self._table.rows():
            self._line = line
            self._cells = cells
            names = get_names(cells)
            reason_to_drop, is_onset = read_marks(get_marks(cells))
            if self._dialect.is_timeline:
                stimulus = names[1]
                if is_onset or (stimulus and (names != shown or strays > _STRAY_ROWS)):
                    showing += 1
                strays += 1
                if stimulus:
                    shown = names
                    strays = 0

            if not any(map(str.strip, cells)):
                continue
            if reason_to_drop:
                self._findings.dropped[reason_to_drop] += 1
            else:
                yield names, showing

    def _read_marks(self, marks: tuple[str, ...]) -> tuple[str, bool]:
        """Return why a row is no fixation, if it is none, and whether it marks a stimulus's onset."""
        event, valid, cue, version, origin = map(str.strip, marks)
        if origin:
            self._findings.relative_to = origin
        if version.isdecimal():
            refuse_newer(self._table.path, int(version[:9]), FORMAT)
        reason = ""
        if "event" in self._places and not FIXATION.fullmatch(unicodedata.normalize("NFKC", event).strip(".,;:")):
            reason = f"Rows whose event is {event!r:.40}" if event else "Rows with no event"
        elif "valid" in self._places and not is_valid(valid):
            reason = "Rows marked as not valid"
        return reason, bool(re.fullmatch(_ONSET_CUE, cue))

    def _follows_a_lone_fixation(self, trial: _Progress) -> bool:
        """Tell whether a row with the first index again begins a trial, and is not one more sample."""
        if trial.index != trial.first_index or self._dialect.repeats != "same":
            return False
        x, y, start, length, _ = self._row()
        last_x, last_y, last_start, last_length, _ = trial.rows[-5:]
        if isnan(x + y + last_x):
            return False
        has_moved = x != last_x or y != last_y
        is_other_length = abs(length - last_length) > 0
        if self._dialect is DATA_VIEWER:  # Its report has one row for each fixation.
            return has_moved or is_other_length
        return has_moved and (start <= last_start or (is_other_length and self._length == "duration"))

    def _add_sample(self, trial: _Progress, position: Cells) -> None:
        """Take in another row of the latest fixation."""
        repeats = self._dialect.repeats
        if repeats == "same" and position != trial.position:
            raise OptionNeededError(
                f"{self._table.path}, line {self._line}: the rows of fixation {trial.index} have different positions, "
                f"so they are samples; name its position with --column x=NAME --column y=NAME, or {FIND_FIXATIONS}"
            )
        last = trial.rows[-5:]
        has_position = not isnan(last[X])
        if has_position and repeats in ("same", "first"):
            return
        row = self._row()
        if isnan(row[X] + row[Y]):
            return

        if has_position and repeats == "mean":
            trial.samples += 1
            for axis in (X, Y):
                row[axis] = last[axis] + (row[axis] - last[axis]) / trial.samples
        for column in (X, Y, DURATION):
            last[column] = row[column]
        trial.rows[-5:] = last

    def _row(self) -> list[float]:
        """Parse a row of the findings. In a table with no durations, the end takes the duration's place."""
        row = self._numbers("x", "y", "start", self._length)
        if "stimulus_onset" in self._places and "start" in self._places:
            (onset,) = self._numbers("stimulus_onset")
            if isnan(onset):
                problem = "has no stimulus onset; fill the cell, or give --column stimulus_onset="
                raise self._table.error(self._line, problem)
            row[START] -= onset
            if self._length == "end":
                row[DURATION] -= onset
        if self._is_flipped:
            row[Y] = 1 - row[Y]
        if self._needs_moving:
            placement = self._numbers(*_PLACEMENT)
            for axis in (X, Y):
                row[axis] = self._on_image(row[axis], *placement[axis::2])
        return [*row, self._line]

    def _on_image(self, value: float, corner: float, shown_size: float, image_size: float) -> float:
        """Move an x or a y from Pro Lab's screen into the pixels of the image itself."""
        if self._is_share:
            return value * image_size if image_size > 0 else value
        if isfinite(corner):
            value -= corner
        if image_size * shown_size > 0:
            value *= image_size / shown_size
        return value

    def _numbers(self, *fields: str) -> list[float]:
        number = self._table.number
        places = self._places
        return [number(self._cells[places[field]], field, self._line) if field in places else nan for field in fields]

    def _name(self, cell: str) -> str:
        return unescaped(intact(cell.strip(), self._table.path))

    def _getter(self, *fields: str) -> Callable:
        """Make a function that picks these fields' cells from a row. One that the table lacks is empty."""
        return itemgetter(*(self._places.get(field, -1) for field in fields))

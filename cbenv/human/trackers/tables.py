"""Fixations from a table of any dialect."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from pathlib import Path

from ...core.errors import InputError
from ...files.migrate import refuse_newer
from ...files.sheets import Sheets
from ...files.tables import Table, find_tables, plain, unescaped
from ...files.text import intact
from ..gaze_table import FORMAT
from .columns import (
    FIXATION,
    Column,
    choose_columns,
    dialect_of,
    has_mark,
    has_positions,
    is_valid,
    refuse_unread,
    runs_up,
)
from .dialects import DATA_VIEWER, GAME_MARKS, OURS, PLAIN, PUPIL_CORE, SAMPLE_MARKS, Dialect, on_snapshot
from .findings import DURATION, FIND_FIXATIONS, OUTSIDE_TRIALS, START, Collector, Findings, Label
from .reading import TIMES, Reading
from .times import settle_times

_NAMES = ("subject", "stimulus", "trial")
_PLACEMENT = ("corner_x", "corner_y", "shown_width", "shown_height", "own_width", "own_height")
_FIELDS = (
    *_NAMES,
    "recording",
    "eye",
    "valid",
    "index",
    "x",
    "y",
    *TIMES,
    "stimulus_onset",
    *_PLACEMENT,
    "cue",
    "format",
    "event",
)
_ONSET_CUE = re.compile(r"(image|movie|video|text)(stimulus)?start", re.IGNORECASE)
_STRAY_ROWS = 3
"""Up to so many rows with no stimulus do not end a showing."""


def table_fixations(path: Path, sheets: Sheets, reading: Reading) -> Findings:
    """Every sheet of a workbook counts that has positions."""
    tables = _tables(path, sheets, reading)
    dialect = dialect_of(tables[0].header)
    columns = choose_columns(tables[0], dialect, reading, _FIELDS)
    mapped = re.fullmatch("mappedfixationx(.*)", plain(columns["x"].title))
    if mapped and has_mark(tables[0].header, [f"Mapped eye movement type index {mapped[1]}"]):
        dialect = on_snapshot(mapped[1])
        columns = choose_columns(tables[0], dialect, reading, _FIELDS)
    if has_mark(tables[0].header, SAMPLE_MARKS) and not (
        columns.keys() & {"duration", "end", "index"} or reading.columns
    ):
        raise InputError(f"{path}: holds raw samples; {FIND_FIXATIONS}")
    # A lab's own table may borrow a vendor's titles, and not its order of rows.
    is_parted = dialect is OURS or (dialect.is_timeline and (columns["x"].is_vendors or "index" in columns))
    findings = Findings(dialect.name, may_hide_showings=not is_parted)
    findings.positions = dialect.positions if columns["x"].is_vendors else "unstated"
    findings.notes += [dialect.note] if dialect.note and not reading.places_stimulus else []
    for table in tables:
        if table.header != tables[0].header:
            raise InputError(
                f"{path}: the sheets {tables[0].sheet} and {table.sheet} have other columns; make them the same, "
                "or remove one"
            )
    named_by_sheet = next((name for name in _NAMES[:2] if name not in columns and len(tables) > 1), "")
    findings.notes += [f"Each sheet's name is taken for the {named_by_sheet}."] if named_by_sheet else []

    collector, sheet_of = Collector(findings), dict[Label, str]()
    for table in tables:
        for label in _Rows(table, dialect, columns, reading, findings).collect(collector, named_by_sheet):
            if sheet_of.setdefault(label, table.sheet) != table.sheet:
                raise InputError(
                    f"{path}: the sheets {sheet_of[label]} and {table.sheet} hold the same trial; keep one"
                )
    collector.finish()
    _drop_unnamed(path, findings, dialect)
    units = settle_times(path, findings, dialect, columns, reading) if findings.groups else {}
    if dialect is PLAIN:
        refuse_unread(tables[0], columns, {*reading.titles, named_by_sheet})
    if dialect is PUPIL_CORE:  # Its clock may run below 0.
        earliest_ms = min((rows[:, START].min() for rows in findings.groups.values()), default=0)
        for rows in findings.groups.values():
            rows[:, START] -= earliest_ms
    findings.details += [
        f"{name.partition(' ')[0]}: {column.title}" + (f", in {units[name]}" if name in units else "")
        for name, column in columns.items()
        if name != "format" and (name not in TIMES or name in units)
    ]
    return findings


def _tables(path: Path, sheets: Sheets, reading: Reading) -> list[Table]:
    seen: list[list[str]] = []

    def is_header(cells: list[str]) -> bool:
        seen.append(cells)
        return has_positions(cells, reading)

    tables = find_tables(path, sheets, is_header)
    if not tables and any(has_mark(cells, SAMPLE_MARKS) for cells in seen):
        raise InputError(f"{path}: holds raw samples, and no positions of fixations; {FIND_FIXATIONS}")
    if not tables and any(has_mark(cells, GAME_MARKS) for cells in seen):
        raise InputError(
            f"{path}: holds Atari-HEAD's raw samples for each frame of a game, and no fixations; "
            "give its folder to cbenv bench game-gaze --data"
        )
    if not tables:
        x, y = (reading.titles.get(axis, axis) for axis in "xy")
        raise InputError(f"{path}: found no header with the columns {x} and {y}; give --column x=NAME --column y=NAME")
    return tables


def _drop_unnamed(path: Path, findings: Findings, dialect: Dialect) -> None:
    if dialect.is_timeline and any(label.stimulus for label in findings.groups):
        for label in [label for label in findings.groups if not label.stimulus]:
            findings.dropped[OUTSIDE_TRIALS] += len(findings.groups.pop(label))
    for name in _NAMES:
        if len({bool(getattr(label, name)) for label in findings.groups}) > 1:
            raise InputError(f"{path}: only some rows name their {name}; fill those cells, and remove any totals")


class _Rows:
    """Goes through one table. A fixation that has a row for each of its samples is kept once."""

    def __init__(
        self, table: Table, dialect: Dialect, columns: dict[str, Column], reading: Reading, findings: Findings
    ):
        self._table, self._dialect, self._columns, self._dropped = table, dialect, columns, findings.dropped
        self._is_placed = "corner_x" in columns and "corner_y" in columns and not reading.places_stimulus
        self._is_placed &= columns["x"].is_vendors and not columns["x"].title.lower().startswith("mapped")
        self._is_share = "norm" in columns["x"].title.lower()
        self._is_flipped = runs_up(dialect, columns["y"])

    def collect(self, collector: Collector, named_by_sheet: str) -> Iterator[Label]:
        """Gives each label when it is first met."""
        get_fixation, get_eye = self._getter("index", "x", "y"), self._getter("eye")
        groups: dict[tuple, tuple] = {}
        restarts, repeats = Counter[tuple](), self._dialect.repeats
        onsets: dict[tuple, float] = {}
        before = ("", [math.nan] * 5)
        for line, cells, names, showing in self._fixation_rows():
            index, x, y = get_fixation(cells)
            group = (names, showing, get_eye(cells))
            rows, first_index, last, count = groups.get(group) or (None, index, ("",), 0)
            is_lone = index and index == last[0] == first_index and self._follows_a_lone_fixation(rows, cells, line)
            if index and index == last[0] and not is_lone:
                if repeats == "same" and (x, y) != last[1:]:
                    raise self._table.error(
                        line,
                        f"the rows of fixation {index} have different positions, so they are samples; name the "
                        f"fixation's own with --column x=NAME --column y=NAME, or {FIND_FIXATIONS}",
                    )
                if repeats in ("last", "mean") or math.isnan(rows[-5]):
                    count = self._update(rows, self._values(cells, line), count)
                    groups[group] = rows, first_index, last, count
                continue
            if rows is None or (index and index == first_index):
                restarts[group] += 1
                yield (label := self._label(group, restarts[group], named_by_sheet))
                rows = collector.rows_of(label)
            values = self._values(cells, line)
            # Tobii gives a fixation that spans the onset its whole duration, on each side.
            is_same = bool(index) and index == before[0] and values[DURATION] == before[1][DURATION]
            if is_same and not rows and self._dialect.is_timeline and repeats == "first":
                onsets[group] = values[START]
                values[START] = min(values[START], before[1][START])
            before = (index, values.copy())
            values[START] -= onsets.get(group, 0)
            rows.extend(values)
            groups[group] = rows, first_index, (index, x, y), 1

    def _follows_a_lone_fixation(self, rows: Sequence[float], cells: list[str], line: int) -> bool:
        """Whether a row with the first index again begins a trial. A sample would have its fixation's duration."""
        if self._dialect.repeats != "same":
            return False
        *place, start, length, _ = self._values(cells, line)
        has_moved, is_other_length = place != list(rows[-5:-3]), abs(length - rows[-2]) > 0
        if math.isnan(sum(place) + rows[-5]):
            return False
        if self._dialect is DATA_VIEWER:  # Its report has one row for each fixation.
            return has_moved or is_other_length
        return has_moved and (start <= rows[-3] or (is_other_length and "duration" in self._columns))

    def _fixation_rows(self) -> Iterator[tuple[int, list[str], tuple[str, ...], int]]:
        """With the cells that name each one's trial, and the number of its showing."""
        recordings = [name for name in self._columns if name.startswith(("recording", "stimulus_onset"))]
        get_names, get_kind = self._getter(*_NAMES, *recordings), self._getter("event", "valid", "cue", "format")
        has_events, has_validity = "event" in self._columns, "valid" in self._columns
        is_timeline, showing, shown, strays = self._dialect.is_timeline, 0, (), 0
        verdicts: dict[tuple, tuple[str, bool]] = {}
        for line, cells in self._table.rows():
            names, kind = get_names(cells), get_kind(cells)
            if kind not in verdicts:
                event, valid, cue, version = (cell.strip() for cell in kind)
                if version.isdecimal():
                    refuse_newer(f"{self._table.path}, line {line}", int(version[:9]), FORMAT)
                fault = "Rows marked as not valid" if has_validity and not is_valid(valid) else ""
                if has_events and not FIXATION.fullmatch(unicodedata.normalize("NFKC", event).strip(".,;:")):
                    fault = f"Rows whose event is {event!r:.40}" if event else "Rows with no event"
                verdicts[kind] = fault, bool(_ONSET_CUE.fullmatch(cue))
            fault, is_onset = verdicts[kind]
            if is_timeline:
                showing += is_onset or (bool(names[1]) and (names != shown or strays > _STRAY_ROWS))
                shown, strays = (names, 0) if names[1] else (shown, strays + 1)
            if (fault or not cells[self._columns["x"].place]) and not "".join(cells).strip():
                continue
            if fault:
                self._dropped[fault] += 1
            else:
                yield line, cells, names, showing

    def _label(self, group: tuple, restart: int, named_by_sheet: str) -> Label:
        names, showing, eye = group
        subject, stimulus, trial, *recordings = (unescaped(intact(name, self._table.path).strip()) for name in names)
        label = Label(subject, stimulus, trial, (*recordings, showing, restart), eye.strip()[:1].upper())
        return label._replace(**{named_by_sheet: self._table.sheet}) if named_by_sheet else label

    def _values(self, cells: list[str], line: int) -> list[float]:
        """The duration's place holds the end, if the table has no durations."""
        number, columns = self._table.number, self._columns
        length = "duration" if "duration" in columns else "end"
        values = [
            number(cells[columns[name].place], name, line) if name in columns else math.nan
            for name in ("x", "y", "start", length)
        ]
        if "stimulus_onset" in columns and "start" in columns:
            onset = number(cells[columns["stimulus_onset"].place], "stimulus_onset", line)
            if math.isnan(onset):
                raise self._table.error(line, "has no stimulus onset; fill the cell, or give --column stimulus_onset=")
            values[START] -= onset
            if length == "end":
                values[DURATION] -= onset
        if self._is_flipped:
            values[1] = 1 - values[1]
        if self._is_placed:
            values[:2] = self._on_media(values[:2], cells, line)
        return [*values, line]

    def _on_media(self, point: Sequence[float], cells: list[str], line: int) -> list[float]:
        """From Pro Lab's screen to the pixels of the image itself."""
        placement = [self._table.number(cell, "the media's place", line) for cell in self._getter(*_PLACEMENT)(cells)]
        placed = []
        for value, corner, shown, own in zip(point, placement[:2], placement[2:4], placement[4:], strict=True):
            if self._is_share:
                placed.append(value * own if own > 0 else value)
            else:
                placed.append(
                    (value - (corner if math.isfinite(corner) else 0)) * (own / shown if own * shown > 0 else 1)
                )
        return placed

    def _update(self, rows: list[float], values: list[float], count: int) -> int:
        """Take in another row of the last fixation, and say of how many its position is the mean."""
        if math.isnan(values[0] + values[1]):
            return count
        count = 1 if self._dialect.repeats != "mean" or math.isnan(rows[-5]) else count + 1
        for axis in range(2):
            rows[axis - 5] = values[axis] if count == 1 else rows[axis - 5] + (values[axis] - rows[axis - 5]) / count
        rows[-2] = values[3]
        return count

    def _getter(self, *names: str) -> Callable:
        """A column that the table lacks reads as empty."""
        return itemgetter(*(self._columns[name].place if name in self._columns else -1 for name in names))

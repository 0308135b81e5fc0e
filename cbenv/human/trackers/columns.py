"""Which dialect a header is of, and which of its columns holds each field."""

import re
from collections.abc import Collection
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...core import InputError
from ...files.tables import Table, plain
from ...files.text import intact
from ...vision.images import EXTENSIONS
from .dialects import DIALECTS, MAPPED_MARKS, PLAIN, UNPLACED_X, Dialect
from .reading import NAMES, TIMES, OptionNeededError, Reading

FIXATION = re.compile(r"(?i)(e?fix|fixa|fixations?|visual intake)([ _-]\w+)?|f")

_OTHER_EVENT = re.compile(
    r"(?i)(e?sacc?|(micro)?saccades?|e?blinks?|[hil]?pso|glissade|(smooth.?)?pursuit|purs|unclassified|eyesnotfound"
    r"|noise)([ _-]\w+)?|s|b"
)
_EVENT_TITLE = r"event|type|class|label|categor|kind|movement|^name$"
_CONDITION_TITLE = r"task|cond|block|trial|instruction"
_REGION_TITLE = r"interest|[ar]oi|^ia|target|cue|mask"
_CLOCK_TITLE = r"t|ts|ms|sec|secs|seconds|(sample|gaze|device|system|tracker|elapsed)?time(stamp)?"
_LIKELY_TITLES = {
    "subject": r"subj|particip|observer|viewer|person|proband|^(user|[ps]id$|ppt?(id|nr|no)?$|vpn?$)",
    "stimulus": r"^(stim|image|img|pic|photo|scene|item)[a-z]*(name|file|id|nr|no|num|number)$|^photo$",
    "start": r"^(?!.*(sac|blink)).*(start|onset|begin)",
    "duration": r"^(?!.*(sac|blink)).*(dur|dwell|fix.*(len|time))",
}
_STEPS_OF_A_CLOCK = 8
_UNITS = {"ms": "ms|msec|milliseconds", "us": "us|μs|usec|microseconds", "ns": "ns", "s": "sec|secs|seconds"}


class Column(NamedTuple):
    place: int
    title: str
    stem: str
    """The title without its letter case, punctuation, or a time's unit."""
    unit: str
    """The unit of a time, if its title or the user names it."""
    is_vendors: bool = False


Cells = list[str]
Columns = dict[str, Column]
"""The column of each field."""


def has_mark(header: Cells, marks: Collection[str]) -> bool:
    """Tell whether a header has any of these marks, as `Dialect.marks` describes them."""
    titles = list(map(plain, header))
    for mark in marks:
        patterns = map(_pattern, mark.split("&"))
        if all(any(map(pattern.fullmatch, titles)) for pattern in patterns):
            return True
    return False


def dialect_of(header: Cells) -> Dialect:
    for dialect in DIALECTS:
        if has_mark(header, dialect.marks):
            return dialect
    return PLAIN


def has_fields(header: Cells, reading: Reading, *fields: str) -> bool:
    """Tell whether a line has a title for each of these fields."""
    dialect = dialect_of(header)
    return all(_by_title(header, dialect, field, reading) for field in fields)


def runs_up(dialect: Dialect, y: Column) -> bool:
    """Tell whether this column counts from the bottom, from 0 to 1."""
    return dialect.y_runs_up and (y.is_vendors or "norm_pos" in y.title)


def relative_to(header: Cells, dialect: Dialect, x: Column) -> str:
    """Return "screen" or "scene camera" if this column is in its pixels, and otherwise an empty string."""
    is_unplaced = has_mark([x.title], UNPLACED_X) and not has_mark(header, MAPPED_MARKS)
    return dialect.relative_to if is_unplaced else ""


def is_valid(cell: str) -> bool:
    """Read a cell in the column of validity."""
    return cell.strip().lower() not in ("0", "0.0", "false", "no", "")


def choose_columns(table: Table, dialect: Dialect, reading: Reading, fields: Collection[str]) -> Columns:
    """Find the column of each field that the table has: by its title, or failing that by its cells."""
    chosen: Columns = {}
    for field in fields:
        rivals = _by_title(table.header, dialect, field, reading)
        if not rivals and reading.titles.get(field):
            titles = intact(", ".join(filter(None, table.header)), table.path)
            raise InputError(f"{table.path}: has no column {reading.titles[field]!r}; choose from {titles!r:.300}")

        if not rivals and field in _TOLD_BY_CELLS and field not in reading.titles:
            taken = _places(chosen)
            for column in _candidates(table.header, field, reading):
                if column.place not in taken and _TOLD_BY_CELLS[field](column, table.first_cells(column.place)):
                    rivals.append(column)
                    if field != "stimulus":  # Any clock will do, and any column of events.
                        break

        if field == "recording":  # Each such column separates trials.
            for column in rivals:
                chosen[f"recording {column.place}"] = column
        elif rivals:
            chosen[field] = _one_of(table, field, rivals)
    return chosen


def _by_title(header: Cells, dialect: Dialect, field: str, reading: Reading) -> list[Column]:
    """Return the columns whose titles fit a field best."""
    candidates = _candidates(header, field, reading)
    asked = reading.titles.get(field)
    if asked == "":
        return []
    if asked:
        return [column for column in candidates if column.title == asked] or candidates

    key = "position" if field in ("x", "y") else field
    for source in (dialect, PLAIN):
        ranks = source.columns.get(key, ())
        for titles in [ranks] if isinstance(ranks, str) else ranks:
            pattern = _pattern(titles.replace("{}", field))
            found = [column for column in candidates if pattern.fullmatch(column.stem)]
            if found:
                return [column._replace(is_vendors=source is not PLAIN) for column in found]
    return []


def _candidates(header: Cells, field: str, reading: Reading) -> list[Column]:
    """Return the columns with the title that the user gave for a field, or else those that serve no other field."""
    asked = reading.titles.get(field)
    named = set(map(plain, reading.columns.values()))
    columns = []
    for place, title in enumerate(map(str.strip, header)):
        stem = plain(title)
        is_candidate = stem == plain(asked) if asked else stem not in named
        if not is_candidate:
            continue
        unit = ""
        if field in (*TIMES, "stimulus_onset"):
            stem, unit = _stem_and_unit(title)
        for given in _UNITS:  # As in start_s=TITLE.
            if f"{field}_{given}" in reading.columns:
                unit = given
        columns.append(Column(place, title, stem, unit))
    return columns


def _places(columns: Columns) -> set[int]:
    return {column.place for column in columns.values()}


def _stem_and_unit(title: str) -> tuple[str, str]:
    stem = plain(title)
    # A bare s is a unit only if it stands apart, or "durations" would be in seconds.
    if re.search(r"[\W_][sS]\W*$|[a-z]S$", title):
        return stem[:-1].removesuffix("in"), "s"
    for unit, spellings in _UNITS.items():
        match = re.fullmatch(rf"(.+?)(?:in)?(?:{spellings})(?<!ions)", stem)
        if match:
            return match[1], unit
    return re.sub(r"(duration|onset|timestamp|time)s$", r"\1", stem), ""


@cache
def _pattern(titles: str) -> re.Pattern[str]:
    """Compile titles as a dialect writes them, with | between alternatives and * for anything."""
    letters = re.sub(r"[^\w|*]|_", "", titles.casefold())
    return re.compile(letters.replace("*", ".*"))


def _one_of(table: Table, field: str, rivals: list[Column]) -> Column:
    """Refuse a doubtful choice. Columns that repeat each other or are empty leave no doubt, nor do two units."""
    filled = [column for column in rivals if any(table.first_cells(column.place))] or rivals[:1]
    first, *others = sorted(filled, key=lambda column: (column.unit != "ms", not column.unit))
    for other in others:
        if first.unit == other.unit and table.first_cells(first.place) != table.first_cells(other.place):
            raise OptionNeededError(
                f"{table.path}: two columns mean {field!r}, {first.title!r} and {other.title!r}; "
                f"choose with --column {field}=NAME"
            )
    intact(first.title, table.path)  # Without its first letter, "µs" would be taken for seconds.
    return first


def _holds_events(column: Column, cells: Cells) -> bool:
    """Tell a column of events, with care: "fixation" may also be a phase of a trial, and F a viewer's sex."""
    if re.search(_CONDITION_TITLE, column.stem):
        return False
    words = set(cells) - {"", column.title}
    fixations = set(filter(FIXATION.fullmatch, words))
    others = set(filter(_OTHER_EVENT.fullmatch, words))
    has_both = bool(fixations and others)
    events = fixations | others
    is_spelled_out = any(len(word) > 1 for word in events)
    if re.search(_EVENT_TITLE, column.stem):
        return has_both or (is_spelled_out and words == events)
    return has_both and is_spelled_out


def _holds_images(column: Column, cells: Cells) -> bool:
    """Tell a column of image files, to which a study may give any title."""
    names = set(cells) - {"", ".", column.title}
    if len(names) < 2 or re.search(_REGION_TITLE, column.stem):
        return False
    return all(name.lower().endswith(EXTENSIONS) for name in names)


def _holds_clock(column: Column, cells: Cells) -> bool:
    """Tell a column of rising times, since t may also be a fixation's duration or its number."""
    if not re.fullmatch(_CLOCK_TITLE, column.stem):
        return False
    try:
        steps = np.diff([float(cell.replace(",", ".")) for cell in cells if cell])
    except ValueError:
        return False
    is_rising = len(steps) >= _STEPS_OF_A_CLOCK and np.mean(steps > 0) > 0.85
    return bool(is_rising and (column.unit or np.median(steps) != 1))


_TOLD_BY_CELLS = {"event": _holds_events, "stimulus": _holds_images, "start": _holds_clock}


def refuse_unread(table: Table, columns: Columns, settled: Collection[str]) -> None:
    """Refuse a plain table that lacks a field, if a column with an unknown title seems to hold it.

    `settled` are the fields that the user named, or that come from elsewhere.
    """
    known = {*columns, *settled}
    if "end" in columns:
        known.add("duration")
    missing = [field for field in ("stimulus", "subject", "trial", "start", "duration") if field not in known]
    # Times tell one showing from the next, but not one person from another.
    separating = NAMES[:2] if "start" in columns else NAMES

    xs = table.first_cells(columns["x"].place)
    names = [[""] * len(xs)]
    for field, column in columns.items():
        if field.startswith((*NAMES, "recording", "eye")):
            names.append(table.first_cells(column.place))
    trials = list(zip(*names, strict=True))

    for place, title in enumerate(table.header):
        if place in _places(columns):
            continue
        rows = [row for row in zip(trials, table.first_cells(place), xs, strict=True) if row[2]]
        likely = [field for field in missing if _seems_to_hold(field, title, rows)]
        if not likely and _separates_trials(rows):
            likely = [field for field in missing if field in separating]
        if likely:
            raise OptionNeededError(
                f"{table.path}: has no {' or '.join(likely)} column by a known title, and {title!r} may be it; "
                f"give --column '{likely[0]}={title}', or --column {likely[0]}= if there is none"
            )


def _seems_to_hold(field: str, title: str, rows: list[tuple]) -> bool:
    """Tell whether a column's title suggests a field, and its cells vary as that field's would.

    Each row is a fixation's trial, its cell in the column, and its x.
    """
    if field not in _LIKELY_TITLES or not re.search(_LIKELY_TITLES[field], plain(title)):
        return False
    if field in NAMES:
        return len({cell for _, cell, _ in rows if cell}) > 1
    return len({row[:2] for row in rows}) > len({row[0] for row in rows})


def _separates_trials(rows: list[tuple]) -> bool:
    """Tell whether a column cuts one trial into blocks of several fixations, each with a value of its own."""
    blocks = [block for block, _ in groupby(row[:2] for row in rows)]
    trials = {trial for trial, _ in blocks}
    is_filled = all(cell for _, cell in blocks)
    return is_filled and len(trials) < len(set(blocks)) == len(blocks) <= len(set(rows)) / 2

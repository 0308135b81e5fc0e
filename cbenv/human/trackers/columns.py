"""Which dialect a header is of, and which of its columns holds each field."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...files.tables import Table, plain
from ...files.text import intact
from ...vision.images import EXTENSIONS
from .dialects import DIALECTS, PLAIN, Dialect
from .reading import TIMES, Reading

FIXATION = re.compile(r"(e?fix|fixa|fixations?|visual intake)([ _-]\w+)?|f", re.IGNORECASE)

_OTHER_EVENT = re.compile(
    r"(e?sacc?|(micro)?saccades?|e?blinks?|[hil]?pso|glissade|(smooth.?)?pursuit|purs|unclassified|eyesnotfound|noise)"
    r"([ _-]\w+)?|s|b",
    re.IGNORECASE,
)
_EVENT_TITLE = re.compile(r"event|type|class|label|categor|kind|movement|^name$")
_CONDITION_TITLE = re.compile(r"task|cond|block|trial|instruction")
_PART_TITLE = re.compile(r"interest|[ar]oi|^ia|target|cue|mask")
_CLOCK_TITLE = re.compile(r"t|ts|ms|sec|secs|seconds|(sample|gaze|device|system|tracker|elapsed)?time(stamp)?")
_PARTING = ("subject", "stimulus", "trial", "recording", "eye")
_LIKELY_TITLES = {
    "subject": re.compile(r"subj|particip|observer|viewer|person|proband|^(user|[ps]id$|ppt?(id|nr|no)?$|vpn?$)"),
    "stimulus": re.compile(r"^(stim|image|img|pic|photo|scene|item)[a-z]*(name|file|id|nr|no|num|number)$|^photo$"),
    "start": re.compile(r"^(?!.*(sac|blink)).*(start|onset|begin)"),
    "duration": re.compile(r"^(?!.*(sac|blink)).*(dur|dwell|fix.*(len|time))"),
}
_STEPS_OF_A_CLOCK = 8
_UNITS = {"ms": "ms|msec|milliseconds", "us": "us|μs|usec|microseconds", "ns": "ns", "s": "sec|secs|seconds"}


class Column(NamedTuple):
    place: int
    title: str
    unit: str = ""
    """Of a time, if its title or the user names it."""
    is_vendors: bool = False


def has_mark(header: Sequence[str], marks: Iterable[str]) -> bool:
    titles = list(map(plain, header))
    return any(all(any(map(_pattern(part).fullmatch, titles)) for part in mark.split("&")) for mark in marks)


def dialect_of(header: Sequence[str]) -> Dialect:
    return next((dialect for dialect in DIALECTS if has_mark(header, dialect.marks)), PLAIN)


def has_positions(header: Sequence[str], reading: Reading) -> bool:
    """Whether a line is the header of a table of gaze."""
    dialect = dialect_of(header)
    return all(any(_candidates(header, dialect, axis, reading)) for axis in "xy")


def runs_up(dialect: Dialect, y: Column) -> bool:
    """Whether this column counts from the bottom, from 0 to 1."""
    return dialect.y_runs_up and (y.is_vendors or "norm_pos" in y.title)


def choose_columns(table: Table, dialect: Dialect, reading: Reading, fields: Iterable[str]) -> dict[str, Column]:
    """Those that the table has. A column that the user named serves no other field."""
    chosen, named = dict[str, Column](), set(map(plain, reading.titles.values()))
    for name in fields:
        tiers = _candidates(table.header, dialect, name, reading)
        if name not in reading.titles:
            tiers = ([column for column in tier if plain(column.title) not in named] for tier in tiers)
        rivals = next(filter(None, tiers), [])
        if name == "recording":  # Each of them parts trials.
            chosen |= {f"recording {column.place}": column for column in rivals}
        elif rivals:
            chosen[name] = _one_of(table, name, rivals)
        elif name == "event" and name not in reading.titles:
            taken = {column.place for column in chosen.values()}
            free = [Column(index, title) for index, title in enumerate(table.header) if index not in taken]
            if rivals := [column for column in free if _holds_events(table, column)]:
                chosen[name] = _one_of(table, name, rivals[:1])
        elif name == "stimulus" and name not in reading.titles:
            titled = (Column(index, title) for index, title in enumerate(table.header) if plain(title) not in named)
            rivals = [column for column in titled if _holds_images(table, column)]
            if rivals:
                chosen[name] = _one_of(table, name, rivals)
        elif name == "start" and name not in reading.titles and (clocks := _clocks(table, named)):
            chosen[name] = clocks[0]
        if reading.titles.get(name) and not rivals:
            titles = ", ".join(filter(None, table.header))
            raise InputError(f"{table.path}: has no column {reading.titles[name]!r}; choose from {titles!r:.300}")
    return chosen


def is_valid(cell: str) -> bool:
    """What a cell in the column of validity says of its row."""
    return cell.strip().lower() not in ("0", "0.0", "false", "no", "")


def refuse_unread(table: Table, columns: Mapping[str, Column], settled: Collection[str]) -> None:
    """Refuse a plain table that lacks a field, if a column with an unknown title seems to hold it.

    `settled` are the fields that the user named, or that come from elsewhere.
    """
    known = {*columns, *settled}
    if "end" in columns:
        known.add("duration")
    missing = [name for name in ("stimulus", "subject", "trial", "start", "duration") if name not in known]
    taken = {column.place for column in columns.values()}
    parting = [column for name, column in columns.items() if name.startswith(_PARTING)]
    xs = table.first_cells(columns["x"].place)
    trials = list(zip([""] * len(xs), *(table.first_cells(column.place) for column in parting), strict=True))
    for place, title in enumerate(table.header):
        if place in taken or not missing:
            continue
        rows = [row for row in zip(trials, table.first_cells(place), xs, strict=True) if row[2]]
        likely = [name for name in missing if _seems_to_hold(name, title, rows)]
        if not likely and _parts_trials(rows):
            # Times tell one showing from the next, and not one person from another.
            likely = [name for name in missing if name in _PARTING[: 2 if "start" in columns else 3]]
        if likely:
            raise InputError(
                f"{table.path}: has no {' or '.join(likely)} column by a known title, and {title!r} may be it; "
                f"give --column '{likely[0]}={title}', or --column {likely[0]}= if there is none"
            )


def _seems_to_hold(name: str, title: str, rows: list[tuple]) -> bool:
    """Each row is a fixation's trial, its cell in the column, and its x."""
    cells = {cell for _, cell, _ in rows if cell}
    if name not in _LIKELY_TITLES or not _LIKELY_TITLES[name].search(plain(title)):
        return False
    varies_in_a_trial = len({row[:2] for row in rows}) > len({row[0] for row in rows})
    return len(cells) > 1 if name in _PARTING else varies_in_a_trial


def _parts_trials(rows: list[tuple]) -> bool:
    """Whether a column cuts what would be one trial into blocks of several fixations, each with a value of its own."""
    blocks = [block for block, _ in groupby(row[:2] for row in rows)]
    is_filled = all(cell for _, cell in blocks)
    trial_count = len({trial for trial, _ in blocks})
    return is_filled and trial_count < len(set(blocks)) == len(blocks) <= len(set(rows)) / 2


def _candidates(header: Sequence[str], dialect: Dialect, name: str, reading: Reading) -> Iterator[list[Column]]:
    """The columns that may hold a field, in tiers from the best."""
    parts = [_stem_and_unit(title) if name in (*TIMES, "stimulus_onset") else (plain(title), "") for title in header]
    if name in reading.titles:
        asked = reading.titles[name]
        exact = [index for index, title in enumerate(header) if title.strip() == asked]
        places = exact or [index for index, title in enumerate(header) if plain(title) == plain(asked)]
        yield [Column(n, header[n].strip(), reading.units.get(name, parts[n][1])) for n in places if asked]
        return
    key, axis = ({"x": "position", "y": "position"}.get(name, name.removesuffix("_x").removesuffix("_y")), name[-1])
    for source in dict.fromkeys([dialect.name, PLAIN.name]):
        for tier in (PLAIN if source == PLAIN.name else dialect).columns.get(key, ()):
            patterns = [_pattern(title.format(axis)) for title in tier.split("|")]
            yield [
                Column(index, header[index].strip(), unit, source != PLAIN.name)
                for index, (stem, unit) in enumerate(parts)
                if any(pattern.fullmatch(stem) for pattern in patterns)
            ]


def _one_of(table: Table, name: str, rivals: list[Column]) -> Column:
    """Columns that repeat each other, or are empty, leave no doubt. Nor do two units of one time."""
    filled = [column for column in rivals if any(table.first_cells(column.place))] or rivals[:1]
    first, *others = sorted(filled, key=lambda column: (column.unit != "ms", not column.unit))
    for other in others:
        if first.unit == other.unit and table.first_cells(other.place) != table.first_cells(first.place):
            raise InputError(
                f"{table.path}: two columns mean {name!r}, {first.title!r} and {other.title!r}; "
                f"choose with --column {name}=NAME"
            )
    intact(first.title, table.path)
    return first


def _holds_events(table: Table, column: Column) -> bool:
    """Told by its cells, because "fixation" may also be a phase of a trial, and F a viewer's sex."""
    words, title = set(table.first_cells(column.place)) - {"", column.title}, plain(column.title)
    fixations, others = (set(filter(kind.fullmatch, words)) for kind in (FIXATION, _OTHER_EVENT))
    is_spelled_out = any(len(word) > 1 for word in fixations | others)
    if _CONDITION_TITLE.search(title):
        return False
    if _EVENT_TITLE.search(title):
        return bool(fixations and others) or (is_spelled_out and words == fixations | others)
    return bool(fixations and others) and is_spelled_out


def _holds_images(table: Table, column: Column) -> bool:
    """Told by its cells, because a study may give its variable for the image any title."""
    cells = set(table.first_cells(column.place)) - {"", ".", column.title}
    is_of_a_part = _PART_TITLE.search(plain(column.title))
    return not is_of_a_part and len(cells) > 1 and all(cell.lower().endswith(EXTENSIONS) for cell in cells)


def _clocks(table: Table, taken: set[str]) -> list[Column]:
    """Told by its cells, because t may also be a fixation's duration or its number."""
    found = []
    for place, title in enumerate(table.header):
        stem, unit = _stem_and_unit(title)
        if _CLOCK_TITLE.fullmatch(stem) and plain(title) not in taken:
            with suppress(ValueError):
                steps = np.diff([float(cell.replace(",", ".")) for cell in table.first_cells(place) if cell])
                if len(steps) >= _STEPS_OF_A_CLOCK and np.mean(steps > 0) > 0.85 and (unit or np.median(steps) != 1):
                    found.append(Column(place, title.strip(), unit))
    return found


def _stem_and_unit(title: str) -> tuple[str, str]:
    """A bare s is a unit only if it stands apart, or "durations" would be in seconds."""
    stem = plain(title)
    if re.search(r"[\W_][sS]\W*$|[a-z]S$", title.strip()):
        return stem[:-1].removesuffix("in"), "s"
    for unit, spellings in _UNITS.items():
        if not stem.endswith("ions") and (match := re.fullmatch(rf"(.+?)(?:in)?(?:{spellings})", stem)):
            return match[1], unit
    return re.sub(r"(duration|onset|timestamp|time)s$", r"\1", stem), ""


@cache
def _pattern(title: str) -> re.Pattern[str]:
    return re.compile(".*".join(map(plain, title.split("*"))))

"""Which dialect a header is of, and which of its columns holds each field."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...files.tables import Table, plain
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
_CLOCK_TITLE = re.compile(r"t|ts|ms|sec|secs|seconds|(sample|gaze|device|system|tracker|elapsed)?time(stamp)?")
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
        elif name == "start" and name not in reading.titles and (clocks := _clocks(table, named)):
            chosen[name] = clocks[0]
        if reading.titles.get(name) and not rivals:
            titles = ", ".join(filter(None, table.header))
            raise InputError(f"{table.path}: has no column {reading.titles[name]!r}; choose from {titles!r:.300}")
    return chosen


def _candidates(header: Sequence[str], dialect: Dialect, name: str, reading: Reading) -> Iterator[list[Column]]:
    """The columns that may hold a field, in tiers from the best."""
    parts = [_stem_and_unit(title) if name in TIMES else (plain(title), "") for title in header]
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

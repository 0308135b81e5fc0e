"""An experiment's measures at each level of its factors, and reading a user's table of people's trials on it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtri

from ....core import Array, InputError, canonical
from ....files.tables import Row, plain, read_table
from ...bootstrap import Column, Table, mean_of, of_sums, sums
from ...engine.suite import Measures, Metric, Scores, table_of

_TIME = {"rt_ms": Metric("RT (ms)", "{:.0f}", "The mean time to a right answer.")}
_DETECTION = {
    "hit_rate": Metric("Hits", "{:.0%}", "The share of answers that were the second one, where that was right."),
    "false_alarm_rate": Metric(
        "False alarms",
        "{:.0%}",
        "The same, where it was wrong. Neither counts a trial with no answer.",
    ),
    "d_prime": Metric("d'", "{:.2f}", "z(hits) - z(false alarms), with half a trial added to each count."),
}
_TRUE = ("1", "1.0", "1,0", "true", "t", "yes", "y", "correct")
_FALSE = ("0", "0.0", "0,0", "false", "f", "no", "n", "incorrect")
_SYNONYMS: dict[str, Sequence[str]] = {
    "subject": ["participant", "sub"],
    "answer": ["response", "resp"],
    "correct": ["is_success"],
    "rt_ms": [],
    "rt_s": ["rt_sec"],
    "rt": ["reaction_time", "response_time"],
    "reward": [],
    "fixations": [],
}
_TIME_UNITS_MS = {"rt_ms": 1, "rt_s": 1000, "rt": 1}
_QUICKEST_MS = 50


@dataclass(frozen=True)
class Design:
    """A task's answers, and the levels of each of its factors."""

    answers: Sequence[str]
    factors: Mapping[str, tuple]

    @property
    def metrics(self) -> dict[str, Metric]:
        if len(self.answers) == 2:
            return _TIME | _DETECTION
        return _TIME if self.answers else {}

    def levels(self) -> Iterator[tuple[str, Any, str]]:
        """Each factor and level, and what ends its scores' keys: the level, after the factor if two share it."""
        every = [str(level) for levels in self.factors.values() for level in levels]
        for factor, levels in self.factors.items():
            is_shared = any(every.count(str(level)) > 1 for level in levels)
            for level in levels:
                yield factor, level, f"{factor}.{level}" if is_shared else str(level)

    def measures(self, answer: str, is_right: bool, rt_ms: float) -> dict[str, float]:
        """One trial's values for the `metrics`. A trial with no answer counts in none of them."""
        measures = {key: np.nan for key in self.metrics if key != "d_prime"}
        if answer and is_right:
            measures["rt_ms"] = rt_ms
        if answer and len(self.answers) == 2:
            said_second = answer == self.answers[1]
            was_second = said_second == is_right
            measures["hit_rate" if was_second else "false_alarm_rate"] = float(said_second)
        return measures

    def scores(self, table: Table, keys: Sequence[str]) -> Scores:
        """The mean of each key's column, over all trials and at each level."""
        values = table.reindex(columns=keys)
        scores = _means(values, None)
        for factor, level, ending in self.levels():
            for key, mean in _means(values, table[factor] == str(level)).items():
                scores[f"{key}.{ending}"] = mean
        return scores


def _means(values: Table, chosen: Column) -> Scores:
    scores = {key: mean_of(values[key], chosen) for key in values}
    # A suite's `measure` may give a d' of its own.
    if scores.keys() >= _DETECTION.keys() and scores["d_prime"].value is None:
        hits = sums(values.hit_rate, chosen)
        false_alarms = sums(values.false_alarm_rate, chosen)
        scores["d_prime"] = of_sums(_d_prime, *hits, *false_alarms)
    return scores


def _d_prime(hits: Any, signal_trials: Any, false_alarms: Any, noise_trials: Any) -> Array:
    return _z(hits, signal_trials) - _z(false_alarms, noise_trials)


def _z(count: Any, trials: Any) -> Array:
    """The log-linear correction (Hautus 1995) keeps the z-score of a perfect rate finite."""
    rate = (count + 0.5) / (trials + 1)
    return np.where(trials > 0, ndtri(rate), np.nan)


def read_people(path: Path, design: Design) -> tuple[Table, list[str]]:
    """Give a table of trials whose index is the person's number, and notes for the report.

    The column `answer` is None if the file gives no answers.
    """
    columns = _SYNONYMS | dict.fromkeys(design.factors, ())
    rows = list(read_table(path, columns, ["subject", "correct", *design.factors]))
    if not rows:
        raise InputError(f"{path}: has no trials; give a row for each")

    times_ms = _times_ms(path, rows)
    people: dict[str, int] = {}
    trials = []
    for row, rt_ms in zip(rows, times_ms, strict=True):
        subject = canonical(row.text("subject"))
        if not subject:
            raise row.error("subject is missing; fill the cell")
        person = people.setdefault(subject, len(people))
        trials.append((person, _measures(row, design, rt_ms)))
    table = table_of(trials)

    notes = [f"The people's intervals are over the {len(people)} people in {path.name}."]
    if len(people) == 1:
        notes = [f"{path.name} has one person, so the people's scores have no intervals."]
    lacking = []
    if (table.answer == "").all():
        table["answer"] = None
        lacking.append("answer")
    if np.isnan(times_ms).all():
        lacking.append("rt_ms")

    # A column that is lacking may be there under another title.
    known = {plain(title) for name in columns for title in (name, *columns[name])}
    unread = [title for title in rows[0].table.header if title.strip() and plain(title) not in known]
    if design.answers and lacking and unread:
        notes.append(f"{path.name} has no {' or '.join(lacking)}. These columns were not read: {', '.join(unread)}.")
    return table, notes


def _measures(row: Row, design: Design, rt_ms: float) -> Measures:
    correct = row.text("correct")
    if correct.casefold() not in _TRUE + _FALSE:
        raise row.error(f"correct is {correct!r}; write 1 or 0")
    is_right = correct.casefold() in _TRUE
    answer = _level(row, "answer", design.answers) if row.text("answer") else ""
    return {
        **design.measures(answer, is_right, rt_ms),
        **{factor: _level(row, factor, levels) for factor, levels in design.factors.items()},
        "rt_ms": rt_ms if is_right else np.nan,
        "success_rate": is_right,
        "answer": answer,
        "reward": row.optional_number("reward"),
        "fixations": row.optional_number("fixations"),
    }


def _times_ms(path: Path, rows: Sequence[Row]) -> Array:
    """Each trial's response time, from the first column of times that has any."""
    for column, unit_ms in _TIME_UNITS_MS.items():
        times_ms = unit_ms * np.array([row.optional_number(column) for row in rows])
        if (times_ms < 0).any():
            raise rows[int(np.nanargmin(times_ms))].error(f"{column} is below 0; correct it, or leave the cell empty")
        if (times_ms > 0).any():
            median_ms = np.median(times_ms[times_ms > 0])
            if median_ms < _QUICKEST_MS:
                raise InputError(
                    f"{path}: the median of {column} is {median_ms:g} ms, which is too quick for a person; "
                    "if the times are in seconds, title their column rt_s"
                )
            return times_ms
    return np.full(len(rows), np.nan)


def _level(row: Row, column: str, levels: Sequence[Any]) -> str:
    """The level or answer that a cell names, as the task spells it."""
    text = row.text(column)
    if text in map(str, levels):
        return text
    for level in levels:
        if isinstance(level, bool):
            is_named = text.casefold() in (_TRUE if level else _FALSE)
        elif isinstance(level, int | float):
            is_named = row.optional_number(column) == level
        else:
            is_named = str(level).casefold() == text.casefold()
        if is_named:
            return str(level)
    raise row.error(f"{column} is {text!r}, and the task has {', '.join(map(str, levels)) or 'none'}; correct it")

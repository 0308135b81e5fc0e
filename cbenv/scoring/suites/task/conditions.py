"""An experiment's measures, overall and at each level of its factors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from ....core.errors import InputError
from ....core.names import canonical
from ....files.tables import Row, Table, plain, read_table
from ...bootstrap import Estimate, bootstrap, pooled_mean
from ...engine.suite import Metric, Scores

ANSWERED = {"rt_ms": Metric("RT (ms)", "{:.0f}", "The mean time to a right answer.")}
DETECTION = {
    "hit_rate": Metric("Hits", "{:.0%}", "The share of answers that were the second one, where that was right."),
    "false_alarm_rate": Metric(
        "False alarms", "{:.0%}", "The same, where it was wrong. Neither counts a trial with no answer."
    ),
    "d_prime": Metric("d'", "{:.2f}", "z(hits) - z(false alarms), with half a trial added to each count."),
}
_TRUTHS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "t", "yes", "y", "correct"), True),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "f", "no", "n", "incorrect"), False),
}
_COLUMNS: dict[str, Sequence[str]] = {
    "subject": ("participant", "sub"),
    "answer": ("response", "resp"),
    "correct": ("is_success",),
    "rt_ms": (),
    "rt_s": ("rt_sec",),
    "rt": ("reaction_time", "response_time"),
    "reward": (),
    "fixations": (),
}
_TIME_UNITS_MS = {"rt_ms": 1, "rt_s": 1000, "rt": 1}
_QUICKEST_MS = 50

Rows = Sequence[tuple[int, Mapping[str, Any]]]
"""Each trial's measures, with the number of what it is resampled with: a scene, or a person."""


class People(NamedTuple):
    """What was read from a table of people's trials."""

    rows: Rows
    subjects: int
    notes: list[str]


@dataclass(frozen=True)
class Design:
    answers: Sequence[str]
    factors: Mapping[str, tuple]

    @property
    def metrics(self) -> dict[str, Metric]:
        return (ANSWERED if self.answers else {}) | (DETECTION if len(self.answers) == 2 else {})

    def levels(self) -> Iterator[tuple[str, Any, str]]:
        """Each factor and level, and what ends its scores' keys: the level, after the factor if two share it."""
        every = [str(level) for levels in self.factors.values() for level in levels]
        for factor, levels in self.factors.items():
            is_shared = any(every.count(str(level)) > 1 for level in levels)
            yield from ((factor, level, f"{factor}.{level}" if is_shared else str(level)) for level in levels)

    def measures(self, answer: str, is_right: bool, rt_ms: float) -> dict[str, float]:
        """A trial with no answer counts in none of them."""
        own = {"rt_ms": rt_ms if answer and is_right else np.nan}
        if len(self.answers) == 2:
            said_second = answer == self.answers[1]
            was_second = said_second == is_right
            own["hit_rate"] = float(said_second) if answer and was_second else np.nan
            own["false_alarm_rate"] = float(said_second) if answer and not was_second else np.nan
        return own if self.answers else {}

    def scores(self, rows: Rows, keys: Sequence[str], units: int) -> Scores:
        scores = _means(rows, keys, units)
        for factor, level, ending in self.levels():
            chosen = [row for row in rows if row[1].get(factor) == str(level)]
            scores |= {f"{key}.{ending}": own for key, own in _means(chosen, keys, units).items()}
        return scores

    def read_people(self, path: Path) -> People:
        """From a table with a row for each trial. A trial's `answer` is None if the table gives no answers."""
        columns = _COLUMNS | dict.fromkeys(self.factors, ())
        trials = list(read_table(path, columns, ["subject", "correct", *self.factors]))
        if not trials:
            raise InputError(f"{path}: has no trials; give a row for each")
        has_answers = any(trial.text("answer") for trial in trials)
        times_ms = _times_ms(path, trials)
        rows, people = [], dict[str, int]()
        for trial, rt_ms in zip(trials, times_ms.tolist(), strict=True):
            is_right = _TRUTHS.get(trial.text("correct").casefold())
            if is_right is None:
                raise trial.error(f"correct is {trial.text('correct')!r}; write 1 or 0")
            subject = canonical(trial.text("subject"))
            if not subject:
                raise trial.error("subject is missing; fill the cell")
            answer = _level(trial, "answer", self.answers) if trial.text("answer") else ""
            measures: dict[str, Any] = self.measures(answer, is_right, rt_ms)
            measures |= {"rt_ms": rt_ms} if is_right else {}
            measures |= {factor: _level(trial, factor, levels) for factor, levels in self.factors.items()}
            measures |= {"success_rate": is_right, "answer": answer if has_answers else None}
            measures |= {name: trial.optional_number(name) for name in ("reward", "fixations")}
            rows.append((people.setdefault(subject, len(people)), measures))
        found = {"answer": has_answers, "rt_ms": np.isfinite(times_ms).any()}
        lacking = [name for name in found if not found[name]] if self.answers else []
        return People(rows, len(people), _unread_columns(trials[0].table, columns, lacking))


def _times_ms(path: Path, trials: Sequence[Row]) -> np.ndarray:
    """Each trial's response time, from the first column of times that has any."""
    for column, unit_ms in _TIME_UNITS_MS.items():
        times_ms = unit_ms * np.array([trial.optional_number(column) for trial in trials])
        if (times_ms < 0).any():
            raise trials[int(np.nanargmin(times_ms))].error(f"{column} is below 0; correct it, or leave the cell empty")
        if (times_ms > 0).any():
            median_ms = np.median(times_ms[times_ms > 0])
            if median_ms < _QUICKEST_MS:
                raise InputError(
                    f"{path}: the median of {column} is {median_ms:g} ms, which is too quick for a person; "
                    "if the times are in seconds, title their column rt_s"
                )
            return times_ms
    return np.full(len(trials), np.nan)


def _unread_columns(table: Table, columns: Mapping[str, Sequence[str]], lacking: Sequence[str]) -> list[str]:
    """A note, if a column that is lacking may be there under another title."""
    known = {plain(title) for name, synonyms in columns.items() for title in (name, *synonyms)}
    unread = [title for title in table.header if title.strip() and plain(title) not in known]
    if not (lacking and unread):
        return []
    return [f"{table.path.name} has no {' or '.join(lacking)}. These columns were not read: {', '.join(unread)}."]


def _level(row: Row, column: str, levels: Sequence[Any]) -> str:
    """The level or answer that a cell names, as the task spells it."""
    text = row.text(column)
    if text in map(str, levels):
        return text
    for level in levels:
        if isinstance(level, bool):
            is_named = _TRUTHS.get(text.casefold()) is level
        elif isinstance(level, int | float):
            is_named = row.optional_number(column) == level
        else:
            is_named = str(level).casefold() == text.casefold()
        if is_named:
            return str(level)
    raise row.error(f"{column} is {text!r}, and the task has {', '.join(map(str, levels)) or 'none'}; correct it")


def _means(rows: Rows, keys: Sequence[str], units: int) -> Scores:
    owners, sums = np.array([unit for unit, _ in rows], int), {}
    for key in keys:
        values = np.array([measures.get(key, np.nan) for _, measures in rows], float)
        sums[key] = np.bincount(owners, np.nan_to_num(values), units), np.bincount(owners, ~np.isnan(values), units)
    scores = {key: pooled_mean(*own) for key, own in sums.items()}
    if "d_prime" in keys and sums.keys() >= {"hit_rate", "false_alarm_rate"} and scores["d_prime"].value is None:
        scores["d_prime"] = _d_prime(sums["hit_rate"], sums["false_alarm_rate"])
    return scores


def _d_prime(hits: tuple[np.ndarray, np.ndarray], false_alarms: tuple[np.ndarray, np.ndarray]) -> Estimate:
    """With the log-linear correction (Hautus 1995), which keeps a perfect rate finite."""

    def z(chosen: np.ndarray, totals: np.ndarray, counts: np.ndarray) -> np.ndarray:
        count = counts[chosen].sum(-1)
        return np.where(count > 0, ndtri((totals[chosen].sum(-1) + 0.5) / (count + 1)), np.nan)

    return bootstrap(lambda chosen: z(chosen, *hits) - z(chosen, *false_alarms), len(hits[0]), takes_rows=True)

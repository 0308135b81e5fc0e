"""An experiment's measures, overall and at each level of its factors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtri

from ....core.errors import InputError
from ....core.names import canonical
from ....core.snapshot import watch
from ....files.tables import read_table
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
_TRUE, _FALSE = ("1", "1.0", "true", "yes"), ("0", "0.0", "false", "no")

Rows = Sequence[tuple[int, Mapping[str, Any]]]
"""Each trial's measures, with the number of what it is resampled with: a scene, or a person."""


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

    def read_people(self, path: Path) -> tuple[Rows, int]:
        """From a table with a row for each trial. Also the number of people."""
        watch(path)
        columns = {"subject": ("participant", "sub"), "answer": ("response",), "rt_ms": (), "correct": ("is_success",)}
        columns |= {"reward": (), "fixations": ()}
        rows, people = [], dict[str, int]()
        for row in read_table(path, columns | dict.fromkeys(self.factors, ()), ["subject", "correct", *self.factors]):
            correct, answer = row.text("correct").lower(), row.text("answer")
            if correct not in (*_TRUE, *_FALSE):
                raise row.error(f"correct is {correct!r}; write 1 or 0")
            if not (subject := canonical(row.text("subject"))):
                raise row.error("subject is missing; fill the cell")
            if row.optional_number("rt_ms") < 0:
                raise row.error("rt_ms is below 0; correct it, or leave the cell empty")
            if answer and answer not in self.answers:
                raise row.error(f"the answer {answer!r} is none of {', '.join(self.answers)}; correct it")
            own = self.measures(answer, correct in _TRUE, row.optional_number("rt_ms"))
            own |= {"rt_ms": row.optional_number("rt_ms")} if correct in _TRUE else {}
            levels = {factor: _level(row, factor, known) for factor, known in self.factors.items()}
            given = {"success_rate": correct in _TRUE, "answer": answer}
            given |= {name: row.optional_number(name) for name in ("reward", "fixations")}
            rows.append((people.setdefault(subject, len(people)), own | levels | given))
        if not rows:
            raise InputError(f"{path}: has no trials; give a row for each")
        return rows, len(people)


def _level(row: Any, factor: str, levels: tuple) -> str:
    text = row.text(factor)
    for level in levels:
        is_number = isinstance(level, int | float) and not isinstance(level, bool)
        if str(level).lower() == text.lower() or (is_number and row.optional_number(factor) == level):
            return str(level)
    raise row.error(f"{factor} is {text!r}, and the task has {', '.join(map(str, levels))}; correct it")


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

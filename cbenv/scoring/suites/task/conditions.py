"""An experiment's measures, overall and at each level of its factors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from ....core import Array
from ...bootstrap import Column, Table, mean_of, of_sums, sums
from ...engine.suite import Metric, Scores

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

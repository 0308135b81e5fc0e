"""The `change-detection` suite."""

from collections.abc import Mapping

import numpy as np

from ....classics.change_detection import ChangeDetectionEnv
from ....human.summaries import ROUDER
from ....task.registry import CHANGE_DETECTION
from ...bootstrap import pooled_mean
from ...engine.suite import Metric, Scores, Section, Trials
from ...report.examples import example_scanpaths
from .suite import ANSWERED, SPREAD, ClassicSuite, Columns, weighted_means

SET_SIZES = ChangeDetectionEnv.factors["set_size"]
_MEASURES = {
    "capacity": Metric("K", "{:.2f}", "Cowan's K: the set size times hits less false alarms. No answer is a guess."),
    "hit_rate": Metric("Hits", "{:.0%}", "The share of answers that reported a change, where there was one."),
    "false_alarm_rate": Metric("False alarms", "{:.0%}", "The same, where there was none."),
}


class ChangeDetectionSuite(ClassicSuite):
    """Remember 2, 5 or 8 colors across a mask, beside 23 people."""

    task, study, default_scenes = CHANGE_DETECTION, ROUDER, 3000
    metrics = {
        f"{key}.{size}": own._replace(title=f"{own.title}, {size}")
        for key, own in _MEASURES.items()
        for size in SET_SIZES
    } | ANSWERED

    def score(self, trials: Trials) -> Scores:
        table = Columns(trials)
        # A table of people may give no answers, but those follow from the trial's kind and its success.
        said_different = np.where(table["answer"] == "", np.nan, table.where(change=True) == table["success_rate"])
        said_or_guessed = np.nan_to_num(said_different, nan=0.5)
        scores = table.overall()
        for size in SET_SIZES:
            chosen = table.where(set_size=size)
            changed = table.where(set_size=size, change=True)
            unchanged = table.where(set_size=size, change=False)
            scores[f"hit_rate.{size}"] = pooled_mean(*table.sums(said_different, changed))
            scores[f"false_alarm_rate.{size}"] = pooled_mean(*table.sums(said_different, unchanged))
            for key in ("rt_ms", "success_rate"):
                scores[f"{key}.{size}"] = pooled_mean(*table.sums(table[key], chosen))
            rates = [table.sums(said_or_guessed, changed), table.sums(said_or_guessed, unchanged)]
            scores[f"capacity.{size}"] = weighted_means(rates, [size, -size])
        return scores

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from ...report.curves import Curve, curves

        titles = {"capacity": "Capacity (items)", "hit_rate": "Hits", "false_alarm_rate": "False alarms"}
        plots = [
            Curve({size: f"{key}.{size}" for size in SET_SIZES}, "Set size", title, is_share="rate" in key)
            for key, title in (titles | {"rt_ms": "Time to a right answer (ms)"}).items()
        ]
        picture = curves(plots, self._with_people(scores), self.each_person)
        return [Section("How much does it remember?", SPREAD, [[picture]]), example_scanpaths(trials, self)]

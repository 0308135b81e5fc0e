"""The `change-detection` suite."""

from ....classics.change_detection import ChangeDetectionEnv
from ....human.summaries import ROUDER
from ....task.registry import CHANGE_DETECTION
from ...bootstrap import Table, mean_of, sums
from ...engine.suite import Metric, Scores, ScoresByRow, Section, TrialsByAgent
from ...report.examples import example_scanpaths
from .suite import ANSWERED, SPREAD, ClassicSuite, at, weighted_means

SET_SIZES = ChangeDetectionEnv.factors["set_size"]
_MEASURES = {
    "capacity": Metric("K", "{:.2f}", "Cowan's K: the set size times hits less false alarms. No answer is a guess."),
    "hit_rate": Metric("Hits", "{:.0%}", "The share of answers that reported a change, where there was one."),
    "false_alarm_rate": Metric("False alarms", "{:.0%}", "The same, where there was none."),
}
_PLOTS = [
    ("capacity", "Capacity (items)", ""),
    ("hit_rate", "Hits", ""),
    ("false_alarm_rate", "False alarms", ""),
    ("rt_ms", "Time to a right answer (ms)", ""),
]


class ChangeDetectionSuite(ClassicSuite):
    """Remember 2, 5 or 8 colors across a mask, beside 23 people.

    It gives `capacity.N`, `hit_rate.N` and `false_alarm_rate.N` at set size N. In `capacity`, no answer is a guess. In
    a table of your own people, the answers follow from `change` and `correct`.
    """

    task = CHANGE_DETECTION
    study = ROUDER
    default_scenes = 3000
    metrics = {
        f"{key}.{size}": metric._replace(title=f"{metric.title}, {size}")
        for key, metric in _MEASURES.items()
        for size in SET_SIZES
    } | ANSWERED

    def _score_table(self, table: Table) -> Scores:
        # A table of people may give no answers, but those follow from the trial's kind and its success.
        has_change = at(table, change=True)
        said_different = (has_change == table.success_rate).astype(float).mask(table.answer == "")
        said_or_guessed = said_different.fillna(0.5)

        scores = super()._score_table(table)
        for size in SET_SIZES:
            chosen = at(table, set_size=size)
            changed = chosen & has_change
            unchanged = chosen & ~has_change
            scores[f"hit_rate.{size}"] = mean_of(said_different, changed)
            scores[f"false_alarm_rate.{size}"] = mean_of(said_different, unchanged)
            scores[f"rt_ms.{size}"] = mean_of(table.rt_ms, chosen)
            scores[f"success_rate.{size}"] = mean_of(table.success_rate, chosen)
            rates = [sums(said_or_guessed, changed), sums(said_or_guessed, unchanged)]
            scores[f"capacity.{size}"] = weighted_means(rates, [size, -size])
        return scores

    def sections(self, trials: TrialsByAgent, scores: ScoresByRow) -> list[Section]:
        picture = self._over_set_size(scores, _PLOTS)
        return [Section("How much does it remember?", SPREAD, [[picture]]), example_scanpaths(trials, self)]

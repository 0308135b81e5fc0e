"""The `search-array` suite."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from ....classics.search_array import SearchArrayEnv
from ....human.summaries import DECILES, WOLFE
from ....task.registry import SEARCH_ARRAY
from ...bootstrap import Table, mean_of, sums
from ...engine.results import PEOPLE
from ...engine.suite import Metric, Picture, Scores, ScoresByRow, Section, TrialsByAgent
from ...report.examples import example_scanpaths
from .suite import ANSWERED, SPREAD, ClassicSuite, at, weighted_means

KINDS = SearchArrayEnv.factors["kind"]
SET_SIZES = SearchArrayEnv.factors["set_size"]
ERRORS = {"present": "miss_rate", "absent": "false_alarm_rate"}
"""What an error is called, with the target present or absent."""

_SLOPE = "The milliseconds that each item adds to the mean time of a right answer, in {} search with the target {}."
_SLOPES = {
    f"slope_ms.{kind}.{presence}": Metric(f"{kind.title()}, {presence}", "{:.1f}", _SLOPE.format(kind, presence))
    for kind, presence in product(KINDS, ERRORS)
}
_ERROR_RATES = {
    f"error_rate.{kind}": Metric(f"{kind.title()} errors", "{:.1%}", "The share of trials with no right answer.")
    for kind in KINDS
}
_SLOPE_WEIGHTS = np.polyfit(SET_SIZES, np.eye(len(SET_SIZES)), 1)[0]
"""A least-squares slope is this weighted sum of the means at the set sizes."""


class SearchArraySuite(ClassicSuite):
    """Feature, conjunction and configuration search among 3 to 18 items, beside 9 or 10 people in each.

    It gives `slope_ms.KIND.present`, `slope_ms.KIND.absent` and `error_rate.KIND`. No answer is an error.
    """

    task = SEARCH_ARRAY
    study = WOLFE
    default_scenes = 4000
    metrics = _SLOPES | _ERROR_RATES | ANSWERED

    def _score_table(self, table: Table) -> Scores:
        scores = super()._score_table(table)
        errors = 1 - table.success_rate
        for kind in KINDS:
            scores[f"error_rate.{kind}"] = mean_of(errors, at(table, kind=kind))
            for presence, error in ERRORS.items():
                condition = at(table, kind=kind, presence=presence)
                scores[f"{error}.{kind}"] = mean_of(errors, condition)
                times = []
                for size in SET_SIZES:
                    chosen = condition & at(table, set_size=size)
                    scores[f"rt_ms.{kind}.{presence}.{size}"] = mean_of(table.rt_ms, chosen)
                    scores[f"{error}.{kind}.{size}"] = mean_of(errors, chosen)
                    times.append(sums(table.rt_ms, chosen))
                scores[f"slope_ms.{kind}.{presence}"] = weighted_means(times, _SLOPE_WEIGHTS)
        return scores

    def sections(self, trials: TrialsByAgent, scores: ScoresByRow) -> list[Section]:
        times = []
        for presence, kind in product(ERRORS, KINDS):
            times.append((f"rt_ms.{kind}.{presence}", "Time (ms)", f"{kind.title()}, {presence}"))
        misses = [(f"miss_rate.{kind}", "Misses", kind.title()) for kind in KINDS]
        tables = {name: trials[name].table for name in trials if name not in self.baselines}
        text = (
            "The share of right answers that came by each time, with 3 items (dotted) and with 18. The people's "
            "curves are the means of their deciles."
        )
        return [
            Section("What does each item cost?", SPREAD, [[self._over_set_size(scores, times)]]),
            Section("How are its times distributed?", text, [[self._distributions(tables)]]),
            Section("How often does it miss the target?", SPREAD, [[self._over_set_size(scores, misses)]]),
            example_scanpaths(trials, self),
        ]

    def _distributions(self, tables: Mapping[str, Table]) -> Picture:
        from ...report.curves import plot_grid, show_percentages, styles_of, with_legend

        grid = plot_grid(len(_SLOPES))
        styles = styles_of(tables)
        size_styles: dict = {
            SET_SIZES[0]: {"linestyle": ":", "label": None},
            SET_SIZES[-1]: {},
        }
        for axes, (presence, kind) in zip(grid, product(ERRORS, KINDS), strict=True):
            longest_ms = 0.0
            for size, style in size_styles.items():
                deciles = self.each_person[f"deciles_ms.{kind}.{presence}.{size}"].mean(axis=0)
                axes.plot(deciles, DECILES, marker="o", markersize=3, **styles[PEOPLE] | style)
                longest_ms = max(longest_ms, deciles[-1])
                for name, table in tables.items():
                    chosen = at(table, kind=kind, presence=presence, set_size=size)
                    times = table.rt_ms[chosen].dropna()
                    if times.size:
                        axes.ecdf(times.to_numpy(), **styles[name] | style)
                        longest_ms = max(longest_ms, times.quantile(DECILES[-1]))
            axes.set(
                xlabel="Time (ms)",
                title=f"{kind.title()}, {presence}",
                xlim=(0, 1.4 * longest_ms),
                ylim=(0, 1.02),
            )
            show_percentages(axes)
        return with_legend(grid)

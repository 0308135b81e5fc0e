"""The `search-array` suite."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from ....classics.search_array import SearchArrayEnv
from ....human.summaries import DECILES, WOLFE
from ....task.registry import SEARCH_ARRAY
from ...bootstrap import pooled_mean
from ...engine.results import PEOPLE
from ...engine.suite import Metric, Picture, Scores, Section, Trials
from ...report.examples import example_scanpaths
from .suite import ANSWERED, SPREAD, ClassicSuite, Columns, weighted_means

KINDS, SET_SIZES = (SearchArrayEnv.factors[factor] for factor in ("kind", "set_size"))
ERRORS = {"present": "miss_rate", "absent": "false_alarm_rate"}
_SLOPE = "The milliseconds that each item adds to the mean time of a right answer, in {} search with the target {}."
_SLOPE_WEIGHTS = np.polyfit(SET_SIZES, np.eye(len(SET_SIZES)), 1)[0]


class SearchArraySuite(ClassicSuite):
    """Feature, conjunction and configuration search among 3 to 18 items, beside 9 or 10 people in each."""

    task, study, default_scenes = SEARCH_ARRAY, WOLFE, 4000
    metrics = (
        {
            f"slope_ms.{kind}.{presence}": Metric(
                f"{kind.title()}, {presence}", "{:.1f}", _SLOPE.format(kind, presence)
            )
            for kind, presence in product(KINDS, ERRORS)
        }
        | {
            f"error_rate.{kind}": Metric(
                f"{kind.title()} errors", "{:.1%}", "The share of trials with no right answer."
            )
            for kind in KINDS
        }
        | ANSWERED
    )

    def score(self, trials: Trials) -> Scores:
        table = Columns(trials)
        scores, errors = table.overall(), 1 - table["success_rate"]
        for kind in KINDS:
            scores[f"error_rate.{kind}"] = pooled_mean(*table.sums(errors, table.where(kind=kind)))
            for presence, error in ERRORS.items():
                scores[f"{error}.{kind}"] = pooled_mean(*table.sums(errors, table.where(kind=kind, presence=presence)))
                times = []
                for size in SET_SIZES:
                    chosen = table.where(kind=kind, presence=presence, set_size=size)
                    times.append(table.sums(table["rt_ms"], chosen))
                    scores[f"rt_ms.{kind}.{presence}.{size}"] = pooled_mean(*times[-1])
                    scores[f"{error}.{kind}.{size}"] = pooled_mean(*table.sums(errors, chosen))
                scores[f"slope_ms.{kind}.{presence}"] = weighted_means(times, _SLOPE_WEIGHTS)
        return scores

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from ...report.curves import Curve, curves

        def over_set_size(key: str, label: str, title: str) -> Curve:
            return Curve({size: f"{key}.{size}" for size in SET_SIZES}, "Set size", label, title, "rate" in key)

        rows = self._with_people(scores)
        times = [over_set_size(f"rt_ms.{k}.{p}", "Time (ms)", f"{k.title()}, {p}") for p, k in product(ERRORS, KINDS)]
        misses = [over_set_size(f"miss_rate.{kind}", "Misses", kind.title()) for kind in KINDS]
        tables = {name: Columns(own) for name, own in trials.items() if name in rows}
        text = (
            "The share of right answers that came by each time, with 3 items (dotted) and with 18. The people's "
            "curves are the means of their deciles."
        )
        return [
            Section("What does each item cost?", SPREAD, [[curves(times, rows, self.each_person)]]),
            Section("How are its times distributed?", text, [[self._distributions(tables)]]),
            Section("How often does it miss the target?", SPREAD, [[curves(misses, rows, self.each_person)]]),
            example_scanpaths(trials, self),
        ]

    def _distributions(self, tables: Mapping[str, Columns]) -> Picture:
        from matplotlib.ticker import PercentFormatter

        from ...report.curves import plot_grid, styles_of, with_legend

        grid, styles = plot_grid(len(ERRORS) * len(KINDS)), styles_of(tables)
        ends: dict[Any, dict] = {SET_SIZES[0]: {"linestyle": ":", "label": None}, SET_SIZES[-1]: {}}
        for axes, (presence, kind) in zip(grid, product(ERRORS, KINDS), strict=True):
            longest_ms = 0.0
            for size, own in ends.items():
                deciles = self.each_person[f"deciles_ms.{kind}.{presence}.{size}"].mean(axis=0)
                axes.plot(deciles, DECILES, marker="o", markersize=3, **styles[PEOPLE] | own)
                longest_ms = max(longest_ms, deciles[-1])
                for name, table in tables.items():
                    times = table["rt_ms"][table.where(kind=kind, presence=presence, set_size=size)]
                    if (times := times[np.isfinite(times)]).size:
                        axes.ecdf(times, **styles[name] | own)
                        longest_ms = max(longest_ms, np.quantile(times, DECILES[-1]))
            axes.set(
                xlabel="Time (ms)", title=f"{kind.title()}, {presence}", xlim=(0, 1.4 * longest_ms), ylim=(0, 1.02)
            )
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        return with_legend(grid)

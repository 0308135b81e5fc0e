"""What the classic experiments' suites share."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, ClassVar

import numpy as np

from ....core import Array, InputError
from ....human.recordings import played_trials
from ....human.summaries import SPLITS, summary
from ...bootstrap import Column, Estimate, Table, mean_of, of_sums, pooled_mean
from ...engine.results import PEOPLE
from ...engine.suite import Metric, Picture, Scores, ScoresByRow, SuiteOptions
from ..task.suite import TaskSuite

ANSWERED = {"answered_rate": Metric("Answered", "{:.0%}", "The share of trials with an answer within the time limit.")}
SPREAD = "Each grey line is a person. Bars are 95% intervals, over people or over an agent's trials."


class ClassicSuite(TaskSuite):
    """A task beside the people of a published study, or beside a user's.

    It needs no download, and gives the human eye to any agent that asks for no other. `--split train` takes the
    odd-numbered people, and `test` the even-numbered ones.
    """

    study: ClassVar[str]
    splits = tuple(SPLITS)
    usual_eyes = {"eye": "human"}  # noqa: RUF012

    def __init__(self, options: SuiteOptions):
        if options.data and not options.data.is_file() and not played_trials(options.data):
            raise InputError(
                "this suite draws its own displays; --data takes a table of trials, or cbenv play's folder"
            )
        super().__init__(options)
        split = options.split or "all"
        if self._people is None:
            note = f"Under the {SPLITS[split]}people's mean is its range from one person to another."
        elif split == "all":
            note = "The people's row is of your own people. The grey lines are those of the published study."
        else:
            raise InputError("--split chooses among the published study's people, and --data gives yours; give one")
        credit, self.each_person = summary(self.study, split)
        self.people_fingerprint += split
        self.levels = {}
        self.notes = [*self.notes, note, credit]

    def _score_table(self, table: Table) -> Scores:
        return {
            "answered_rate": mean_of(table.answer != "", where=table.answer.notna()),
            "success_rate": mean_of(table.success_rate),
            "reward": mean_of(table.reward),
        }

    def human(self) -> Scores:
        if self._people is not None:
            return super().human()
        scores = {}
        for key, values in self.each_person.items():
            if values.ndim == 1:
                mean = pooled_mean(values, np.ones(len(values)))
                viewer_range = float(min(values)), float(max(values))
                scores[key] = Estimate(*mean[:3], viewer_range)
        return scores

    def _over_set_size(self, scores: ScoresByRow, plots: Sequence[tuple[str, str, str]]) -> Picture:
        """Plot some scores over the set size. Each plot is given as its key, the label of its y axis, and its title."""
        from ...report.curves import Curve, curves

        shown = []
        for key, label, title in plots:
            keys = {size: f"{key}.{size}" for size in self._design.factors["set_size"]}
            shown.append(Curve(keys, "Set size", label, title, is_share="rate" in key))
        # A guesser's curves would only stretch the axes.
        rows = {name: scores[name] for name in scores if name not in self.baselines}
        return curves(shown, rows | {PEOPLE: self.human()}, self.each_person)


def at(table: Table, **levels: Any) -> Column:
    """Which trials have these levels of their factors."""
    wanted = list(map(str, levels.values()))
    return table[list(levels)].eq(wanted).all(axis=1)


def weighted_means(conditions: Sequence[tuple], weights: Any) -> Estimate:
    """A weighted sum of some conditions' means, as a difference or a slope is. Each is given as its `sums`."""

    def total(*summed: Array) -> Array:
        return np.dot(weights, np.divide(summed[::2], summed[1::2]))

    return of_sums(total, *chain(*conditions))

"""What the classic experiments' suites share."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from ....core.errors import InputError
from ....core.scanpath import Scanpath
from ....human.recordings import played_trials
from ....human.summaries import SPLITS, summary
from ...bootstrap import Estimate, bootstrap, pooled_mean
from ...engine.results import PEOPLE
from ...engine.suite import Metric, Played, Scores, SuiteOptions, Trials
from ..task.suite import TaskSuite

ANSWERED = {"answered_rate": Metric("Answered", "{:.0%}", "The share of trials with an answer within the time limit.")}
SPREAD = "Each grey line is a person. Bars are 95% intervals, over people or over an agent's trials."

Sums = tuple[np.ndarray, np.ndarray]


class ClassicSuite(TaskSuite):
    study: ClassVar[str]
    splits = tuple(SPLITS)
    usual_eyes = {"eye": "human"}  # noqa: RUF012

    def __init__(self, options: SuiteOptions):
        if options.data is not None and not (options.data.is_file() or played_trials(options.data)):
            raise InputError(
                "this suite draws its own displays; --data takes a table of trials, or cbenv play's folder"
            )
        super().__init__(options)
        if self._people and options.split not in (None, "all"):
            raise InputError("--split chooses among the published study's people, and --data gives yours; give one")
        credit, self.each_person = summary(self.study, split := options.split or "all")
        self.people_fingerprint, self.levels = self.people_fingerprint + split, {}
        about = f"Under the {SPLITS[split]}people's mean is its range from one person to another."
        own = "The people's row is of your own people. The grey lines are those of the published study."
        self.notes = [*self.notes, own if self._people else about, credit]

    def human(self) -> Scores:
        if self._people:
            nowhere, rows = Scanpath(np.empty((0, 2)), np.empty(0), np.empty(0)), self._people.rows
            return self.score(lambda: ((person, Played(dict(measures), nowhere)) for person, measures in rows))
        return {
            key: Estimate(*pooled_mean(own, np.ones(len(own)))[:3], (own.min().item(), own.max().item()))
            for key, own in self.each_person.items()
            if own.ndim == 1
        }

    def _with_people(self, scores: Mapping[str, Scores]) -> dict[str, Scores]:
        """A guesser's curves would only stretch the axes."""
        return {name: own for name, own in scores.items() if name not in self.baselines} | {PEOPLE: self.human()}


class Columns:
    """One agent's trials."""

    def __init__(self, trials: Trials):
        rows = [played.measures | {"scene": index} for index, played in trials()]
        self._columns = {key: np.array([row[key] for row in rows]) for key in rows[0]}

    def __getitem__(self, key: str) -> np.ndarray:
        return self._columns[key]

    def overall(self) -> Scores:
        answered = [np.nan if answer is None else answer != "" for answer in self["answer"]]
        values = {
            "answered_rate": np.array(answered, float),
            "success_rate": self["success_rate"],
            "reward": self["reward"],
        }
        return {key: pooled_mean(*self.sums(own)) for key, own in values.items()}

    def where(self, **levels: Any) -> np.ndarray:
        return np.all([self[factor] == str(level) for factor, level in levels.items()], axis=0)

    def sums(self, values: np.ndarray, chosen: np.ndarray | bool = True) -> Sums:
        """Each scene's total and count, of the chosen trials that have a value."""
        counts = chosen & np.isfinite(values)
        return np.bincount(self["scene"], np.where(counts, values, 0)), np.bincount(self["scene"], counts)


def weighted_means(conditions: Sequence[Sums], weights: Sequence[float] | np.ndarray) -> Estimate:
    """A weighted sum of some conditions' means, as a difference or a slope is."""

    def total(chosen: np.ndarray) -> np.ndarray:
        return np.dot(weights, [totals[chosen].sum(-1) / counts[chosen].sum(-1) for totals, counts in conditions])

    return bootstrap(total, len(conditions[0][0]), takes_rows=True)

"""The suite of a data set of searches."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ....core.agent import Agent
from ....human.dataset import Dataset
from ...bootstrap import Estimate, bootstrap, correlation, pooled_mean, split_half_ceiling
from ...engine.suite import Metric, Scores, Section, SuiteOptions, Trials
from . import scores as gaze_scores
from .stage import SearchStage
from .suite import DatasetSuite

CURVE_SACCADES = 12
_TASKS = (
    "Each run has one person's starting point and number of saccades. Agents on VisualSearch have the people's task. "
    "The others see no target, and find it only by chance. People and agents alike find a target by landing in its box."
)


class SearchSuite(DatasetSuite):
    default_runs = 8
    metrics = gaze_scores.METRICS | {
        "found_rate": Metric(
            "Found", "{:.0%}", "The share of trials in which an allowed saccade landed in the target's box."
        ),
        "flagged_found_rate": Metric(
            "By the source", "{:.0%}", "The share of people's trials that the data set itself flags as found."
        ),
        "found_auc": Metric("Found, AUC", "{:.2f}", "The mean of the curve of targets found, over saccades 1 to 12."),
        "r_difficulty": Metric(
            "r, difficulty", "{:.2f}", "Pearson's r over images with the share of people who found the target."
        ),
    }
    stages: Sequence[SearchStage]
    _reserved = frozenset({"dwell_ms", "report", "max_saccades"})

    def __init__(self, options: SuiteOptions, dataset: Dataset):
        super().__init__(options, dataset)
        self.stages, self.notes = list[SearchStage](), [_TASKS, *self.notes]
        for own in self.chosen:
            starts = [
                (*t.scanpath.xy[0].clip(0, np.subtract(own.size, 1)).tolist(), t.max_saccades) for t in own.trials
            ]
            place = own.name, own.image, own.size
            self.stages.append(SearchStage(*place, options.env_kwargs, dataset.env_id, own.target, starts))  # type: ignore[arg-type]

    def conditions(self, agent: Agent) -> dict[str, Any]:
        given = super().conditions(agent)
        return given | dict.fromkeys(given.keys() & {"max_saccades", "time_limit_ms"}, "set by each person's allowance")

    def score(self, trials: Trials) -> Scores:
        rows = (
            (index, played.measures["saccades_allowed"], played.measures["found_at_saccade"])
            for index, played in trials()
        )
        searches, people = Searches(rows, len(self.stages)), self._searches(0, 1)
        own = {"flagged_found_rate": Estimate(None), "r_difficulty": correlation(searches.rates, people.rates)}
        return super().score(trials) | searches.scores() | own

    def human(self) -> Scores:
        ceiling = split_half_ceiling(self._searches(0, 2).rates, self._searches(1, 2).rates)
        flags = [[trial.found for trial in own.trials if trial.found is not None] for own in self.chosen]
        flagged = pooled_mean(*np.array([(sum(own), len(own)) for own in flags]).T)
        return (
            super().human() | self._searches(0, 1).scores() | {"flagged_found_rate": flagged, "r_difficulty": ceiling}
        )

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from .figures import found_by_saccade

        def curve(own: Scores) -> list[float | None]:
            return [own[f"found_by_saccade.{n}"].value for n in range(1, CURVE_SACCADES + 1)]

        curves = {agent: curve(scores[agent]) for agent in trials}
        return [found_by_saccade(curves, curve(self._searches(0, 1).scores())), *super().sections(trials, scores)]

    def forced_paths(self, index: int) -> list[tuple[np.ndarray, dict[str, Any]]]:
        stimulus = self.chosen[index]
        return [(trial.until(stimulus.target), {"max_saccades": trial.max_saccades}) for trial in stimulus.trials]

    def _searches(self, first: int, every: int) -> "Searches":
        rows = (
            (index, trial.max_saccades, self.stages[index].found_at(trial.scanpath, trial.max_saccades))
            for index, stimulus in enumerate(self.chosen)
            for trial in stimulus.trials[first::every]
        )
        return Searches(rows, len(self.stages))


class Searches:
    """Counts by image and saccade, from rows of (image, saccades allowed, the saccade that found the target)."""

    def __init__(self, rows: Iterable[tuple[int, int, int | None]], images: int):
        saccades = np.arange(1, CURVE_SACCADES + 1)
        self._found, self._tried, ended = (
            np.zeros((images, CURVE_SACCADES)),
            np.zeros((images, CURVE_SACCADES)),
            np.zeros(images),
        )
        for image, allowed, found_at in rows:
            self._tried[image] += saccades <= allowed
            self._found[image] += (saccades <= allowed) & (saccades >= (found_at or np.inf))
            ended[image] += found_at is not None
        self._ended = ended
        self.rates = ended / np.maximum(self._tried[:, 0], 1)

    def scores(self) -> Scores:
        def area(chosen: np.ndarray) -> float:
            found, tried = self._found[chosen].sum(axis=0), self._tried[chosen].sum(axis=0)
            return float(np.mean(found[tried > 0] / tried[tried > 0]))

        curve = {
            f"found_by_saccade.{n + 1}": pooled_mean(self._found[:, n], self._tried[:, n])
            for n in range(CURVE_SACCADES)
        }
        rate = pooled_mean(self._ended, self._tried[:, 0])
        return {"found_rate": rate, "found_auc": bootstrap(area, len(self.rates)), **curve}

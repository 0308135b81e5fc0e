"""The suite of a data set of people's fixations on flickering pairs."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ....core import Agent, InputError, Scanpath, Size
from ....flicker.region import ChangeRegion
from ....human.dataset import Dataset
from ....playing.rollout import Rollout
from ....scenes.files import FileScenes, PairFiles
from ... import metrics
from ...bootstrap import pearson
from ...engine.suite import (
    Conditions,
    Measures,
    Metric,
    Played,
    Scores,
    ScoresByRow,
    Section,
    Stage,
    StimulusImage,
    SuiteOptions,
    Trials,
    TrialsByAgent,
    table_of,
)
from ...searchers import Search
from ..photos import scores as gaze_scores
from ..photos.stage import play_on_image
from ..photos.suite import DatasetSuite
from .scores import METRICS, check_can_report, flicker_scores, measures_of, pair_digest, pair_stage, trial_measures
from .suites import DIFFERENT_TASKS

_DWELL_MS = 3000
_TIME_LIMIT_MS = 60_000
_TIME_COST_PER_S = 0.01
_SLACK_MS = 500
_MOST_CLUSTERED = 1000
_CORRELATIONS = {
    "r_hit_rate": Metric("r, hits", "{:.2f}", "Pearson's r over pairs with people's hit rate."),
    "r_fixation_count": Metric("r, fixations", "{:.2f}", "The same for the number of fixations."),
    "r_distance": Metric("r, distance", "{:.2f}", "The same for the distance travelled."),
}


class FlickerGazeSuite(DatasetSuite):
    """Adds the flicker task's scores, and the papers' correlations over pairs, to those of maps and scanpaths.

    A person's trial is a hit if it ends on the change in time, and a false alarm if it ends early after 3 s elsewhere.
    """

    metrics = {  # noqa: RUF012
        **{key: METRICS[key] for key in ("hit_rate", "median_rt_s")},
        **{key: gaze_scores.METRICS[key] for key in ("nss", "auc", "multimatch")},
        **_CORRELATIONS,
        "r_saccade_matrix": Metric(
            "r, saccades",
            "{:.2f}",
            "The mean r between matrices of saccades among the ten most fixated clusters.",
        ),
    }
    notes = (
        "A person's trial is a hit if it ends on the change before the time limit, and a false alarm if it ends "
        "early after 3 s on one other place. People's correlations are ceilings from two halves of the viewers.",
        DIFFERENT_TASKS,
    )

    def __init__(self, options: SuiteOptions, dataset: Dataset):
        super().__init__(options, dataset)
        limit_ms = options.env_kwargs.get("time_limit_ms", _TIME_LIMIT_MS)
        self.stages = []
        self._clusters = []
        self._searches = []
        people = []
        for index, pair in enumerate(self.chosen):
            stage = pair_stage(pair.name, FileScenes([pair.pair]), 0, options.env_kwargs)
            measure = partial(_measure, pair.size)
            self.stages.append(replace(stage, measure=measure, identity=_digest))

            viewed = self.viewed[index]
            points = np.vstack([path.xy for path in viewed.scanpaths])
            stride = math.ceil(len(points) / _MOST_CLUSTERED)
            self._clusters.append(metrics.cluster_fixations(points[::stride], most=20))

            region = self._region(index)
            viewers = list(dict.fromkeys(viewed.subjects))
            searches = []
            for subject, path in zip(viewed.subjects, viewed.scanpaths, strict=True):
                if np.isnan(path.duration_ms).any():
                    raise InputError(
                        f"{dataset.name}: some fixations on {pair.name!r} have no duration; add a duration_ms column"
                    )
                measures = _judge(path, region, limit_ms)
                measures["half"] = viewers.index(subject) % 2
                people.append((index, measures | _correlated(measures, path)))
                searches.append(Search(subject, pair.name, path, measures["outcome"] == "hit"))
            self._searches.append((pair.pair, searches))
        self._people = table_of(people)
        self._names = dict(enumerate(pair.name for pair in self.chosen))

    def _region(self, index: int) -> ChangeRegion:
        mask = self.chosen[index].pair.read().mask
        return ChangeRegion.of(mask, self.viewed[index].blur_px)

    def conditions(self, agent: Agent) -> Conditions:
        check_can_report(self.stages[0], agent)
        return super().conditions(agent)

    @staticmethod
    def forced_stage(stage: Stage, agent: Agent, limit_ms: float) -> Stage:
        """People look at a change without reporting it, so no look may end the trial."""
        return stage.with_arguments(time_limit_ms=limit_ms, dwell_ms=2 * limit_ms)

    def score(self, trials: Trials) -> Scores:
        rows = []
        scanpaths = defaultdict(list)
        for index, (measures, path, _) in trials:
            rows.append((index, _correlated(measures, path)))
            scanpaths[index].append(path)
        table = table_of(rows)

        scores = flicker_scores(trials.table.rename(self._names)) | super().score(trials)
        for key in _CORRELATIONS:
            scores[key] = gaze_scores.correlation_over_scenes(table[key], self._people[key])
        matrices = [self._matrix_r(n, scanpaths[n], self.viewed[n].scanpaths) for n in scanpaths]
        return scores | {"r_saccade_matrix": gaze_scores.mean_over_scenes(matrices)}

    def human(self) -> Scores:
        table = self._people
        scores = flicker_scores(table.rename(self._names)) | super().human()
        for key in _CORRELATIONS:
            scores[key] = gaze_scores.ceiling_over_scenes(table[key], table.half)
        matrices = [self._matrix_r(n, *viewed.halves()) for n, viewed in enumerate(self.viewed)]
        return scores | {"r_saccade_matrix": gaze_scores.mean_over_scenes(matrices)}

    def _matrix_r(self, index: int, one: Sequence[Scanpath], other: Sequence[Scanpath]) -> float:
        """Correlate two sides' counts of saccades among the clusters of people's fixations."""
        if not other:  # A single viewer has no second half.
            return np.nan
        layout = self._clusters[index], self.viewed[index].scanpaths
        first = metrics.saccade_matrix(one, *layout)
        second = metrics.saccade_matrix(other, *layout)
        return pearson(first.ravel(), second.ravel())

    def searches(self) -> list[tuple[PairFiles, list[Search]]]:
        """Each pair, and the people's trials on it as they are judged here."""
        return self._searches

    def sections(self, trials: TrialsByAgent, scores: ScoresByRow) -> list[Section]:
        from .figures import found_over_time

        return [found_over_time(trials), *super().sections(trials, scores)]

    def backdrop(self, index: int, measures: Measures) -> StimulusImage:
        image = super().backdrop(index, measures)
        return image._replace(targets=self._region(index).outlines())


def _measure(size: Size, steps: Rollout) -> Played:
    played = play_on_image(size, steps)
    return played._replace(measures=measures_of(steps.finish()))


def _digest(stage: Stage) -> str:
    return f"in image pixels {pair_digest(stage)}"


def _correlated(measures: Measures, path: Scanpath) -> Measures:
    """A trial's values whose means on each pair are correlated with people's."""
    return {
        "r_hit_rate": float(measures["outcome"] == "hit"),
        "r_fixation_count": len(path),
        "r_distance": metrics.distance_travelled(path),
    }


def _judge(path: Scanpath, region: ChangeRegion, limit_ms: float) -> Measures:
    """Give a person's trial the measures that an agent's would have."""
    points = map(tuple, path.xy.tolist())
    on_change = np.array([min(point) >= 0 and point in region for point in points])
    end_ms = path.start_ms[-1] + path.duration_ms[-1]
    ended_early = end_ms < limit_ms - _SLACK_MS
    outcome = "miss" if region.has_change else "correct_rejection"
    reward = -_TIME_COST_PER_S * min(end_ms, limit_ms) / 1000
    rt_ms = None
    if ended_early and on_change[-1]:
        outcome = "hit"
        reward += 1
        # The imposed first fixation reports nothing, as for an agent, unless it is the only one.
        first = np.flatnonzero(~on_change).max(initial=0) + 1
        rt_ms = path.start_ms[first] if first < len(path) else end_ms
    elif ended_early and path.duration_ms[-1] >= _DWELL_MS:
        outcome = "false_alarm"
        reward -= 1
        rt_ms = path.start_ms[-1]
    first_look_ms = path.start_ms[on_change.argmax()] if on_change.any() else None
    return trial_measures(
        path,
        outcome,
        region.has_change,
        rt_ms,
        first_look_ms,
        limit_ms,
        reward,
    )

"""The suite of a data set of people's fixations on flickering pairs."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....core import Agent, InputError, Scanpath
from ....flicker.region import ChangeRegion
from ....human.dataset import Dataset
from ....playing.rollout import Rollout
from ....scenes.files import FileScenes, PairFiles
from ... import metrics
from ...bootstrap import Table, correlation, pearson, scene_means, split_half_ceiling
from ...engine.suite import Metric, Played, Scores, Section, Stage, StimulusImage, SuiteOptions, Trials, table_of
from ...searchers import Search
from ..photos import scores as gaze_scores
from ..photos.stage import play_on_image
from ..photos.suite import DatasetSuite
from .scores import METRICS, flicker_scores
from .stage import check_can_report, measures_of, pair_digest, pair_stage, trial_measures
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
_JUDGING = (
    "A person's trial is a hit if it ends on the change before the time limit, and a false alarm if it ends "
    "early after 3 s on one other place. People's correlations are ceilings from two halves of the viewers."
)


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

    def __init__(self, options: SuiteOptions, dataset: Dataset):
        super().__init__(options, dataset)
        self.notes = [_JUDGING, DIFFERENT_TASKS, *self.notes]
        limit_ms = options.env_kwargs.get("time_limit_ms", _TIME_LIMIT_MS)
        self.stages = []
        self._clusters = []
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
            for subject, path in zip(viewed.subjects, viewed.scanpaths, strict=True):
                if np.isnan(path.duration_ms).any():
                    raise InputError(
                        f"{dataset.name}: some fixations on {pair.name!r} have no duration; add a duration_ms column"
                    )
                measures = _judge(path, region, limit_ms)
                measures["subject"] = subject
                measures["half"] = viewers.index(subject) % 2
                people.append((index, Played(measures, path)))
        self._people = Trials(lambda: people)
        self._names = dict(enumerate(pair.name for pair in self.chosen))

    def _region(self, index: int) -> ChangeRegion:
        mask = self.chosen[index].pair.read().mask
        return ChangeRegion.of(mask, self.viewed[index].blur_px)

    def conditions(self, agent: Agent) -> dict[str, Any]:
        check_can_report(self.stages[0], agent)
        return super().conditions(agent)

    @staticmethod
    def forced_env(stage: Stage, agent: Agent, limit_ms: float) -> Any:
        """People look at a change without reporting it, so no look may end the trial."""
        endless = dict(stage.arguments, time_limit_ms=limit_ms, dwell_ms=2 * limit_ms)
        return replace(stage, arguments=endless).make_env(agent)

    def score(self, trials: Trials) -> Scores:
        scores = flicker_scores(trials.table.rename(self._names)) | super().score(trials)
        agent = scene_means(_correlated(trials))
        people = scene_means(_correlated(self._people))
        for key in _CORRELATIONS:
            scores[key] = correlation(agent[key].to_numpy(), people[key].to_numpy())

        scanpaths = defaultdict(list)
        for index, played in trials:
            scanpaths[index].append(played.scanpath)
        matrices = [self._matrix_r(n, scanpaths[n], viewed.scanpaths) for n, viewed in enumerate(self.viewed)]
        return scores | {"r_saccade_matrix": gaze_scores.mean_over_scenes(matrices)}

    def human(self) -> Scores:
        table = self._people.table
        scores = flicker_scores(table.rename(self._names)) | super().human()
        values = _correlated(self._people)
        first = scene_means(values[table.half == 0])
        second = scene_means(values[table.half == 1]).reindex(first.index)
        for key in _CORRELATIONS:
            scores[key] = split_half_ceiling(first[key].to_numpy(), second[key].to_numpy())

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

    def searches(self) -> Iterator[tuple[PairFiles, list[Search]]]:
        """Each pair, and the people's trials on it as they are judged here."""
        searches = defaultdict(list)
        for index, (measures, path, _) in self._people:
            search = Search(measures["subject"], self._names[index], path, measures["outcome"] == "hit")
            searches[index].append(search)
        for index in searches:
            yield self.chosen[index].pair, searches[index]

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from .figures import found_over_time

        return [found_over_time(trials), *super().sections(trials, scores)]

    def backdrop(self, index: int, measures: Mapping[str, Any]) -> StimulusImage:
        image = super().backdrop(index, measures)
        return image._replace(targets=self._region(index).outlines())


def _measure(size: tuple[int, int], steps: Rollout) -> Played:
    episode, played = play_on_image(steps, size)
    return played._replace(measures=measures_of(episode))


def _digest(stage: Stage) -> str:
    return f"in image pixels {pair_digest(stage)}"


def _correlated(trials: Trials) -> Table:
    """Each trial's values whose means on each pair are correlated with people's."""
    rows = []
    for index, (measures, path, _) in trials:
        values = {
            "r_hit_rate": float(measures["outcome"] == "hit"),
            "r_fixation_count": len(path),
            "r_distance": metrics.distance_travelled(path),
        }
        rows.append((index, values))
    return table_of(rows)


def _judge(path: Scanpath, region: ChangeRegion, limit_ms: float) -> dict[str, Any]:
    """Give a person's trial the measures that an agent's would have."""
    on_change = np.array([min(x, y) >= 0 and (x, y) in region for x, y in path.xy.tolist()])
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
    return trial_measures(path, outcome, region.has_change, rt_ms, first_look_ms, limit_ms, reward)

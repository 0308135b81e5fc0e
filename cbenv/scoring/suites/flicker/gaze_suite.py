"""The suite of a data set of people's fixations on flickering pairs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import gymnasium as gym
import numpy as np

from ....core.agent import Agent
from ....core.arguments import Size
from ....core.errors import InputError
from ....core.scanpath import Scanpath
from ....flicker.region import ChangeRegion
from ....human.dataset import Dataset
from ....scenes.files import FileScenes, PairFiles
from ... import metrics
from ...bootstrap import correlation, pearson, split_half_ceiling
from ...engine.suite import Backdrop, Metric, Played, Scores, Section, SuiteOptions, Trials
from ...searchers import Search
from ..photos import scores as gaze_scores
from ..photos.scores import Viewed, mean_over_scenes
from ..photos.stage import play_on_image
from ..photos.suite import DatasetSuite
from .scores import METRICS, TrialTable
from .stage import FlickerStage, trial_measures
from .suites import DIFFERENT_TASKS

_DWELL_MS, _TIME_LIMIT_MS, _TIME_COST_PER_S = 3000, 60_000, 0.01
_SLACK_MS = 500
_MOST_CLUSTERED = 1000

_PER_IMAGE: dict[str, Callable[[Played], float]] = {
    "r_hit_rate": lambda played: played.measures["outcome"] == "hit",
    "r_fixation_count": lambda played: len(played.scanpath),
    "r_distance": lambda played: metrics.distance_travelled(played.scanpath),
}


@dataclass(frozen=True)
class WatchedPair(FlickerStage):
    size: Size

    def play(self, agent: Agent, seed: int) -> Played:
        episode, played = play_on_image(agent, self.make_env(agent), seed, self.size, {})
        return played._replace(measures=self.measures(episode))

    def forced_env(self, agent: Agent, limit_ms: float) -> gym.Env:
        """People look at a change without reporting it, so no look may end the trial."""
        endless = {**self.env_kwargs, "time_limit_ms": limit_ms, "dwell_ms": 2 * limit_ms}
        return replace(self, env_kwargs=endless).make_env(agent)

    def fingerprint(self) -> str:
        return f"in image pixels {super().fingerprint()}"


class FlickerGazeSuite(DatasetSuite):
    stages: Sequence[WatchedPair]
    metrics = {  # noqa: RUF012
        **{name: METRICS[name] for name in ("hit_rate", "median_rt_s")},
        **{name: gaze_scores.METRICS[name] for name in ("nss", "auc", "multimatch")},
        "r_hit_rate": Metric("r, hits", "{:.2f}", "Pearson's r over pairs with people's hit rate."),
        "r_fixation_count": Metric("r, fixations", "{:.2f}", "The same for the number of fixations."),
        "r_distance": Metric("r, distance", "{:.2f}", "The same for the distance travelled."),
        "r_saccade_matrix": Metric(
            "r, saccades", "{:.2f}", "The mean r between matrices of saccades among the ten most fixated clusters."
        ),
    }

    def __init__(self, options: SuiteOptions, dataset: Dataset):
        super().__init__(options, dataset)
        limit_ms = options.env_kwargs.get("time_limit_ms", _TIME_LIMIT_MS)
        self.stages, self._people = list[WatchedPair](), []
        for own, viewed in zip(self.chosen, self.viewed, strict=True):
            if any(np.isnan(path.duration_ms).any() for path in viewed.scanpaths):
                raise InputError(
                    f"{dataset.name}: some fixations on {own.name!r} have no duration; add a duration_ms column"
                )
            region = ChangeRegion.of(own.pair.read().mask, viewed.blur_px)
            self.stages.append(WatchedPair(own.name, own.name, FileScenes([own.pair]), 0, options.env_kwargs, own.size))
            self._people.append([_judged(path, region, limit_ms) for path in viewed.scanpaths])
        self._centers = [_clusters(viewed) for viewed in self.viewed]
        judging = (
            "A person's trial is a hit if it ends on the change before the time limit, and a false alarm if it ends "
            "early after 3 s on one other place. People's correlations are ceilings from two halves of the viewers."
        )
        self.notes = [judging, DIFFERENT_TASKS, *self.notes]

    def score(self, trials: Trials) -> Scores:
        runs = ([played for _, played in group] for _, group in groupby(trials(), key=lambda trial: trial[0]))
        own, matrices = [], []
        for index, played in enumerate(runs):
            own.append(_means(played))
            matrices.append(self._matrix_r(index, [trial.scanpath for trial in played], self.viewed[index].scanpaths))
        people = np.array([_means(played) for played in self._people])
        scores = {name: correlation(np.array(own)[:, n], people[:, n]) for n, name in enumerate(_PER_IMAGE)}
        scores["r_saccade_matrix"] = mean_over_scenes(matrices)
        return TrialTable(trials, self.stages).scores() | super().score(trials) | scores

    def human(self) -> Scores:
        has_several = [len(set(viewed.subjects)) > 1 for viewed in self.viewed]
        halves = np.full((len(self.viewed), 2, len(_PER_IMAGE)), np.nan)
        for index in np.flatnonzero(has_several).tolist():
            halves[index] = [_means(half) for half in self._halves(index)]
        scores = {name: split_half_ceiling(*halves[..., n].T) for n, name in enumerate(_PER_IMAGE)}
        scores["r_saccade_matrix"] = mean_over_scenes(
            [self._matrix_r(n, *self.viewed[n].halves()) if has else np.nan for n, has in enumerate(has_several)]
        )
        table = TrialTable(
            lambda: ((index, played) for index, trials in enumerate(self._people) for played in trials), self.stages
        )
        return table.scores() | super().human() | scores

    def searches(self) -> Iterator[tuple[PairFiles, list[Search]]]:
        """Each pair, and the people's trials on it as they are judged here."""
        for own, viewed, trials in zip(self.chosen, self.viewed, self._people, strict=True):
            found = (played.measures["outcome"] == "hit" for played in trials)
            rows = zip(viewed.subjects, viewed.scanpaths, found, strict=True)
            yield own.pair, [Search(subject, own.name, path, is_hit) for subject, path, is_hit in rows]

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from .figures import found_over_time

        tables = {agent: TrialTable(played, self.stages) for agent, played in trials.items()}
        return [found_over_time(tables), *super().sections(trials, scores)]

    def backdrop(self, index: int, measures: Mapping[str, Any]) -> Backdrop:
        region = ChangeRegion.of(self.chosen[index].pair.read().mask, self.viewed[index].blur_px)
        return super().backdrop(index, measures)._replace(targets=region.outlines())

    def _halves(self, index: int) -> Iterator[list[Played]]:
        for half in self.viewed[index].halves():
            members = set(map(id, half))
            yield [played for played in self._people[index] if id(played.scanpath) in members]

    def _matrix_r(self, index: int, one: Sequence[Scanpath], other: Sequence[Scanpath]) -> float:
        centers, ranking = self._centers[index], self.viewed[index].scanpaths
        return pearson(*(metrics.saccade_matrix(paths, centers, ranking).ravel() for paths in (one, other)))


def _means(trials: Sequence[Played]) -> list[float]:
    return [float(np.mean([measure(played) for played in trials])) for measure in _PER_IMAGE.values()]


def _clusters(viewed: Viewed) -> np.ndarray:
    points = np.vstack([path.xy for path in viewed.scanpaths])
    return metrics.cluster_fixations(points[:: -(-len(points) // _MOST_CLUSTERED)], most=20)


def _judged(path: Scanpath, region: ChangeRegion, limit_ms: float) -> Played:
    on_change = np.array([min(x, y) >= 0 and (x, y) in region for x, y in path.xy.tolist()])
    end_ms = float(path.start_ms[-1] + path.duration_ms[-1])
    ended_early, has_change = end_ms < limit_ms - _SLACK_MS, region.has_change
    outcome, reward, rt_ms = "miss" if has_change else "correct_rejection", 0.0, None
    if ended_early and on_change[-1]:
        # The imposed first fixation reports nothing, as for an agent, unless it is the only one.
        first = max(np.flatnonzero(~on_change).max(initial=0) + 1, 1)
        outcome, reward, rt_ms = "hit", 1.0, float(path.start_ms[first]) if first < len(path) else end_ms
    elif ended_early and path.duration_ms[-1] >= _DWELL_MS:
        outcome, reward, rt_ms = "false_alarm", -1.0, float(path.start_ms[-1])
    first_look_ms = float(path.start_ms[on_change.argmax()]) if on_change.any() else None
    reward -= _TIME_COST_PER_S * min(end_ms, limit_ms) / 1000
    return Played(trial_measures(path, outcome, has_change, rt_ms, first_look_ms, limit_ms, reward), path)

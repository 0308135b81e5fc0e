"""The usual suites, each with the few further scores that the card needs."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..classics.change_detection import PROBE_MS
from ..core import Array, Display, Scanpath
from ..human.dataset import Dataset
from ..playing.episode import Episode
from ..scoring.bootstrap import mean_of, pooled_mean
from ..scoring.engine.suite import Metric, Played, Scores, Suite, SuiteOptions, Trials, table_of
from ..scoring.suites.classics.change_detection import ChangeDetectionSuite
from ..scoring.suites.classics.search_array import SearchArraySuite
from ..scoring.suites.flicker.effects import FlickerEffectsSuite
from ..scoring.suites.flicker.suites import FlickerSuite
from ..scoring.suites.photos.search import SearchSuite
from ..scoring.suites.platformer.suite import PlatformerSuite
from ..scoring.suites.task.suite import TaskSuite
from ..task.gaze_env import gaze_env
from ..task.registry import VISUAL_SEARCH
from ..task.tiered_env import share_of_log_time_left
from .protocol import TASKS, Task

PERFORMANCE = "performance"
EDGES = {"amplitude_deg": (1, 2, 3, 4, 6, 8, 12, 16), "duration_ms": (100, 140, 180, 220, 280, 350, 450, 600)}
"""Two distributions are compared by the shares that lie below these."""

_SIGNS = {"hit": 1, "found": 1, "right": 1, "false_alarm": -1, "wrong": -1}


class Performing(Suite):
    """Adds the mean of a value for each trial, which is what skill is made from."""

    meaning: str
    stages_a_scene = 1

    def __init__(self, options: SuiteOptions):
        super().__init__(options)  # type: ignore[safe-super]
        self.metrics = {PERFORMANCE: Metric("Performance", "{:.2f}", self.meaning), **self.metrics}

    def performance(self, played: Played) -> float:
        raise NotImplementedError

    def score(self, trials: Trials) -> Scores:
        table = table_of((n // self.stages_a_scene, {PERFORMANCE: self.performance(played)}) for n, played in trials)
        return {PERFORMANCE: mean_of(table[PERFORMANCE])} | super().score(trials)  # type: ignore[safe-super]


class Racing(Performing):
    meaning = "The share of right answers less that of wrong ones by each time, as a mean over log time."
    of_task: Task
    clock_starts_ms = 0.0

    def __init__(self, options: SuiteOptions):
        super().__init__(options)
        task = gaze_env(self.of_task.make())
        self._window_ms = task.step_ms, task.time_limit_ms - self.clock_starts_ms

    @staticmethod
    def measure(episode: Episode) -> Mapping[str, float]:
        """A search ends as gaze lands."""
        time_ms = episode.rt_ms or episode.scanpath.start_ms[-1]
        return {**TaskSuite.measure(episode), "rt_s": time_ms / 1000}

    def performance(self, played: Played) -> float:
        outcome, path = played.measures["outcome"], played.scanpath
        # The flicker suites time only the hits.
        time_ms = (
            path.start_ms[-1] + path.duration_ms[-1] if outcome == "false_alarm" else 1000 * played.measures["rt_s"]
        )
        return _SIGNS.get(outcome, 0) * share_of_log_time_left(time_ms, *self._window_ms)


class ChangeBlindness(Racing, FlickerSuite):
    of_task = TASKS["change-blindness"]


class Flicker(Racing, FlickerEffectsSuite):
    of_task = TASKS["flicker"]
    disruptors = of_task.arguments["disruptor"]
    stages_a_scene = len(disruptors)


class VisualSearch(Racing, TaskSuite):
    of_task, task = TASKS["visual-search"], VISUAL_SEARCH

    def score(self, trials: Trials) -> Scores:
        """A task's suite takes the mean of each measure itself."""
        trials.table[PERFORMANCE] = [self.performance(played) for _, played in trials]
        return TaskSuite.score(self, trials)


class ChangeDetection(Racing, ChangeDetectionSuite):
    of_task, clock_starts_ms = TASKS["change-detection"], PROBE_MS


class SearchArray(Racing, SearchArraySuite):
    of_task = TASKS["search-array"]


class Platformer(Performing, PlatformerSuite):
    meaning = "The share of levels that were finished with no damage."
    stages_a_scene = 4

    def performance(self, played: Played) -> float:
        return played.measures["outcome"] == "finished" and not played.measures["damage"]

    def human(self) -> Scores:
        return super().human() | {"orderings_clear": super().human()["orderings_matched"]}


class SearchInPhotos(SearchSuite):
    """Adds the distributions of saccades and fixations."""

    def __init__(self, options: SuiteOptions, dataset: Dataset):
        super().__init__(options, dataset)
        paths = self._peoples_paths()
        numbers = {subject: number for number, subject in enumerate(dict.fromkeys(row[0] for row in paths))}
        counts = _counts(((numbers[subject], path) for subject, _, path in paths), len(numbers))
        self.each_person = {key: below[every > 0] / every[every > 0] for key, (below, every) in counts.items()}

    def score(self, trials: Trials) -> Scores:
        return super().score(trials) | _distributions(
            ((n, played.scanpath) for n, played in trials()),
            len(self.stages),
        )

    def human(self) -> Scores:
        return super().human() | _distributions((row[1:] for row in self._peoples_paths()), len(self.stages))

    def _peoples_paths(self) -> Sequence[tuple[str, int, Scanpath]]:
        """Each ends where it lands on the target, as an agent's does."""
        return [
            (trial.subject, index, trial.scanpath.part(0, len(trial.until(photo.target))))
            for index, photo in enumerate(self.chosen)
            for trial in photo.trials
        ]


def _distributions(paths: Iterable[tuple[int, Scanpath]], images: int) -> Scores:
    return {key: pooled_mean(*counts) for key, counts in _counts(paths, images).items()}


def _counts(paths: Iterable[tuple[int, Scanpath]], units: int) -> dict[str, Array]:
    """For each edge and each image or person: how many values lie below it, and how many there are."""
    counts = {f"{name}.{edge}": np.zeros((2, units)) for name, edges in EDGES.items() for edge in edges}
    for unit, path in paths:
        # The first fixation is imposed, and the last is cut short.
        measures = path.amplitudes_px() / Display.pixels_per_degree, path.duration_ms[1:-1]
        for (name, edges), values in zip(EDGES.items(), measures, strict=True):
            for edge in edges:
                counts[f"{name}.{edge}"][:, unit] += np.array([np.count_nonzero(values < edge), len(values)])
    return counts

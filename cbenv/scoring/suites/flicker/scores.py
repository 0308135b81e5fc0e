"""The flicker suites' numbers."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ...bootstrap import Estimate, pooled_mean, pooled_median, split_half_ceiling
from ...engine.suite import Metric, Scores, Trials
from .stage import FlickerStage

METRICS = {
    "hit_rate": Metric("Hits", "{:.0%}", "The share of trials with a change in which it was reported."),
    "false_alarm_rate": Metric("False alarms", "{:.1%}", "The share of all trials that ended in a false report."),
    "median_rt_s": Metric("Median time (s)", "{:.1f}", "A trial with no hit counts as the time limit."),
    "first_saccade_hit_rate": Metric(
        "First saccade", "{:.0%}", "The share of changes reported with the first saccade."
    ),
    "fixation_ms": Metric("Fixation (ms)", "{:.0f}", "The mean length of the fixations before any report."),
    "reward": Metric("Reward", "{:.2f}", "The mean return of a trial."),
}
R_LOG_RT = Metric(
    "r, log time",
    "{:.2f}",
    "Pearson's r over scenes between the agent's and the people's mean log time, with left and right versions "
    "averaged. The people's entry is the ceiling that their own consistency sets.",
)
MEDIAN_OF_MEANS = Metric(
    "Mean time (s)",
    "{:.1f}",
    "The median over pairs of the mean time on each, which is how the people's times are known. A trial with no hit "
    "counts as the time limit.",
)

_COLUMNS = np.dtype(
    [("stage", "i4"), ("outcome", "U1"), ("has_change", "?"), ("first_saccade_hit", "?")]
    + [(name, "f8") for name in ("rt_s", "search_fixations", "fixation_ms", "reward")]
)


def scene_numbers(stages: Sequence[FlickerStage]) -> np.ndarray:
    return np.unique([stage.scene for stage in stages], return_inverse=True)[1]


def median_of_pairs(times_s: np.ndarray, stages: Sequence[FlickerStage]) -> Estimate:
    """Of a time for each stage, or NaN."""
    scene_of = scene_numbers(stages)
    return pooled_median(times_s, scene_of)


class TrialTable:
    """One agent's trials as columns."""

    def __init__(self, trials: Trials, stages: Sequence[FlickerStage]):
        names = (_COLUMNS.names or ())[1:]
        self.rows = np.fromiter(((stage, *map(played.measures.get, names)) for stage, played in trials()), _COLUMNS)
        self.stages = stages
        scene_of = scene_numbers(stages)
        self._scene, self._scenes = scene_of[self.rows["stage"]], int(scene_of.max()) + 1

    def scores(self) -> Scores:
        rows, changed = self.rows, self.rows["has_change"]
        return {
            "hit_rate": self._mean(rows["outcome"] == "h", changed),
            "false_alarm_rate": self._mean(rows["outcome"] == "f"),
            "median_rt_s": pooled_median(np.where(changed, rows["rt_s"], np.nan), self._scene),
            "first_saccade_hit_rate": self._mean(rows["first_saccade_hit"], changed),
            "fixation_ms": self._mean(rows["fixation_ms"], rows["search_fixations"]),
            "reward": self._mean(rows["reward"]),
        }

    def pair_means(self, transform: Callable[[np.ndarray], np.ndarray] = np.asarray) -> np.ndarray:
        """The mean time on each stage, or its mean log. It is NaN where no trial had a change."""
        rows, count = self.rows[self.rows["has_change"]], len(self.stages)
        with np.errstate(invalid="ignore"):
            return np.bincount(rows["stage"], transform(rows["rt_s"]), count) / np.bincount(rows["stage"], None, count)

    def _mean(self, values: np.ndarray, weights: np.ndarray | float = 1.0) -> Estimate:
        weights = np.broadcast_to(weights, values.shape).astype(float)
        return pooled_mean(np.bincount(self._scene, values * weights), np.bincount(self._scene, weights))


class HumanTimes:
    """People's mean time on each of a suite's pairs."""

    def __init__(self, times_s: Mapping[str, float], stages: Sequence[FlickerStage]):
        self._stages, self._scene_of = stages, scene_numbers(stages)
        self.times_s = np.array([times_s[stage.name] for stage in stages])

    def scores(self) -> Scores:
        versions = [np.log(self.times_s[self._scene_of == scene]) for scene in np.unique(self._scene_of)]
        left, right = np.array([times if len(times) == 2 else [np.nan] * 2 for times in versions]).T
        median = median_of_pairs(self.times_s, self._stages)
        return {"median_rt_s": median, "median_mean_rt_s": median, "r_log_rt": split_half_ceiling(left, right)}

    def paired_with(self, table: TrialTable) -> tuple[np.ndarray, np.ndarray]:
        """The people's and an agent's mean log time on each scene. Both are NaN where the agent met no change."""
        own = table.pair_means(np.log)
        known = np.isfinite(own)
        with np.errstate(invalid="ignore"):
            people, agent = (
                np.bincount(self._scene_of, np.where(known, times, 0)) / np.bincount(self._scene_of, known)
                for times in (np.log(self.times_s), own)
            )
        return people, agent

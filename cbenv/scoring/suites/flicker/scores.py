"""The flicker suites' numbers."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...bootstrap import Estimate, correlation, pooled_mean, pooled_median, split_half_ceiling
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

_COLUMNS = np.dtype(
    [("stage", "i4"), ("outcome", "U1"), ("has_change", "?"), ("first_saccade_hit", "?")]
    + [(name, "f8") for name in ("rt_s", "search_fixations", "fixation_ms", "reward")]
)


class TrialTable:
    """One agent's trials as columns."""

    def __init__(self, trials: Trials, stages: Sequence[FlickerStage]):
        names = (_COLUMNS.names or ())[1:]
        self.rows = np.fromiter(((stage, *map(played.measures.get, names)) for stage, played in trials()), _COLUMNS)
        self.stages = stages
        self._scene = np.unique([stage.scene for stage in stages], return_inverse=True)[1][self.rows["stage"]]

    def scores(self) -> Scores:
        rows, changed = self.rows, self.rows["has_change"]
        return {
            "hit_rate": self._mean(rows["outcome"] == "h", changed),
            "false_alarm_rate": self._mean(rows["outcome"] == "f"),
            "median_rt_s": pooled_median(rows["rt_s"][changed], self._scene[changed]),
            "first_saccade_hit_rate": self._mean(rows["first_saccade_hit"], changed),
            "fixation_ms": self._mean(rows["fixation_ms"], rows["search_fixations"]),
            "reward": self._mean(rows["reward"]),
        }

    def log_times(self) -> dict[str, float]:
        """The mean log time on each pair that has a change."""
        rows = self.rows[self.rows["has_change"]]
        totals, counts = np.bincount(rows["stage"], np.log(rows["rt_s"])), np.bincount(rows["stage"])
        return {self.stages[index].name: totals[index] / counts[index] for index in np.flatnonzero(counts).tolist()}

    def _mean(self, values: np.ndarray, weights: np.ndarray | float = 1.0) -> Estimate:
        weights = np.broadcast_to(weights, values.shape).astype(float)
        return pooled_mean(np.bincount(self._scene, values * weights), np.bincount(self._scene, weights))


class HumanTimes:
    """People's mean time on each of a suite's pairs."""

    def __init__(self, times_s: Mapping[str, float], stages: Sequence[FlickerStage]):
        self._scenes: dict[str, dict[str, float]] = {}
        for stage in stages:
            if stage.name in times_s:
                self._scenes.setdefault(stage.scene, {})[stage.name] = times_s[stage.name]

    def scores(self) -> Scores:
        versions = [list(times.values()) for times in self._scenes.values()]
        scene_of = np.repeat(np.arange(len(versions)), [len(times) for times in versions])
        left, right = np.log([times for times in versions if len(times) == 2]).reshape(-1, 2).T
        return {
            "median_rt_s": pooled_median(np.array([time for times in versions for time in times]), scene_of),
            "r_log_rt": split_half_ceiling(left, right),
        }

    def paired_with(self, agent_log_times: Mapping[str, float]) -> tuple[np.ndarray, np.ndarray]:
        """The people's and an agent's mean log time on each scene."""
        scenes = [
            [(np.log(time), agent_log_times[name]) for name, time in times.items() if name in agent_log_times]
            for times in self._scenes.values()
        ]
        people, agent = np.array([np.mean(versions, axis=0) for versions in scenes if versions]).reshape(-1, 2).T
        return people, agent

    def correlation_with(self, agent_log_times: Mapping[str, float]) -> Estimate:
        return correlation(*self.paired_with(agent_log_times))

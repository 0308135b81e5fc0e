"""One pair of images as a trial, what is measured of it, and the scores of a table of such trials."""

import copy
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import gymnasium as gym
import numpy as np

from ....core import Agent, AgentError, InputError, Scanpath
from ....core.digests import digest, file_digest, settings_digest
from ....playing.episode import Episode
from ....playing.rollout import Rollout, rollout
from ....scenes.files import FileScenes
from ....scenes.pair import Scenes
from ....task.registry import CHANGE_BLINDNESS, FLICKER
from ...bootstrap import Column, Estimate, Table, mean_of, pooled_mean, pooled_median, sums
from ...engine.suite import Measures, Metric, Played, Scores, Stage

METRICS = {
    "hit_rate": Metric("Hits", "{:.0%}", "The share of trials with a change in which it was reported."),
    "false_alarm_rate": Metric("False alarms", "{:.1%}", "The share of all trials that ended in a false report."),
    "median_rt_s": Metric("Median time (s)", "{:.1f}", "A trial with no hit counts as the time limit."),
    "first_saccade_hit_rate": Metric(
        "First saccade",
        "{:.0%}",
        "The share of changes reported with the first saccade.",
    ),
    "fixation_ms": Metric("Fixation (ms)", "{:.0f}", "The mean length of the fixations before any report."),
    "reward": Metric("Reward", "{:.2f}", "The mean return of a trial."),
}


def pair_stage(
    name: str,
    scenes: Scenes,
    index: int,
    env_kwargs: Mapping[str, Any],
) -> Stage:
    arguments = {**env_kwargs, "scenes": scenes}
    return Stage(
        name,
        (CHANGE_BLINDNESS, FLICKER),
        arguments,
        measure,
        {"scene": index},
        identity=pair_digest,
    )


def pair_digest(stage: Stage) -> str:
    """Images count by their content, so that they may move."""
    arguments = dict(stage.arguments)
    scenes = arguments.pop("scenes")
    if isinstance(scenes, FileScenes):
        (pair,) = scenes.files
        scenes = pair.box, list(map(file_digest, pair.paths))
    return digest(stage.name, settings_digest(arguments), scenes)


def measure(steps: Rollout) -> Played:
    episode = steps.finish()
    return Played(measures_of(episode), episode.scanpath)


def measures_of(episode: Episode) -> Measures:
    conditions = episode.conditions
    measures = trial_measures(
        episode.scanpath,
        episode.outcome,
        episode.info["has_change"],
        episode.rt_ms,
        episode.first_look_ms,
        conditions["time_limit_ms"],
        episode.reward,
    )
    measures["display_width"], measures["display_height"] = conditions["display_size"]
    measures["pixels_per_degree"] = conditions["pixels_per_degree"]
    return measures


def trial_measures(
    scanpath: Scanpath,
    outcome: str,
    has_change: bool,
    rt_ms: float | None,
    first_look_ms: float | None,
    limit_ms: float,
    reward: float,
) -> Measures:
    """One trial's row, an agent's or a person's."""
    is_hit = outcome == "hit"
    search_ms = scanpath.duration_ms
    if rt_ms:
        # The fixation in which a report begins is the report, and no longer search.
        reporting = np.searchsorted(scanpath.start_ms, rt_ms, "right") - 1
        search_ms = search_ms[: max(reporting, 1)]
    return {
        "outcome": outcome,
        "has_change": has_change,
        "rt_s": (rt_ms if is_hit and rt_ms else limit_ms) / 1000,
        "first_look_s": None if first_look_ms is None else first_look_ms / 1000,
        "first_saccade_hit": is_hit and len(search_ms) == 1,
        "search_fixations": len(search_ms),
        "fixation_ms": float(search_ms.mean()),
        "reward": round(reward, 9),
    }


def check_can_report(stage: Stage, agent: Agent) -> None:
    """An agent that is built for this task must not lose its way of reporting. A blind baseline never had one."""
    is_imposed = stage.arguments.get("report") == "button" and agent.env_kwargs.get("report") != "button"
    if is_imposed and agent.env_id and not has_button(agent, stage.make_env(agent)):
        raise InputError("it reports by gaze, and would never press the button; leave out --set report=button")


def has_button(agent: Agent, env: gym.Env) -> bool:
    """Whether the agent's first action has a third number, in a task that offers it a button."""
    # A policy that trained without the button may not fit this task. Any other fault shows again in its first trial.
    with _FirstAction(env) as watched, suppress(AgentError, InputError):
        rollout(copy.copy(agent), watched, 0).finish()
    return np.shape(watched.action) == (3,)


class _FirstAction(gym.Wrapper):
    """Keeps the first action that reaches the task, and ends the episode there."""

    only_watches = True
    action: Any = ()

    def step(self, action: Any) -> Any:
        self.action = action
        observation, reward, terminated, _, info = self.env.step(action)
        return observation, reward, terminated, True, info


def flicker_scores(table: Table) -> Scores:
    """Score a table of trials whose index is the scene."""
    search_ms, _ = sums(table.fixation_ms * table.search_fixations)
    fixations, _ = sums(table.search_fixations)
    return {
        "hit_rate": mean_of(table.outcome == "hit", where=table.has_change),
        "false_alarm_rate": mean_of(table.outcome == "false_alarm"),
        "median_rt_s": median_of(times_of(table)),
        "first_saccade_hit_rate": mean_of(table.first_saccade_hit, where=table.has_change),
        "fixation_ms": pooled_mean(search_ms, fixations),
        "reward": mean_of(table.reward),
    }


def times_of(table: Table) -> Column:
    """The reaction times. A trial with no change has none."""
    return table.rt_s.where(table.has_change)


def median_of(values: Column) -> Estimate:
    scene_numbers = values.groupby(level=0).ngroup()
    return pooled_median(values.to_numpy(), scene_numbers.to_numpy())

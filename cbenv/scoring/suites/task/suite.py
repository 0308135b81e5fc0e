"""Scoring on any task, by its own reward and success."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from ....core import arguments
from ....core.agent import Agent
from ....core.digests import code_digest, digest
from ....core.errors import InputError
from ....playing.episode import Episode, env_for, run
from ....scenes.datasets import stimuli_in
from ....task.declarations import STIMULI
from ....task.gaze_env import gaze_env
from ....task.lookup import TaskName, find_task, full_name, make_env, task_fingerprint, task_id
from ...bootstrap import pooled_mean
from ...engine.suite import Metric, Played, Scores, Section, Suite, SuiteOptions, Trials

_MOST_SCENES = 1_000_000


@dataclass(frozen=True)
class TaskStage:
    name: str
    task: TaskName
    index: int
    env_kwargs: Mapping[str, Any]
    measure: Callable[[Episode], Mapping[str, float]]
    source: str
    """A digest of the task, its arguments, its stimuli and the suite."""

    def fingerprint(self) -> str:
        return digest(self.name, self.source)

    def make_env(self, agent: Agent) -> gym.Env:
        env = env_for(agent, self.task, self.env_kwargs)
        if chosen := [name for name in agent.env_kwargs if gaze_env(env).role_of(name) == STIMULI]:
            raise InputError(f"it asks for {chosen[0]}, which picks the stimuli; give that to all agents with --set")
        return env

    def play(self, agent: Agent, seed: int) -> Played:
        with self.make_env(agent) as env:
            episode = run(agent, env, seed, options={"scene": self.index})
        measures = {name: float(value) for name, value in self.measure(episode).items()}
        width, height = gaze_env(env).display.size
        replay = {"seed": seed, "display_width": width, "display_height": height}
        return Played({"outcome": episode.outcome, **measures, **replay}, episode.scanpath)


class TaskSuite(Suite):
    """Plays the first scenes of `task`, and gives the mean of each measure of an episode."""

    task: TaskName
    """A `GazeEnv` class, or any name that `cbenv run` takes."""
    default_scenes = 100
    metrics: Mapping[str, Metric] = {
        "reward": Metric("Reward", "{:.2f}", "The mean return of an episode."),
        "success_rate": Metric("Success", "{:.0%}", "The share of episodes that the task calls a success."),
        "fixations": Metric("Fixations", "{:.1f}", "The mean number in an episode, with any imposed first one."),
    }
    stages: Sequence[TaskStage]

    def __init__(self, options: SuiteOptions, task: TaskName | None = None):
        task = self.task if task is None else task
        # A worker imports a file again. It may never have heard of an id, so that travels as its spec.
        task = full_name(task) if isinstance(task, str) and ":" in task else find_task(task)
        env_kwargs = {**options.env_kwargs, **({} if options.data is None else {"scenes": options.data.absolute()})}
        env = gaze_env(make_env(task, env_kwargs))
        given, held_out = getattr(env.spec, "kwargs", {}), ""
        # Our tasks default to the scenes that policies train on.
        if type(env).__init__.__module__.startswith("cbenv.") and "split" in env.defaults():
            stimuli = given.get("scenes", given.get("level"))
            if stimuli is None or stimuli_in(stimuli, "all"):
                env_kwargs = {"split": given.get("split") or ("test" if stimuli is None else "held-out")} | env_kwargs
                env, held_out = gaze_env(make_env(task, env_kwargs)), f", from its {env_kwargs['split']} split"
        source = digest(task_fingerprint(task, env_kwargs), code_digest(type(self)))
        count = min(options.limit or self.default_scenes, env.scene_count)
        arguments.whole("limit", count, 1, _MOST_SCENES)
        self.stages = [TaskStage(f"scene {n}", task, n, env_kwargs, self.measure, source) for n in range(count)]
        self.found = f"{count} scene{'s' * (count > 1)} of {task_id(env)}{held_out}"

    @staticmethod
    def measure(episode: Episode) -> Mapping[str, float]:
        """A number for each key of `metrics`."""
        is_success = episode.info.get("is_success", False)
        return {"reward": episode.reward, "success_rate": is_success, "fixations": len(episode.scanpath)}

    def score(self, trials: Trials) -> Scores:
        totals, counts = np.zeros((2, len(self.metrics), len(self.stages)))
        for index, played in trials():
            if missing := self.metrics.keys() - played.measures.keys():
                raise InputError(f"{type(self).__name__}.measure gives no {missing.pop()!r}, which is in its metrics")
            values = np.array([played.measures[name] for name in self.metrics])
            totals[:, index] += np.nan_to_num(values)
            counts[:, index] += ~np.isnan(values)
        return {name: pooled_mean(*own) for name, *own in zip(self.metrics, totals, counts, strict=True)}

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from .figures import example_scanpaths

        return [example_scanpaths(trials, self.stages)]

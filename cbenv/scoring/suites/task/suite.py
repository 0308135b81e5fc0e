"""Scoring on any task, by its own reward and success."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import gymnasium as gym

from ....core import arguments
from ....core.agent import Agent
from ....core.digests import code_digest, digest, file_digest
from ....core.errors import InputError
from ....core.user_code import is_our_code
from ....human.recordings import played_trials, task_name
from ....playing.episode import Episode, env_for, run
from ....scenes.datasets import stimuli_in
from ....task.declarations import STIMULI
from ....task.factors import declared_factors
from ....task.gaze_env import gaze_env
from ....task.lookup import TaskName, find_task, full_name, make_env, task_class, task_fingerprint, task_id
from ...engine.plan import seeded_globals
from ...engine.results import PEOPLE
from ...engine.suite import Backdrop, Metric, Played, Scores, Section, Suite, SuiteOptions, Trials
from ...report.examples import example_scanpaths
from .conditions import Design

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
    design: Design
    usual_eyes: Mapping[str, Any]

    def fingerprint(self) -> str:
        return digest(self.name, self.source)

    def make_env(self, agent: Agent) -> gym.Env:
        env = env_for(agent, self.task, self.env_kwargs, self.usual_eyes)
        if chosen := [name for name in agent.env_kwargs if gaze_env(env).role_of(name) == STIMULI]:
            raise InputError(f"it asks for {chosen[0]}, which picks the stimuli; give that to all agents with --set")
        return env

    def play(self, agent: Agent, seed: int) -> Played:
        with self.make_env(agent) as env:
            episode = run(agent, env, seed, options={"scene": self.index})
        measures: dict[str, Any] = {factor: str(episode.info[factor]) for factor in self.design.factors}
        if self.design.answers:
            measures["answer"], rt_ms = episode.info["answer"], episode.rt_ms or gaze_env(env)._look_began_ms
            measures |= self.design.measures(measures["answer"], episode.info["is_success"], rt_ms)
        measures |= {name: float(value) for name, value in self.measure(episode).items()}
        width, height = gaze_env(env).display.size
        replay = {"seed": seed, "display_width": width, "display_height": height}
        return Played({"outcome": episode.outcome, **measures, **replay}, episode.scanpath)


class TaskSuite(Suite):
    """Plays the first scenes of `task`, and gives the mean of each measure of an episode."""

    task: TaskName
    """A `GazeEnv` class, or any name that `cbenv run` takes."""
    people: str | os.PathLike[str] | None = None
    """A table of people's trials, with `subject`, `correct`, each factor, and optionally `answer` and `rt_ms`."""
    usual_eyes: Mapping[str, Any] = MappingProxyType({})
    """Arguments for any agent that asks for no others."""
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
        # Where the task takes no scenes, a table given as the data is of people's trials.
        kind, data, played = task_class(find_task(task)), options.data, played_trials(options.data)
        is_table = data is not None and data.is_file() and kind is not None and "scenes" not in kind.defaults()
        env_kwargs = {**options.env_kwargs, **({} if data is None or is_table else {"scenes": data.absolute()})}
        if played:
            data, is_table, env_kwargs = played.table, True, {**played.stimuli, **options.env_kwargs}
        env = gaze_env(make_env(task, env_kwargs))
        if played and played.task != (own := task_name(env)):
            raise InputError(f"{options.data}: holds trials of {played.task}, not of {own}; score them on that task")
        given, held_out = getattr(env.spec, "kwargs", {}), ""
        # Our tasks default to the scenes that policies train on.
        if type(env).__init__.__module__.startswith("cbenv.") and "split" in env.defaults():
            stimuli = given.get("scenes", given.get("level"))
            if stimuli is None or stimuli_in(stimuli, "all"):
                usual_split = "test" if stimuli is None else options.split or "held-out"
                env_kwargs = {"split": given.get("split") or usual_split} | env_kwargs
                env, held_out = gaze_env(make_env(task, env_kwargs)), f", from its {env_kwargs['split']} split"
        self._design = Design(env._answers if type(env).answers else (), declared_factors(env))
        if self.metrics is TaskSuite.metrics:
            self.metrics = {**self.metrics, **self._design.metrics}
        self._factors = list(self._design.factors)
        self.levels = {f"{factor}={level}": ending for factor, level, ending in self._design.levels()}
        self._people, self._scrolls = None, env._scrolls
        if table := data if is_table else self.people:
            table = arguments.path("people", table)
            self._people = self._design.read_people(table)
            self.people_fingerprint = file_digest(table)
            over = f"The people's intervals are over the {self._people.subjects} people in {table.name}."
            alone = f"{table.name} has one person, so the people's scores have no intervals."
            self.notes = [*self.notes, over if self._people.subjects > 1 else alone, *self._people.notes]
            self.notes += played.notes if played else []
        self._task_and_arguments = task, env_kwargs
        source = self._stimuli_digest()
        combinations = math.prod(map(len, self._design.factors.values()))
        count = min(options.limit or math.ceil(self.default_scenes / combinations) * combinations, env.scene_count)
        arguments.whole("limit", count, 1, _MOST_SCENES)
        self.stages = [
            TaskStage(f"scene {n}", task, n, env_kwargs, self.measure, source, self._design, dict(self.usual_eyes))
            for n in range(count)
        ]
        self.found = f"{count} scene{'s' * (count > 1)} of {task_id(env)}{held_out}"

    def _stimuli_digest(self) -> str:
        code = "" if is_our_code(self) else code_digest(type(self))
        return digest(task_fingerprint(*self._task_and_arguments), code)

    @staticmethod
    def measure(episode: Episode) -> Mapping[str, float]:
        """A number for each key of `metrics`."""
        is_success = episode.info.get("is_success", False)
        return {"reward": episode.reward, "success_rate": is_success, "fixations": len(episode.scanpath)}

    def score(self, trials: Trials) -> Scores:
        rows = [(index, played.measures) for index, played in trials()]
        if missing := self.metrics.keys() - self._design.metrics.keys() - rows[0][1].keys():
            raise InputError(f"{type(self).__name__}.measure gives no {missing.pop()!r}, which is in its metrics")
        return self._design.scores(rows, list(self.metrics), len(self.stages))

    def human(self) -> Scores:
        return self._design.scores(self._people.rows, list(self.metrics), self._people.subjects) if self._people else {}

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from .figures import by_condition

        rows = {**scores, PEOPLE: self.human()} if self._people else scores
        examples = [] if self._scrolls else [example_scanpaths(trials, self)]
        return [*by_condition(self._design, self.metrics, rows), *examples]

    def backdrop(self, index: int, measures: Mapping[str, Any]) -> Backdrop | None:
        if self._scrolls:
            return None
        task = gaze_env(make_env(self.stages[index].task, self.stages[index].env_kwargs))
        with seeded_globals(measures["seed"]):
            task.reset(seed=measures["seed"], options={"scene": index})
        return Backdrop(task._still(), task.frame().targets, is_display=True, follows_seed=True)

"""Scoring on any task, by its reward and success."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any

from ....core import Agent, InputError, PathLike, arguments
from ....core.digests import code_digest, digest, file_digest
from ....core.user_code import is_our_code
from ....human.recordings import played_trials, task_name
from ....playing.episode import Episode
from ....playing.rollout import Rollout
from ....scenes.datasets import stimuli_in
from ....task.declarations import STIMULI
from ....task.factors import declared_factors
from ....task.gaze_env import GazeEnv, gaze_env
from ....task.lookup import TaskName, find_task, full_name, make_env, task_class, task_fingerprint, task_id
from ...bootstrap import Table
from ...engine.results import PEOPLE
from ...engine.runner import seeded_globals
from ...engine.suite import (
    Measures,
    Metric,
    Played,
    Scores,
    ScoresByRow,
    Section,
    Stage,
    StimulusImage,
    Suite,
    SuiteOptions,
    Trials,
    TrialsByAgent,
)
from ...report.examples import example_scanpaths
from .conditions import Design, read_people

_MOST_SCENES = 1_000_000


class TaskSuite(Suite):
    """Plays the first scenes of `task`, and gives the mean of each measure of an episode.

    A task with answers adds `rt_ms`, the mean time to a right answer. It counts from the start unless `extra_info`
    gives `rt_ms`. With two answers, `hit_rate` and `false_alarm_rate` say how often the second is given where it is
    right and where it is wrong. `d_prime` is the difference of their z-scores.
    """

    task: TaskName
    """A `GazeEnv` class, or any name that `cbenv run` takes."""
    people: PathLike | None = None
    """A table of people's trials, with `subject`, `correct`, each factor, and optionally `answer` and `rt_ms`.

    Title times in seconds `rt_s`. If answers or times are lacking, the report names the columns that were not read.
    """
    usual_eyes: Mapping[str, Any] = MappingProxyType({})
    """Arguments for any agent that asks for no others."""
    default_scenes = 100
    metrics: Mapping[str, Metric] = {
        "reward": Metric("Reward", "{:.2f}", "The mean return of an episode."),
        "success_rate": Metric("Success", "{:.0%}", "The share of episodes that the task calls a success."),
        "fixations": Metric("Fixations", "{:.1f}", "The mean number in an episode, with any imposed first one."),
    }
    _people: Table = None

    def __init__(self, options: SuiteOptions, task: TaskName | None = None):
        task = task or self.task
        # A worker imports a file again. It may never have heard of an id, so that travels as its spec.
        self._task = full_name(task) if isinstance(task, str) and ":" in task else find_task(task)
        self._arguments = dict(options.env_kwargs)

        # The data is a folder from `cbenv play`, a table of people's trials, or the task's scenes.
        people = self.people
        recorded = played_trials(options.data)
        if recorded:
            people = recorded.table
            self._arguments = {**recorded.stimuli, **self._arguments}
        elif options.data:
            cls = task_class(find_task(self._task))
            if options.data.is_file() and cls and "scenes" not in cls.defaults():
                people = options.data
            else:
                self._arguments["scenes"] = options.data.absolute()

        env = self._make_env()
        if recorded and recorded.task != task_name(env):
            problem = f"holds trials of {recorded.task}, not of {task_name(env)}"
            raise InputError(f"{options.data}: {problem}; score them on that task")
        split = _held_out_split(env, options)
        if split:
            self._arguments = {"split": split} | self._arguments
            env = self._make_env()

        self._scrolls = env._scrolls
        self._design = Design(env._answers if type(env).answers else (), declared_factors(env))
        self._factors = list(self._design.factors)
        self.levels = {f"{factor}={level}": ending for factor, level, ending in self._design.levels()}
        if self.metrics is TaskSuite.metrics:
            self.metrics = {**self.metrics, **self._design.metrics}
        if people:
            path = arguments.path("people", people)
            self._people, notes = read_people(path, self._design)
            self.people_fingerprint = file_digest(path)
            self.notes = [*self.notes, *notes, *(recorded.notes if recorded else ())]

        # By default, each combination of levels is played equally often.
        combinations = math.prod(map(len, self._design.factors.values()))
        count = options.limit or math.ceil(self.default_scenes / combinations) * combinations
        count = arguments.whole("limit", min(count, env.scene_count), 1, _MOST_SCENES)
        measure = partial(_measure, self._design, self.measure)
        eye = dict(self.usual_eyes)
        self.stages = [
            Stage(
                f"scene {n}",
                self._task,
                self._arguments,
                measure,
                {"scene": n},
                eye,
            )
            for n in range(count)
        ]
        self.found = f"{count} {'scenes' if count > 1 else 'scene'} of {task_id(env)}"
        if split:
            self.found += f", from its {self._arguments['split']} split"

    def _make_env(self) -> GazeEnv:
        return gaze_env(make_env(self._task, self._arguments))

    def _stimuli_digest(self) -> str:
        code = "" if is_our_code(self) else code_digest(type(self))
        return digest(task_fingerprint(self._task, self._arguments), code)

    def first_env(self, agent: Agent) -> Any:
        env = self.stages[0].make_env(agent)
        for key in agent.env_kwargs:
            if gaze_env(env).role_of(key) == STIMULI:
                raise InputError(f"it asks for {key}, which picks the stimuli; give that to all agents with --set")
        return env

    @staticmethod
    def measure(episode: Episode) -> Mapping[str, float]:
        """Give a number for each key of `metrics`. NaN leaves the episode out of that mean."""
        is_success = episode.info.get("is_success", False)
        return {"reward": episode.reward, "success_rate": is_success, "fixations": len(episode.scanpath)}

    def score(self, trials: Trials) -> Scores:
        return self._score_table(trials.table)

    def human(self) -> Scores:
        return {} if self._people is None else self._score_table(self._people)

    def _score_table(self, table: Table) -> Scores:
        missing = set(self.metrics).difference(self._design.metrics, table)
        if missing and table is not self._people:
            raise InputError(f"{type(self).__name__}.measure gives no {missing.pop()!r}, which is in its metrics")
        return self._design.scores(table, list(self.metrics))

    def sections(self, trials: TrialsByAgent, scores: ScoresByRow) -> list[Section]:
        from ...report.curves import Curve, curves

        rows = {**scores, PEOPLE: self.human()}
        sections = []
        for factor in self._factors:
            plots = []
            for key, metric in self.metrics.items():
                keys = {level: f"{key}.{ending}" for name, level, ending in self._design.levels() if name == factor}
                plots.append(Curve(keys, factor, metric.title, is_share="%" in metric.template))
            sections.append(Section(f"By {factor}", "Bars are 95% intervals.", [[curves(plots, rows)]]))
        if not self._scrolls:
            sections.append(example_scanpaths(trials, self))
        return sections

    def backdrop(self, index: int, measures: Measures) -> StimulusImage | None:
        if self._scrolls:
            return None
        stage = self.stages[index]
        env = gaze_env(make_env(self._task, stage.arguments))
        with seeded_globals(measures["seed"]):
            env.reset(seed=measures["seed"], options=stage.options)
        return StimulusImage(env._still(), env.frame().targets, is_display=True, follows_seed=True)


def _held_out_split(env: GazeEnv, options: SuiteOptions) -> str | None:
    """The split to score one of our tasks on, since those default to the scenes that policies train on."""
    if not type(env).__init__.__module__.startswith("cbenv.") or "split" not in env.defaults():
        return None
    given = getattr(env.spec, "kwargs", {})
    stimuli = given.get("scenes", given.get("level"))
    if stimuli is None:
        return given.get("split") or "test"
    if stimuli_in(stimuli, "all"):
        return given.get("split") or options.split or "held-out"
    return None


def _measure(design: Design, measure: Callable, steps: Rollout) -> Played:
    episode = steps.finish()
    info = episode.info
    env = gaze_env(steps.env)
    measures: Measures = {"outcome": episode.outcome}
    for factor in design.factors:
        measures[factor] = str(info[factor])
    if design.answers:
        measures["answer"] = info["answer"]
        measures |= design.measures(info["answer"], info["is_success"], episode.rt_ms or env._look_began_ms)
    for key, value in measure(episode).items():
        measures[key] = float(value)

    # These let `backdrop` show the same screen again.
    measures["seed"] = steps.seed
    measures["display_width"], measures["display_height"] = env.display.size
    return Played(measures, episode.scanpath)

"""A suite is a list of stages, and a way to score the trials that an agent plays on them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import gymnasium as gym

from ...core import Agent, Array, Display, InputError, Scanpath
from ...core.digests import digest, settings_digest
from ...human.trackers.reading import Reading
from ...playing.environments import check_conditions, make_env_for
from ...playing.rollout import Rollout, rollout
from ...task.gaze_env import gaze_env
from ...task.lookup import TaskName, task_id
from ...task.registry import without_tier
from ...vision.images import Placement, size_of
from ..bootstrap import Estimate, Table

Scores = dict[str, Estimate]
ScoresByRow = Mapping[str, Scores]
Measures = dict[str, Any]
"""What was measured in one trial, by name."""
Conditions = dict[str, Any]
"""An environment's id, as "env", and its arguments."""


class Played(NamedTuple):
    """One finished trial."""

    measures: Measures
    """Its row of trials.csv, which leaves out any name that begins with two underscores."""
    scanpath: Scanpath
    priority: Array | None = None
    """The agent's map, where the suite scores one."""


@dataclass(frozen=True, eq=False)
class Stage:
    """One stimulus, and how to play and measure it. It is sent to other processes, so keep it small.

    Any object can stand for one if it has a `name`, `fingerprint()` and `play(agent, seed)`, which gives a `Played`.
    It needs `make_env(agent)` too if it plays in an environment.
    """

    name: str
    task: TaskName | tuple[str, ...]
    """Of several ids, an agent plays the first unless it asks for another."""
    arguments: Mapping[str, Any]
    """The task's arguments. They take the place of any that an agent asks for."""
    measure: Callable[[Rollout], Played]
    """Plays the trial and gives its measures. The rollout's `finish()` plays to the end, and gives the `Episode`."""
    options: dict[str, Any] = field(default_factory=dict)
    """The options of `reset`."""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """Arguments that hold unless an agent asks for others."""
    identity: Callable[["Stage"], str] | None = None
    """Gives the fingerprint, in place of a digest of the fields."""
    adapt: Callable[["Stage", Agent, int], "Stage"] | None = None
    """Gives the stage as one agent plays it from one seed, where the fields depend on those."""
    wrap: Callable[[gym.Env], gym.Env] | None = None
    """Adds a wrapper that takes measurements, beneath the agent's wrappers."""
    measure_once: Callable[[Agent, int], Measures] | None = None
    """Gives further measures from a fresh agent and the seed, for the first run alone."""

    def fingerprint(self) -> str:
        """A digest that changes when the stimulus or the task does."""
        if self.identity:
            return self.identity(self)
        return digest(self.name, settings_digest(self.arguments), self.options)

    def with_arguments(self, **changes: Any) -> "Stage":
        """The same stage, with some of the task's arguments changed or added."""
        return replace(self, arguments={**self.arguments, **changes})

    def make_env(self, agent: Agent, seed: int = 0) -> gym.Env:
        """Make the environment that an agent plays, or raise `InputError` if it cannot."""
        return self._adapted(agent, seed)._env(agent)

    def play(self, agent: Agent, seed: int) -> Played:
        """Play one trial."""
        stage = self._adapted(agent, seed)
        with stage._env(agent) as env:
            check_conditions(agent, env)
            played = stage.measure(rollout(agent, env, seed, stage.options))
        return played

    def _adapted(self, agent: Agent, seed: int) -> "Stage":
        return self.adapt(self, agent, seed) if self.adapt else self

    def _env(self, agent: Agent) -> gym.Env:
        task = task_of(agent, *self.task) if isinstance(self.task, tuple) else self.task
        env = make_env_for(agent, task, self.arguments, self.defaults)
        return self.wrap(env) if self.wrap else env


@dataclass
class Trials:
    """One agent's trials, as `(stage's index, Played)` pairs. Each loop over it reads them from disk, one at a time."""

    read: Callable[[], Iterable[tuple[int, Played]]]

    def __iter__(self) -> Iterator[tuple[int, Played]]:
        return iter(self.read())

    __call__ = __iter__

    @cached_property
    def table(self) -> Table:
        """A pandas DataFrame with a row for each trial and a column for each measure. Its index is the stage's."""
        return table_of((index, played.measures) for index, played in self)


TrialsByAgent = Mapping[str, Trials]


def table_of(rows: Iterable[tuple[Any, Measures]]) -> Table:
    """Make a table of trials from `(index, measures)` pairs. Trials with one index are resampled together."""
    import pandas as pd

    index, measures = zip(*rows, strict=True)
    return pd.DataFrame(list(measures), list(index))


class Metric(NamedTuple):
    """A column of a suite's table. `template` formats a value, as "{:.2f}" does."""

    title: str
    template: str
    meaning: str
    is_like_peoples: bool = True
    """False if the people's figure under this key is of another kind, which tables then leave out."""


class Picture(NamedTuple):
    caption: str
    data_url: str
    wide: bool = False


class Section(NamedTuple):
    """A part of a report, with rows of pictures."""

    title: str
    text: str
    rows: list[list[Picture]]


class StimulusImage(NamedTuple):
    """A picture of a stimulus, to draw trials over. Positions are in the image's pixels."""

    image: Array
    targets: Sequence[Array] = ()
    people: Sequence[tuple[str, Scanpath]] = ()
    peoples_time_s: float | None = None
    is_display: bool = False
    """Whether agents' scanpaths are in the pixels of their display, and not of the image."""
    follows_seed: bool = False
    """Whether a run with another seed may show something else."""

    def placed(self, played: Played) -> Scanpath:
        """A trial's scanpath in the image's pixels."""
        path = played.scanpath
        if not self.is_display:
            return path
        placement = Placement.of(size_of(self.image), display_of(played.measures).size)
        return replace(path, xy=placement.to_image(path.xy))


def display_of(measures: Measures) -> Display:
    """The display that a trial was played on."""
    width = int(measures.get("display_width", Display.size[0]))
    height = int(measures.get("display_height", Display.size[1]))
    density = measures.get("pixels_per_degree", Display.pixels_per_degree)
    return Display((width, height), density)


@dataclass(frozen=True)
class SuiteOptions:
    """What the user asked of a suite, as in the arguments of `cbenv.bench`."""

    data: Path | None = None
    limit: int | None = None
    env_kwargs: Mapping[str, Any] = field(default_factory=dict)
    split: str | None = None
    """One of the suite's `splits`, or None for everything outside the training split."""
    saliency: Sequence[str] = ()
    """Saliency models to score on whole photos."""
    reading: Reading = field(default_factory=Reading)
    """How to read a user's gaze files."""


class Suite(ABC):
    """Stimuli, how each is played, and how the trials are scored. The docstring's first line is for `cbenv list`."""

    default_runs = 1
    metrics: Mapping[str, Metric]
    """The columns of the table, by their keys in the scores."""
    stages: Sequence[Stage]
    baselines: Mapping[str, str] = MappingProxyType({"random": "random"})
    """The `--agent` texts that always run, by name."""
    splits: Sequence[str] = ("all",)
    """What `--split` may be."""
    found = "the suite's stimuli"
    """One line on how many stimuli there are."""
    notes: Sequence[str] = ()
    """What a reader must know to judge the numbers, and whom to credit."""
    levels: Mapping[str, str] = MappingProxyType({})
    """For each condition's title, what follows a metric's key and a dot in its scores."""
    each_person: Mapping[str, Array] = MappingProxyType({})
    """Each person's value, under some of the scores' keys."""
    people_fingerprint = ""
    """Changes when a user's human data does, so that results from the old data are not replaced unasked."""
    puts_on_wrappers = False
    """Whether its stages put on an agent's wrappers although they have no `make_env`, as a game's do."""
    scores_saliency = False
    reads_gaze = False
    _factors: Sequence[str] = ()
    """The measures of a trial that give its condition."""

    @abstractmethod
    def __init__(self, options: SuiteOptions): ...

    @abstractmethod
    def score(self, trials: Trials) -> Scores:
        """Estimate each metric from one agent's trials."""

    def against_baselines(self, scores: Scores, baselines: ScoresByRow) -> Scores:
        """Further scores of one agent, given those of the `baselines` that played under its conditions."""
        return {}

    def conditions(self, agent: Agent) -> Conditions:
        """The environment and the arguments that an agent plays with. A suite refuses an agent here."""
        env = self.first_env(agent)
        if env is None:
            return {}
        return {"env": task_id(env), **gaze_env(env).conditions}

    def first_env(self, agent: Agent) -> gym.Env | None:
        """The environment that an agent would play the first stage in, if the stages have one."""
        stage = self.stages[0]
        return stage.make_env(agent) if hasattr(stage, "make_env") else None

    def human(self) -> Scores:
        """The people's row, if there are people."""
        return {}

    def references(self, progress: bool) -> dict[str, Scores]:
        """Further baselines, which are maps and play no trials."""
        return {}

    def sections(self, trials: TrialsByAgent, scores: ScoresByRow) -> list[Section]:
        """The report's pictures."""
        return []

    def backdrop(self, index: int, measures: Measures) -> StimulusImage | None:
        """A stage's stimulus, as in a trial with these measures. None where no still picture can stand for it."""
        return None

    def write_files(self, folder: Path) -> None:  # noqa: B027
        """Write any further files, such as a model that `references` fitted."""

    def _stimuli_digest(self) -> str:
        """A digest that changes when the task or a stimulus does. Results store it, and `cbenv watch` checks it."""
        return digest([stage.fingerprint() for stage in self.stages])


def task_of(agent: Agent, *ids: str) -> str:
    """Choose which of a suite's ids an agent plays: the first, unless it asks for another."""
    preferred = (env_id for env_id in ids if env_id in agent.preferred_env_ids)
    env_id = without_tier(agent.env_id) or next(preferred, ids[0])
    if env_id not in ids:
        raise InputError(f"it plays {env_id}, and this suite {' or '.join(ids)}; choose another suite")
    return env_id


def chosen_of(chosen: Sequence[object], present: int, things: str, options: SuiteOptions) -> str:
    """Write a suite's `found`, for a data set that has splits. A split with nothing in it is refused."""
    where = f"in the {options.split} split" if options.split else "outside the training split"
    if not chosen:
        raise InputError(f"none of the {present} {things} found is {where}; add some, or choose another --split")

    found = f"the {len(chosen)} {things} {where}, of {present} found"
    if options.split == "all":
        found = f"the {present} {things} found"
    if options.limit and options.limit < len(chosen):
        return f"the first {options.limit} of {found}"
    return found

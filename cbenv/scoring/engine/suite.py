"""What the runner and the report need from a suite."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol

import gymnasium as gym
import numpy as np

from ...core.agent import Agent
from ...core.digests import digest
from ...core.display import Display
from ...core.errors import InputError
from ...core.scanpath import Scanpath
from ...human.trackers.reading import Reading
from ...task.gaze_env import gaze_env
from ...task.lookup import task_id
from ...vision.images import Placement, size_of
from ..bootstrap import Estimate

Scores = dict[str, Estimate]


class Played(NamedTuple):
    """One finished trial."""

    measures: dict[str, Any]
    """A row of trials.csv, less any whose names begin with two underscores."""
    scanpath: Scanpath
    priority: np.ndarray | None = None
    """The agent's map, where the suite scores one."""


class Backdrop(NamedTuple):
    """A stimulus to draw its trials over. Everything is in the image's pixels."""

    image: np.ndarray
    targets: Sequence[np.ndarray] = ()
    people: Sequence[tuple[str, Scanpath]] = ()
    peoples_time_s: float | None = None
    is_display: bool = False
    """Whether agents' scanpaths are in the pixels of their display, and not of the image."""
    follows_seed: bool = False
    """Whether a run with another seed may show something else."""

    def placed(self, played: Played) -> Scanpath:
        if not self.is_display:
            return played.scanpath
        placement = Placement.of(size_of(self.image), display_of(played.measures).size)
        return replace(played.scanpath, xy=placement.to_image(played.scanpath.xy))


def display_of(measures: Mapping[str, Any]) -> Display:
    """The one that a trial was played on."""
    sides = zip(("display_width", "display_height"), Display.size, strict=True)
    width, height = (int(measures.get(name, usual)) for name, usual in sides)
    return Display((width, height), measures.get("pixels_per_degree", Display.pixels_per_degree))


class Stage(Protocol):
    """One stimulus, and how to play it. It is sent to other processes, so it is small and pickles.

    One that plays in an environment also has `make_env(agent)`, which raises if the agent cannot play it. One may
    have `measure_once(agent, seed)`, for further measures of the first run, whose names begin with two underscores.
    """

    @property
    def name(self) -> str: ...

    def fingerprint(self) -> str:
        """Changes when the stimulus or the task does."""

    def play(self, agent: Agent, seed: int) -> Played: ...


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
    """Part of a report: rows of pictures."""

    title: str
    text: str
    rows: list[list[Picture]]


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


Trials = Callable[[], Iterable[tuple[int, Played]]]
"""Gives one agent's trials afresh, each with its stage's index. They are read from disk one at a time."""


class Suite(ABC):
    """Stimuli, how each is played, and how the trials are scored. The docstring's first line is for `cbenv list`."""

    default_runs = 1
    metrics: Mapping[str, Metric]
    """The columns of the table, by their keys in the scores."""
    baselines: Mapping[str, str] = MappingProxyType({"random": "random"})
    """The `--agent` texts that always run, by name."""
    splits: Sequence[str] = ("all",)
    """What `--split` may be."""
    stages: Sequence[Stage]
    found = "the suite's stimuli"
    """One line on how many stimuli there are."""
    _found_in: Path | None = None
    """Where it found its stimuli, if they are files and it was given no `data`."""
    _factors: Sequence[str] = ()
    """The measures of a trial that give its condition."""
    levels: Mapping[str, str] = MappingProxyType({})
    """For each condition's title, what follows a metric's key and a dot in its scores."""
    each_person: Mapping[str, np.ndarray] = MappingProxyType({})
    """Under some of the scores' keys, each person's own value."""
    puts_on_wrappers = False
    """Whether its stages put on an agent's wrappers although they have no `make_env`, as a game's do."""
    scores_saliency = False
    reads_gaze = False
    people_fingerprint = ""
    """Changes when a user's own human data does, so that results from the old data are not replaced unasked."""
    notes: Sequence[str] = ()
    """What a reader must know to judge the numbers, and whom to credit."""

    @abstractmethod
    def __init__(self, options: SuiteOptions): ...

    def conditions(self, agent: Agent) -> dict[str, Any]:
        """The environment and the arguments that this agent plays with."""
        env = self.first_env(agent)
        return {} if env is None else {"env": task_id(env), **gaze_env(env).conditions}

    def first_env(self, agent: Agent) -> gym.Env | None:
        """The bare environment that this agent would play the first stage in, if the stages have one."""
        make_env = getattr(self.stages[0], "make_env", None)
        return make_env and make_env(agent)

    @abstractmethod
    def score(self, trials: Trials) -> Scores:
        """One agent's estimate of each metric."""

    def human(self) -> Scores:
        """The people's row, if there are people."""
        return {}

    def references(self, progress: bool) -> dict[str, Scores]:
        """Further baselines, which are maps and play no trials."""
        return {}

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        """The report's pictures."""
        return []

    def backdrop(self, index: int, measures: Mapping[str, Any]) -> Backdrop | None:
        """A stage's stimulus, as in a trial with these measures. None where no still picture can stand for it."""
        return None

    def write_files(self, folder: Path) -> None:  # noqa: B027
        """Any files of the suite's own, such as a model that `references` fitted."""

    def _stimuli_digest(self) -> str:
        return digest([stage.fingerprint() for stage in self.stages])


def stimuli_digest(suite: Suite) -> str:
    """Changes when the task or a stimulus does."""
    return suite._stimuli_digest()


def task_of(agent: Agent, *ids: str) -> str:
    """Which of a suite's ids an agent plays: the first, unless it asks for another."""
    env_id = agent.env_id or next((own for own in ids if own in agent.preferred_env_ids), ids[0])
    if env_id not in ids:
        raise InputError(f"it plays {env_id}, and this suite {' or '.join(ids)}; choose another suite")
    return env_id


def chosen_of(chosen: Sequence[object], present: int, things: str, options: SuiteOptions) -> str:
    """A suite's `found`, for a data set that has splits. It refuses a split with nothing in it."""
    where = f"in the {options.split} split" if options.split else "outside the training split"
    if not chosen:
        raise InputError(f"none of the {present} {things} found is {where}; add some, or choose another --split")
    first = f"the first {options.limit} of " if options.limit and options.limit < len(chosen) else ""
    if options.split == "all":
        return f"{first}the {present} {things} found"
    return f"{first}the {len(chosen)} {things} {where}, of {present} found"

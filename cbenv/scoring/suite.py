"""What the runner and the report need from a suite."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..agent import Agent
from ..errors import InputError
from ..gaze_env import gaze_env
from ..human.scanpath import Scanpath
from .bootstrap import Estimate

Scores = dict[str, Estimate]


class Played(NamedTuple):
    """One finished trial."""

    measures: dict[str, Any]
    """A row of trials.csv."""
    scanpath: Scanpath
    priority: np.ndarray | None = None
    """The agent's map, where the suite scores one."""


class Stage(Protocol):
    """One stimulus, and how to play it. It is sent to other processes, so it is small and pickles.

    One that plays in an environment also has `make_env(agent)`, which raises if the agent cannot play it.
    """

    @property
    def name(self) -> str: ...

    def fingerprint(self) -> str:
        """Changes when the stimulus or the task does."""

    def play(self, agent: Agent, seed: int) -> Played: ...


class Metric(NamedTuple):
    title: str
    template: str
    meaning: str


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
    data: Path | None = None
    limit: int | None = None
    env_kwargs: Mapping[str, Any] = field(default_factory=dict)
    fitting: bool = False
    """Whether to score the images that shipped models were fitted on, too."""
    saliency: Sequence[str] = ()
    """Saliency models to score on whole photos."""


Trials = Callable[[], Iterable[tuple[int, Played]]]
"""Gives one agent's trials afresh, each with its stage's index. They are read from disk one at a time."""


class Suite(ABC):
    default_runs: int
    metrics: Mapping[str, Metric]
    baselines: Mapping[str, str] = MappingProxyType({"random": "random"})
    """The `--agent` texts that always run, by name."""
    headline_conditions: Sequence[str]
    """Those that the terminal shows."""
    stages: Sequence[Stage]
    found: str
    """One line on how many stimuli there are."""
    scores_saliency = False
    people_fingerprint = ""
    """Changes when a user's own human data does, so that results from the old data are not replaced unasked."""
    notes: list[str]
    """What a reader must know to judge the numbers, and whom to credit."""

    @abstractmethod
    def __init__(self, options: SuiteOptions): ...

    def conditions(self, agent: Agent) -> dict[str, Any]:
        """The environment and the arguments that this agent plays with. A suite with no environment overrides this."""
        env = self.stages[0].make_env(agent)  # type: ignore[attr-defined]
        return {"env": env.spec and env.spec.id, **gaze_env(env).conditions}

    @abstractmethod
    def score(self, trials: Trials) -> Scores: ...

    @abstractmethod
    def human(self) -> Scores: ...

    def references(self, progress: bool) -> dict[str, Scores]:
        """Further baselines, which are maps and play no trials."""
        return {}

    @abstractmethod
    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]: ...


SUITES = {
    "flicker": ("flicker_suites:FlickerSuite", "Generated pairs, or your own, beside published human ranges."),
    "cb-database": ("flicker_suites:CBDatabaseSuite", "Real pairs with people's reaction times."),
    "flicker-gaze": ("flicker_gaze_suite:FlickerGazeSuite", "Your own pairs, with people's fixations on them."),
    "osie": ("photo_suites:OSIESuite", "Free viewing of photos, against 15 people."),
    "interiors": ("photo_suites:InteriorsSuite", "Target search in photos, against 57 people."),
    "game-gaze": ("game_gaze_suite:GameGazeSuite", "A player's gaze on each frame of a recorded game."),
    "platformer": ("platformer_suite:PlatformerSuite", "Eight levels in four variants, beside five human findings."),
}


def open_suite(name: str, options: SuiteOptions) -> Suite:
    if name not in SUITES:
        raise InputError(f"unknown suite {name!r}; choose from {', '.join(SUITES)}")
    module, _, suite = SUITES[name][0].partition(":")
    return getattr(import_module(f".{module}", __package__), suite)(options)

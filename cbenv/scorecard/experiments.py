"""What the protocol plays: each task's test scenes, and the data sets with people's gaze."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from ..core import InputError
from ..human.dataset import open_dataset
from ..human.locations import candidate_folders
from ..scoring.engine.agents import AgentSpec
from ..scoring.engine.groups import RANDOM
from ..scoring.engine.suite import Suite, SuiteOptions
from ..scoring.suites.flicker.suites import CBDatabaseSuite
from ..scoring.suites.photos.next_fixation import WithNextFixation
from ..scoring.suites.platformer.suite import REFERENCE
from . import suites
from .oracle import Oracle
from .protocol import TASKS, Task

SEED = 0
ORACLE, LANDING_AT_RANDOM = "oracle", "random, landing"
PHOTOS, REAL_PAIRS = "interiors", "cb-database"

_ONLY_IN_TRAINING = ("disruptor", "variant", "time_cost_per_s")
"""The suites set the first two for each trial."""


@dataclass(frozen=True)
class Experiment:
    """A suite, and how much of it the policy for a task plays."""

    name: str
    task: Task
    suite: Callable[[SuiteOptions], Suite]
    scenes: int
    runs: int
    split: str | None = None
    conditions: int = 1
    """They are balanced over this many scenes."""
    is_guessable: bool = False
    """If so, `random` is as often right as wrong, and so its performance is known to be 0."""
    oracle: str = ORACLE
    further_baselines: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The arguments with which `random` plays again, by name."""

    @property
    def needs_data(self) -> bool:
        return self.name not in TASKS

    @property
    def has_its_data(self) -> bool:
        return not self.needs_data or any(folder.exists() for folder in candidate_folders(self.name))

    @property
    def arguments(self) -> dict[str, Any]:
        return {name: value for name, value in self.task.arguments.items() if name not in _ONLY_IN_TRAINING}

    def opened(self, limit: int | None) -> tuple[Suite, SuiteOptions]:
        """A folder with none of the protocol's split gives what it has of the other, and the card says so."""
        scenes = (
            self.scenes if limit is None else min(math.ceil(limit / self.conditions) * self.conditions, self.scenes)
        )
        try:
            return self.suite(options := SuiteOptions(limit=scenes, split=self.split)), options
        except InputError:
            if self.needs_data:
                with suppress(InputError):
                    return self.suite(options := SuiteOptions(limit=scenes, split="test")), options
            raise

    def baselines(self, suite: Suite) -> list[AgentSpec]:
        usual = {"env_id": self.task.id, "env_kwargs": self.arguments}
        specs = [AgentSpec(RANDOM, RANDOM, usual)]
        for name, settings in self.further_baselines.items():
            specs.append(AgentSpec(name, RANDOM, usual | {"env_kwargs": {**self.arguments, **settings}}))
        if self.oracle in suite.baselines:
            specs.append(AgentSpec(self.oracle, suite.baselines[self.oracle]))
        elif not self.needs_data:
            specs.append(AgentSpec(ORACLE, f"{Oracle.__module__}:{Oracle.__name__}", usual))
        return specs


def _photos(options: SuiteOptions) -> Suite:
    return WithNextFixation(suites.SearchInPhotos(options, open_dataset(PHOTOS, None, options.reading)))


def _of_task(name: str, suite: type[Suite], scenes: int, runs: int, **settings: Any) -> Experiment:
    return Experiment(name, TASKS[name], suite, scenes, runs, **settings)


# The split "test" of a classic experiment is the even-numbered people, to whom nothing of ours was fitted.
EXPERIMENTS = (
    _of_task("change-blindness", suites.ChangeBlindness, 200, 1),
    _of_task("flicker", suites.Flicker, 100, 1),
    _of_task("visual-search", suites.VisualSearch, 300, 1),
    _of_task("platformer", suites.Platformer, 8, 4, oracle=REFERENCE),
    _of_task("change-detection", suites.ChangeDetection, 1200, 1, split="test", conditions=6, is_guessable=True),
    _of_task("search-array", suites.SearchArray, 1440, 1, split="test", conditions=24, is_guessable=True),
    Experiment(PHOTOS, TASKS["visual-search"], _photos, 45, 8, "dev"),
    Experiment(
        REAL_PAIRS,
        TASKS["flicker"],
        CBDatabaseSuite,
        127,
        2,
        "dev",
        further_baselines={LANDING_AT_RANDOM: {"report": "gaze", "dwell_ms": 0}},
    ),
)

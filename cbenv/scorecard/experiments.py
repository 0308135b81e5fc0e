"""What the protocol plays: each task's tiers, its real stimuli, and the three rows of likeness."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ..core import InputError
from ..human.dataset import open_dataset
from ..human.locations import candidate_folders
from ..platformer.catalog import PRACTICE, shipped_levels
from ..scoring.engine.suite import Suite, SuiteOptions
from ..scoring.suites.flicker.suites import CBDatabaseSuite
from ..scoring.suites.likeness import FixationLikeness, NoticingLikeness, TimeLikeness
from ..scoring.suites.mazes import MazesSuite
from ..scoring.suites.task.tiers import TierOnStimuli, TierSuite
from ..task.registry import TIERS
from .protocol import TASKS, Task

REAL = "real"
LIKENESS = "likeness"

_PAIRS = "cb-database"
_PHOTOS = "interiors"
_MAZES = "mazes"
_WHOLE = {_PAIRS: 127, _PHOTOS: 45}
"""The stimuli in each development split."""


class Experiment(NamedTuple):
    """A suite that the policy for a task plays, for one figure of the card."""

    task: Task
    column: str
    """A tier, `REAL` or `LIKENESS`."""
    make_suite: Callable[["Experiment", SuiteOptions], Suite]
    runs: int = 1
    dataset: str = ""

    @property
    def name(self) -> str:
        return f"{self.task}-{self.column}"

    @property
    def env_id(self) -> str:
        return self.task.ids.get(self.column, self.task.id)

    @property
    def has_its_data(self) -> bool:
        return not self.dataset or any(folder.exists() for folder in candidate_folders(self.dataset))

    def opened(self, limit: int | None) -> tuple[Suite, SuiteOptions]:
        """Open the suite. A folder with none of the development split gives what it has of the test split."""
        options = SuiteOptions(limit=limit, split="dev" if self.dataset in _WHOLE else None)
        try:
            return self.make_suite(self, options), options
        except InputError:
            options = replace(options, split="test")
            with suppress(InputError):
                return self.make_suite(self, options), options
            raise

    def has_other_stimuli(self, suite: Suite, options: SuiteOptions) -> bool:
        """Whether the data on disk are not those of the protocol."""
        stimuli = len(suite.stages) // getattr(suite, "repeats", 1)
        return options.split == "test" or (not options.limit and stimuli != _WHOLE.get(self.dataset, stimuli))


def _generated(experiment: Experiment, options: SuiteOptions) -> Suite:
    return TierSuite(options, experiment.env_id)


def _real(experiment: Experiment, options: SuiteOptions) -> Suite:
    """Play the hard tier's rules on stimuli that were made for people."""
    if experiment.dataset == _PHOTOS:
        photos = open_dataset(_PHOTOS).chosen(str(options.split))[: options.limit]
        stimuli: dict = {photo.name: {"scenes": [(photo.image, photo.target)]} for photo in photos}
    elif experiment.dataset:
        suite = CBDatabaseSuite(options) if experiment.dataset == _PAIRS else MazesSuite(options)
        stimuli = {stage.name: stage.arguments for stage in suite.stages}
    else:
        levels = [name for name in shipped_levels() if name != PRACTICE]
        stimuli = {name: {"level": name} for name in levels[: options.limit]}
    return TierOnStimuli(experiment.env_id, stimuli)


def _fixations(experiment: Experiment, options: SuiteOptions) -> Suite:
    return FixationLikeness(options, open_dataset(experiment.dataset))


EXPERIMENTS = (
    *(Experiment(task, tier, _generated) for task in TASKS.values() for tier in TIERS),
    Experiment(TASKS["change-blindness"], REAL, _real, 1, _PAIRS),
    Experiment(TASKS["flicker"], REAL, _real, 1, _PAIRS),
    Experiment(TASKS["visual-search"], REAL, _real, 4, _PHOTOS),
    Experiment(TASKS["platformer"], REAL, _real, 8),
    Experiment(TASKS["maze"], REAL, _real, 4, _MAZES),
    Experiment(TASKS["flicker"], LIKENESS, lambda _, options: TimeLikeness(options), 1, _PAIRS),
    Experiment(TASKS["visual-search"], LIKENESS, _fixations, 1, _PHOTOS),
    Experiment(TASKS["maze"], LIKENESS, lambda _, options: NoticingLikeness(options), 1, _MAZES),
)
ROWS = [experiment for experiment in EXPERIMENTS if experiment.column == LIKENESS]

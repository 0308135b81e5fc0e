"""The `platformer` suite."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ....core.agent import Agent
from ....core.errors import InputError
from ....platformer.catalog import PRACTICE, load_level, shipped_levels
from ....platformer.physics import VARIANTS
from ...bootstrap import Estimate
from ...engine.suite import Scores, Section, Suite, SuiteOptions, Trials
from .scores import FINDINGS, METRICS, LevelTable
from .stage import NEAR_PX, OmniscientPlay, PlatformerStage

REFERENCE = "omniscient pilot"


class PlatformerSuite(Suite):
    """Eight levels in four variants, beside five human findings."""

    default_runs = 5
    metrics = METRICS
    baselines = {"random": "random", REFERENCE: f"{OmniscientPlay.__module__}:{OmniscientPlay.__name__}"}  # noqa: RUF012
    stages: Sequence[PlatformerStage]

    def __init__(self, options: SuiteOptions):
        if reserved := {"level", "variant"} & set(options.env_kwargs):
            raise InputError(f"the suite sets {reserved.pop()} itself; give your own levels with --data")
        found = (
            [name for name in shipped_levels() if name != PRACTICE] if options.data is None else _files(options.data)
        )
        levels = found[: options.limit]
        self.stages = [
            PlatformerStage(f"{Path(level).stem} {variant}", level, variant, options.env_kwargs)
            for level in levels
            for variant in VARIANTS
        ]
        for stage in self.stages:
            load_level(stage.level).check(stage.variant)
        self.found = f"{len(levels)} of the {len(found)} levels found, each in {len(VARIANTS)} variants"
        self.notes = [
            "Here the scenes that intervals resample are levels. The people's entry is the five findings of Tanner "
            "(2018), chapter 4, from another game that they played themselves. We do not have their gaze.",
            "A finding is shown when the mean attention ratios are in its order, however slightly, which chance often "
            "gives. It is clear when each difference's interval over levels is above zero. "
            f"Gaze attends to an object within {NEAR_PX:g} pixels of its middle.",
        ]

    def conditions(self, agent: Agent) -> dict[str, Any]:
        return super().conditions(agent) | {"variant": "all"}

    def score(self, trials: Trials) -> Scores:
        return LevelTable(trials, self.stages).scores()

    def human(self) -> Scores:
        return {"orderings_matched": Estimate(len(FINDINGS))}

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from .figures import gaze_on_screen, ratios_by_class

        agents = {name: played for name, played in trials.items() if name != REFERENCE}
        shown = {name: LevelTable(played, self.stages) for name, played in agents.items()}
        return [ratios_by_class(scores[REFERENCE], scores, shown), gaze_on_screen(agents)]


def _files(data: Path) -> list[str]:
    paths = sorted(path for path in data.iterdir() if path.suffix.lower() == ".txt") if data.is_dir() else [data]
    if not paths:
        raise InputError(f"{data}: holds no levels; add some as .txt files")
    return [str(path.absolute()) for path in paths]

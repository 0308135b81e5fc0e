"""The `platformer` suite."""

from pathlib import Path

from ....core import Agent, InputError
from ....platformer.catalog import PRACTICE, load_level, shipped_levels
from ....platformer.physics import VARIANTS
from ...bootstrap import Estimate
from ...engine.suite import Conditions, Metric, Scores, ScoresByRow, Section, Suite, SuiteOptions, Trials, TrialsByAgent
from .scores import FINDINGS, platformer_scores
from .stage import NEAR_PX, OmniscientPlay, PlatformerStage

REFERENCE = "omniscient pilot"
METRICS = {
    "score": Metric(
        "Score",
        "{:.0f}",
        "100,000, less 100 a second and 3,000 for each damage; the mean over levels and variants.",
    ),
    "damage": Metric(
        "Damage",
        "{:.2f}",
        "Times that an enemy hurt the player in a level; the mean over all four variants.",
    ),
    "finish_rate": Metric(
        "Finished",
        "{:.0%}",
        "Levels finished in time. The score has no reward for it, and standing still gets 91,000.",
    ),
    "orderings_matched": Metric(
        "Findings shown",
        "{:.0f}",
        "How many of Tanner's (2018) five findings the gaze shows.",
    ),
    "orderings_clear": Metric(
        "Findings clear",
        "{:.0f}",
        "How many of those have every 95% interval over levels clear of zero.",
    ),
    "rightward_share": Metric("Gaze to the right", "{:.0%}", "The share of time with gaze to the right of the player."),
}


class PlatformerSuite(Suite):
    """Eight levels in four variants, beside five human findings.

    Read `score`, `damage` and `finish_rate` together, since standing still scores 91,000.
    `attention_ratio.CLASS.VARIANT` is the share of an object's time in view with gaze near it. `orderings_matched`
    counts the findings that those show by any margin, which chance often gives. `orderings_clear` counts the findings
    whose Student's intervals over levels are above zero.
    """

    default_runs = 5
    metrics = METRICS
    baselines = {"random": "random", REFERENCE: f"{OmniscientPlay.__module__}:OmniscientPlay"}  # noqa: RUF012
    notes = (
        "Here the scenes that intervals resample are levels. The people's entry is the five findings of Tanner "
        "(2018), chapter 4, from another game that they played themselves. We do not have their gaze.",
        "A finding is shown when the mean attention ratios are in its order, however slightly, which chance often "
        "gives. It is clear when each difference's interval over levels is above zero. "
        f"Gaze attends to an object within {NEAR_PX:g} pixels of its middle.",
    )

    def __init__(self, options: SuiteOptions):
        for key in ("level", "variant"):
            if key in options.env_kwargs:
                raise InputError(f"the suite sets {key} itself; give your own levels with --data")
        found = _levels(options.data)
        levels = found[: options.limit]
        self.found = f"{len(levels)} of the {len(found)} levels found, each in {len(VARIANTS)} variants"
        self.stages = []
        for level in levels:
            for variant in VARIANTS:
                load_level(level).check(variant)
                name = f"{Path(level).stem} {variant}"
                self.stages.append(PlatformerStage(name, level, variant, options.env_kwargs))

    def conditions(self, agent: Agent) -> Conditions:
        return super().conditions(agent) | {"variant": "all"}

    def score(self, trials: Trials) -> Scores:
        return platformer_scores(trials.table)

    def human(self) -> Scores:
        return {"orderings_matched": Estimate(len(FINDINGS))}

    def sections(self, trials: TrialsByAgent, scores: ScoresByRow) -> list[Section]:
        from .figures import gaze_on_screen, ratios_by_class

        agents = {name: trials[name] for name in trials if name != REFERENCE}
        return [ratios_by_class(scores[REFERENCE], scores, agents), gaze_on_screen(agents)]


def _levels(data: Path | None) -> list[str]:
    if data is None:
        return [name for name in shipped_levels() if name != PRACTICE]
    paths = [data]
    if data.is_dir():
        paths = sorted(data.glob("*.[tT][xX][tT]"))
    if not paths:
        raise InputError(f"{data}: holds no levels; add some as .txt files")
    return [str(path.absolute()) for path in paths]

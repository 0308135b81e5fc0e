"""The `flicker` and `cb-database` suites."""

from collections.abc import Sequence

import numpy as np

from ....core import Agent, Array, InputError
from ....core.splits import parts_of
from ....flicker.region import ChangeRegion
from ....human.datasets import cb_database
from ....human.locations import data_folder
from ....scenes.files import FileScenes
from ....scenes.folder import cb_database_pairs, is_cb_database
from ....scenes.generated import GeneratedScenes
from ....scenes.namings import NAMINGS
from ....scenes.sources import find_pairs
from ...bootstrap import Estimate, Table, correlation, scene_means, split_half_ceiling
from ...engine.suite import (
    Conditions,
    Measures,
    Metric,
    Scores,
    ScoresByRow,
    Section,
    StimulusImage,
    Suite,
    SuiteOptions,
    Trials,
    TrialsByAgent,
    chosen_of,
    display_of,
)
from ...report.examples import example_scanpaths
from .scores import METRICS, check_can_report, flicker_scores, median_of, pair_stage, times_of

_GENERATED_PAIRS = 100
_GENERATOR_ARGUMENTS = ("clutter", "change_size", "split")
DIFFERENT_TASKS = (
    "With dwell_ms=0 a hit is scored as soon as gaze lands on the change, so there are no false alarms. Agents on "
    "ChangeBlindness see both images in every fixation. Both make the task easier than the people's."
)


class FlickerSuite(Suite):
    """Generated pairs, or your own, beside published human ranges.

    The keys are `hit_rate`, `false_alarm_rate`, `median_rt_s`, `first_saccade_hit_rate`, `fixation_ms` and `reward`.
    The people saw other scenes, so their figures only give a scale.
    """

    default_runs = 2
    metrics = METRICS
    notes: Sequence[str] = (
        "The people's figures are published ones for other scenes (Jagatap et al. 2021, 39 viewers on 20 pairs), "
        "and only give a scale. Under their hit rate is its range over viewers. They reported by holding gaze for 3 s.",
        DIFFERENT_TASKS,
    )
    _scenes: dict[int, str]
    """The scene of each stage, by its index. Stages that show the same scene are resampled together."""

    def __init__(self, options: SuiteOptions):
        if options.data is None:
            env_kwargs = {"split": "test", **options.env_kwargs}
            scenes = GeneratedScenes(**{key: env_kwargs.pop(key) for key in _GENERATOR_ARGUMENTS if key in env_kwargs})
            count = options.limit or _GENERATED_PAIRS
            self.stages = [pair_stage(f"{scenes.split}-{n}", scenes, n, env_kwargs) for n in range(count)]
            self.found = f"{count} generated pairs"
        elif str(options.data).startswith("photos:"):
            raise InputError(f"{options.data}: edited photos are for training; give --data a folder of pairs")
        else:
            pairs = find_pairs(options.data)
            if not pairs:
                raise InputError(f"{options.data}: holds no pairs; name the two images of each {NAMINGS}")
            self._take(pairs, options)
            self.found = f"{len(self.stages)} of the {len(pairs)} pairs found"
        self._scenes = dict(enumerate(stage.name for stage in self.stages))

    def _take(self, pairs: list, options: SuiteOptions) -> None:
        chosen = pairs[: options.limit]
        self.stages = [pair_stage(pair.name, FileScenes([pair]), 0, options.env_kwargs) for pair in chosen]

    def conditions(self, agent: Agent) -> Conditions:
        check_can_report(self.stages[0], agent)
        return super().conditions(agent)

    def score(self, trials: Trials) -> Scores:
        return flicker_scores(trials.table.rename(self._scenes))

    def human(self) -> Scores:
        # Published: 542 hits in 780 trials, and 45% to 90% for single viewers.
        return {"hit_rate": Estimate(542 / 780, viewer_range=(0.45, 0.90))}

    def sections(self, trials: TrialsByAgent, scores: ScoresByRow) -> list[Section]:
        from .figures import found_over_time

        return [found_over_time(trials), example_scanpaths(trials, self)]

    def backdrop(self, index: int, measures: Measures) -> StimulusImage:
        stage = self.stages[index]
        display = display_of(measures)
        pair = stage.arguments["scenes"].pair(stage.options["scene"], display.size)
        outlines = []
        if measures["has_change"]:
            outlines = ChangeRegion.of(pair.mask, display.pixels_per_degree).outlines()
        return StimulusImage(pair.a, outlines, is_display=True)


class CBDatabaseSuite(FlickerSuite):
    """Real pairs with people's reaction times.

    `r_log_rt` is the correlation over scenes between an agent's and people's log times. Each scene has a mirrored
    version, and the ceiling is `sqrt(2r / (1 + r))` of the r between those. We could not confirm the study's flicker
    timing, how its viewers reported a change, or how it treated misses.
    """

    default_runs = 5
    splits = ("dev", "test", "all")
    metrics = METRICS | {
        "median_rt_s": METRICS["median_rt_s"]._replace(is_like_peoples=False),
        "median_mean_rt_s": Metric(
            "Mean time (s)",
            "{:.1f}",
            "The median over pairs of the mean time on each, which is how the people's times are known. A trial with "
            "no hit counts as the time limit.",
        ),
        "r_log_rt": Metric(
            "r, log time",
            "{:.2f}",
            "Pearson's r over scenes between the agent's and the people's mean log time, with left and right versions "
            "averaged. The people's entry is the ceiling that their own consistency sets.",
        ),
    }
    notes = (
        "The data hold only people's mean time for each pair, so compare agents by the mean time. We could not "
        "confirm the study's flicker timing, how its viewers reported a change, or how it treated misses.",
        DIFFERENT_TASKS,
        cb_database.CREDIT,
    )

    def __init__(self, options: SuiteOptions):
        import pandas as pd

        folder = data_folder("cb-database", options.data).absolute()
        if not is_cb_database(folder):
            raise InputError(
                f"{folder}: no CB Database images in Images/; give the folder with Images, Masks and the xlsx"
            )
        times_s = cb_database.reaction_times_s(folder)
        complete, unpaired = cb_database_pairs(folder)
        pairs = [pair for pair in complete if pair.name in times_s]
        if not pairs:
            raise InputError(f"{folder}: no complete pair has a reaction time; download the data again")

        parts = parts_of(options.split or "all")
        chosen = [pair for pair in pairs if cb_database.part_of(pair.name) in parts]
        self.found = chosen_of(chosen, len(pairs), "complete pairs", options)
        left_out = [path.name for path in unpaired]
        left_out += [pair.name for pair in complete if pair.name not in times_s]
        if len(left_out) > 3:
            left_out[3:] = ["..."]
        if left_out:
            self.found += f" (no partner or no time: {', '.join(left_out)})"

        self._take(chosen, options)
        self._scenes = dict(enumerate(stage.name.partition("_")[0] for stage in self.stages))
        self._peoples_s = pd.Series([times_s[stage.name] for stage in self.stages])

    def score(self, trials: Trials) -> Scores:
        pair_means = scene_means(times_of(trials.table))
        return super().score(trials) | {
            "median_mean_rt_s": median_of(pair_means.rename(self._scenes)),
            "r_log_rt": correlation(*self._log_times(trials.table)),
        }

    def _log_times(self, table: Table) -> list[Array]:
        """The people's and an agent's mean log time on each scene. Both are NaN where the agent met no change."""
        agent = scene_means(np.log(times_of(table)))
        people = np.log(self._peoples_s).where(agent.notna())
        return [times.groupby(self._scenes).mean().to_numpy() for times in (people, agent)]

    def human(self) -> Scores:
        median = median_of(self._peoples_s.rename(self._scenes))
        versions = np.log(self._peoples_s).groupby(self._scenes)  # A scene has a left and a right one.
        left = versions.first().where(versions.size() == 2)
        ceiling = split_half_ceiling(left.to_numpy(), versions.last().to_numpy())
        return {"median_rt_s": median, "median_mean_rt_s": median, "r_log_rt": ceiling}

    def sections(self, trials: TrialsByAgent, scores: ScoresByRow) -> list[Section]:
        from .figures import time_against_people

        paired = {agent: self._log_times(trials[agent].table) for agent in trials}
        return [time_against_people(paired, scores), *super().sections(trials, scores)]

    def backdrop(self, index: int, measures: Measures) -> StimulusImage:
        image = super().backdrop(index, measures)
        return image._replace(peoples_time_s=self._peoples_s[index])

"""The `flicker` and `cb-database` suites."""

from collections.abc import Mapping, Sequence
from typing import Any

from ....core.errors import InputError
from ....core.splits import parts_of
from ....flicker.region import ChangeRegion
from ....human.datasets import cb_database
from ....human.locations import data_folder
from ....scenes.files import FileScenes, PairFiles
from ....scenes.folder import cb_database_pairs, is_cb_database
from ....scenes.generated import GeneratedScenes
from ....scenes.namings import NAMINGS
from ....scenes.sources import find_pairs
from ...bootstrap import Estimate, correlation
from ...engine.suite import Backdrop, Scores, Section, Suite, SuiteOptions, Trials, chosen_of, display_of
from ...report.examples import example_scanpaths
from .scores import MEDIAN_OF_MEANS, METRICS, R_LOG_RT, HumanTimes, TrialTable, median_of_pairs
from .stage import FlickerStage

_GENERATED_PAIRS = 100
_GENERATOR_ARGUMENTS = ("clutter", "change_size", "split")
DIFFERENT_TASKS = (
    "With dwell_ms=0 a hit is scored as soon as gaze lands on the change, so there are no false alarms. Agents on "
    "ChangeBlindness see both images in every fixation. Both make the task easier than the people's."
)


class FlickerSuite(Suite):
    """Generated pairs, or your own, beside published human ranges."""

    default_runs = 2
    metrics = METRICS
    stages: Sequence[FlickerStage]

    def __init__(self, options: SuiteOptions):
        if options.data is None:
            self.stages = _generated_stages(options)
            self.found = f"{len(self.stages)} generated pairs"
        elif str(options.data).startswith("photos:"):
            raise InputError(f"{options.data}: edited photos are for training; give --data a folder of pairs")
        else:
            pairs = find_pairs(options.data)
            if not pairs:
                raise InputError(f"{options.data}: holds no pairs; name the two images of each {NAMINGS}")
            self.stages = [_file_stage(pair, pair.name, options) for pair in pairs[: options.limit]]
            self.found = f"{len(self.stages)} of the {len(pairs)} pairs found"
        self.notes = [
            "The people's figures are published ones for other scenes (Jagatap et al. 2021, 39 viewers on 20 pairs), "
            "and only give a scale. Under their hit rate is its range over viewers. They reported by holding gaze "
            "for 3 s.",
            DIFFERENT_TASKS,
        ]

    def score(self, trials: Trials) -> Scores:
        return TrialTable(trials, self.stages).scores()

    def human(self) -> Scores:
        # Published: 542 hits in 780 trials, and 45% to 90% for single viewers.
        return {"hit_rate": Estimate(542 / 780, viewer_range=(0.45, 0.90))}

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from .figures import found_over_time

        tables = {agent: TrialTable(played, self.stages) for agent, played in trials.items()}
        return [found_over_time(tables), example_scanpaths(trials, self)]

    def backdrop(self, index: int, measures: Mapping[str, Any]) -> Backdrop:
        stage, display = self.stages[index], display_of(measures)
        pair = stage.source.pair(stage.index, display.size)
        outlines = ChangeRegion.of(pair.mask, display.pixels_per_degree).outlines() if measures["has_change"] else []
        return Backdrop(pair.a, outlines, is_display=True)


class CBDatabaseSuite(FlickerSuite):
    """Real pairs with people's reaction times."""

    default_runs = 5
    splits = ("dev", "test", "all")
    metrics = METRICS | {"median_rt_s": METRICS["median_rt_s"]._replace(is_like_peoples=False)}
    metrics |= {"median_mean_rt_s": MEDIAN_OF_MEANS, "r_log_rt": R_LOG_RT}

    def __init__(self, options: SuiteOptions):
        self._found_in = folder = data_folder("cb-database", options.data).absolute()
        if not is_cb_database(folder):
            raise InputError(
                f"{folder}: no CB Database images in Images/; give the folder with Images, Masks and the xlsx"
            )
        times_s = cb_database.reaction_times_s(folder)
        complete, unpaired = cb_database_pairs(folder)
        pairs = [pair for pair in complete if pair.name in times_s]
        if not pairs:
            raise InputError(f"{folder}: no complete pair has a reaction time; download the data again")
        chosen = [pair for pair in pairs if cb_database.part_of(pair.name) in parts_of(options.split or "all")]
        self.found = chosen_of(chosen, len(pairs), "complete pairs", options)
        self.stages = [_file_stage(pair, pair.name.partition("_")[0], options) for pair in chosen[: options.limit]]
        self.times = HumanTimes(times_s, self.stages)
        if left_out := [path.name for path in unpaired] + [pair.name for pair in complete if pair.name not in times_s]:
            self.found += f" (no partner or no time: {', '.join(left_out[:3])}{', ...' * (len(left_out) > 3)})"
        self.notes = [
            "The data hold only people's mean time for each pair, so compare agents by the mean time. We could not "
            "confirm the study's flicker timing, how its viewers reported a change, or how it treated misses.",
            DIFFERENT_TASKS,
            cb_database.CREDIT,
        ]

    def score(self, trials: Trials) -> Scores:
        table = TrialTable(trials, self.stages)
        return table.scores() | {
            "median_mean_rt_s": median_of_pairs(table.pair_means(), self.stages),
            "r_log_rt": correlation(*self.times.paired_with(table)),
        }

    def human(self) -> Scores:
        return self.times.scores()

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from .figures import time_against_people

        paired = {agent: self.times.paired_with(TrialTable(played, self.stages)) for agent, played in trials.items()}
        return [time_against_people(paired, scores), *super().sections(trials, scores)]

    def backdrop(self, index: int, measures: Mapping[str, Any]) -> Backdrop:
        return super().backdrop(index, measures)._replace(peoples_time_s=float(self.times.times_s[index]))


def _generated_stages(options: SuiteOptions) -> list[FlickerStage]:
    env_kwargs = {"split": "test", **options.env_kwargs}
    generator = {name: env_kwargs.pop(name) for name in _GENERATOR_ARGUMENTS if name in env_kwargs}
    source = GeneratedScenes(**generator)
    names = [f"{source.split}-{index}" for index in range(options.limit or _GENERATED_PAIRS)]
    return [FlickerStage(name, name, source, index, env_kwargs) for index, name in enumerate(names)]


def _file_stage(pair: PairFiles, scene: str, options: SuiteOptions) -> FlickerStage:
    return FlickerStage(pair.name, scene, FileScenes([pair]), 0, options.env_kwargs)

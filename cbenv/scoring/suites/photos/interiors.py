"""The `interiors` suite."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ....core.agent import Agent
from ....core.display import outline
from ....core.splits import DATA_SPLITS, is_chosen
from ....human import interiors
from ....human.locations import data_folder
from ....scenes.interiors import IMAGE_SIZE, IMAGES
from ....vision import read_image
from ...bootstrap import Estimate, bootstrap, correlation, pooled_mean, split_half_ceiling
from ...engine.suite import Metric, Scores, Section, SuiteOptions, Trials, chosen_of
from . import scores as gaze_scores
from .scores import Viewed
from .stage import SearchStage
from .suite import PhotoSuite

CURVE_SACCADES = 12
_SEARCH_BLUR_PX = 28.0


class InteriorsSuite(PhotoSuite):
    """Target search in photos, against 57 people."""

    default_runs = 8
    splits = DATA_SPLITS
    habit = "search"
    metrics = gaze_scores.METRICS | {
        "found_rate": Metric(
            "Found", "{:.0%}", "The share of trials in which an allowed saccade landed in the target's box."
        ),
        "flagged_found_rate": Metric(
            "By the source", "{:.0%}", "The share of people's trials that the data set itself flags as found."
        ),
        "found_auc": Metric("Found, AUC", "{:.2f}", "The mean of the curve of targets found, over saccades 1 to 12."),
        "r_difficulty": Metric(
            "r, difficulty", "{:.2f}", "Pearson's r over images with the share of people who found the target."
        ),
    }
    stages: Sequence[SearchStage]

    def __init__(self, options: SuiteOptions):
        super().__init__(options)
        self._folder = data_folder("interiors", options.data).absolute()
        data = interiors.load_interiors(self._folder)
        names = [name for name in data.targets if is_chosen(data.parts[name], options.split)]
        self.found, names = chosen_of(names, len(data.targets), "images", options), names[: options.limit]
        self._people = [
            [trial for trial in data.trials if trial.image == name and len(trial.scanpath)] for name in names
        ]
        size = IMAGE_SIZE
        self.stages = [
            SearchStage(
                name,
                self._folder / IMAGES / name,
                size,
                options.env_kwargs,
                data.targets[name],
                [(*t.start, t.allowed) for t in trials],
            )
            for name, trials in zip(names, self._people, strict=True)
        ]
        self.stimuli = [
            Viewed(size, _SEARCH_BLUR_PX, [t.subject for t in trials], [t.scanpath for t in trials])
            for trials in self._people
        ]
        task = (
            "Each run has one person's starting point and number of saccades. Agents on VisualSearch have the "
            "people's task. The others see no target, and find it only by chance. People and agents alike find "
            "a target by landing in its box."
        )
        self.notes = [task, gaze_scores.NOTE, interiors.CREDIT]

    def conditions(self, agent: Agent) -> dict[str, Any]:
        given = super().conditions(agent)
        return given | dict.fromkeys(given.keys() & {"max_saccades", "time_limit_ms"}, "set by each person's allowance")

    def score(self, trials: Trials) -> Scores:
        rows = (
            (index, played.measures["saccades_allowed"], played.measures["found_at_saccade"])
            for index, played in trials()
        )
        searches, people = Searches(rows, len(self.stages)), self._searches(0, 1)
        own = {"flagged_found_rate": Estimate(None), "r_difficulty": correlation(searches.rates, people.rates)}
        return super().score(trials) | searches.scores() | own

    def human(self) -> Scores:
        ceiling = split_half_ceiling(self._searches(0, 2).rates, self._searches(1, 2).rates)
        flagged = pooled_mean(*np.array([(sum(t.found for t in trials), len(trials)) for trials in self._people]).T)
        return (
            super().human() | self._searches(0, 1).scores() | {"flagged_found_rate": flagged, "r_difficulty": ceiling}
        )

    def references(self, progress: bool) -> dict[str, Scores]:
        deepgaze = [partial(_stored_map, self._folder / interiors.DEEPGAZE / stage.name) for stage in self.stages]
        return gaze_scores.reference_scores(
            self.stimuli, progress, **self._whole_photo_maps(), **{"DeepGaze II": deepgaze}
        )

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from .figures import found_by_saccade

        def curve(own: Scores) -> list[float | None]:
            return [own[f"found_by_saccade.{n}"].value for n in range(1, CURVE_SACCADES + 1)]

        curves = {agent: curve(scores[agent]) for agent in trials}
        return [found_by_saccade(curves, curve(self._searches(0, 1).scores())), *super().sections(trials, scores)]

    def led_paths(self, index: int) -> list[tuple[np.ndarray, dict[str, Any]]]:
        box = self.stages[index].box
        return [(trial.until_found(box), {"max_saccades": trial.allowed}) for trial in self._people[index]]

    def _searches(self, first: int, every: int) -> "Searches":
        rows = (
            (index, trial.allowed, self.stages[index].found_at(trial.scanpath, trial.allowed))
            for index, trials in enumerate(self._people)
            for trial in trials[first::every]
        )
        return Searches(rows, len(self.stages))

    def backdrop(self, index: int) -> tuple[np.ndarray, list[np.ndarray]]:
        return read_image(self.stages[index].path), [outline(self.stages[index].box)]


def _stored_map(path: Path) -> np.ndarray | None:
    return read_image(path)[..., 0] if path.is_file() else None


class Searches:
    """Counts by image and saccade, from rows of (image, saccades allowed, the saccade that found the target)."""

    def __init__(self, rows: Iterable[tuple[int, int, int | None]], images: int):
        saccades = np.arange(1, CURVE_SACCADES + 1)
        self._found, self._tried, ended = (
            np.zeros((images, CURVE_SACCADES)),
            np.zeros((images, CURVE_SACCADES)),
            np.zeros(images),
        )
        for image, allowed, found_at in rows:
            self._tried[image] += saccades <= allowed
            self._found[image] += (saccades <= allowed) & (saccades >= (found_at or np.inf))
            ended[image] += found_at is not None
        self._ended = ended
        self.rates = ended / np.maximum(self._tried[:, 0], 1)

    def scores(self) -> Scores:
        def area(chosen: np.ndarray) -> float:
            found, tried = self._found[chosen].sum(axis=0), self._tried[chosen].sum(axis=0)
            return float(np.mean(found[tried > 0] / tried[tried > 0]))

        curve = {
            f"found_by_saccade.{n + 1}": pooled_mean(self._found[:, n], self._tried[:, n])
            for n in range(CURVE_SACCADES)
        }
        rate = pooled_mean(self._ended, self._tried[:, 0])
        return {"found_rate": rate, "found_auc": bootstrap(area, len(self.rates)), **curve}

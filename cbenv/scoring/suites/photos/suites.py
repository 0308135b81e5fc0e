"""The `osie` and `interiors` suites."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import cv2
import numpy as np

from ....core.agent import Agent
from ....core.display import outline
from ....core.errors import InputError
from ....human import interiors, osie
from ....human.locations import data_folder
from ....scenes.interiors import IMAGE_SIZE, IMAGES
from ....vision import read_image
from ....vision.saliency import CheckedModel, saliency_model
from ...bootstrap import bootstrap, correlation, pooled_mean, split_half_ceiling
from ...engine.suite import Metric, Scores, Section, Suite, SuiteOptions, Trials
from . import scores as gaze_scores
from .scores import Viewed
from .stage import PhotoStage, SearchStage

CURVE_SACCADES = 12
_SEARCH_BLUR_PX = 28.0


class OSIESuite(Suite):
    """Free viewing of photos, against 15 people."""

    default_runs = 5
    metrics = gaze_scores.METRICS
    headline_conditions = ("step_ms", "retina_size", "retina_noise")
    stages: Sequence[PhotoStage]
    scores_saliency = True

    def __init__(self, options: SuiteOptions):
        viewers = osie.load_osie(data_folder("osie", options.data).absolute())
        paths = self._scored(
            [path for path in viewers if options.fitting or path.name not in osie.FITTING_IMAGES], len(viewers), options
        )
        env_kwargs = {"time_limit_ms": osie.VIEWING_MS, **options.env_kwargs}
        self.stages = [PhotoStage(path.name, path, osie.IMAGE_SIZE, env_kwargs) for path in paths]
        self.stimuli = [
            Viewed(osie.IMAGE_SIZE, osie.BLUR_PX, [str(n + 1) for n in range(len(viewers[path]))], viewers[path])
            for path in paths
        ]
        task = "People viewed each photo freely. Agents see it as a flicker pair with no change, which is another task."
        self.notes = [task, gaze_scores.NOTE, osie.CREDIT]

    def _scored(self, eligible: list[Any], present: int, options: SuiteOptions) -> list[Any]:
        if not eligible:
            raise InputError(
                f"none of the {present} images found is outside the fitting subset; add some, or pass --fitting"
            )
        self._models = {"Itti-Koch": saliency_model("itti_koch")}
        self._models |= {f"{name} map": saliency_model(name) for name in options.saliency}
        chosen = eligible[: options.limit]
        self.found = (
            f"{len(chosen)} of the {present} images found ({present - len(eligible)} left out as the fitting subset)"
        )
        return chosen

    def score(self, trials: Trials) -> Scores:
        return gaze_scores.agent_scores(trials, self.stimuli)

    def human(self) -> Scores:
        return gaze_scores.human_scores(self.stimuli)

    def references(self, progress: bool) -> dict[str, Scores]:
        return gaze_scores.reference_scores(self.stimuli, progress, **self._whole_photo_maps())

    def _whole_photo_maps(self) -> dict[str, Callable[[int], np.ndarray]]:
        """With no retina. A map that is not already a density of fixations is blurred as people's fixations are."""

        def whole_photo(model: CheckedModel, index: int) -> np.ndarray:
            values = model(read_image(self.stages[index].path))
            is_density = getattr(model.model, "is_density", False)
            return values if is_density else cv2.GaussianBlur(values, (0, 0), self.stimuli[index].blur_px)

        return {name: partial(whole_photo, model) for name, model in self._models.items()}

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from .figures import beside_people

        return [beside_people(trials, self.stages, self.stimuli, self._backdrop)]

    def _backdrop(self, index: int) -> tuple[np.ndarray, list[np.ndarray]]:
        return read_image(self.stages[index].path), []


class InteriorsSuite(OSIESuite):
    """Target search in photos, against 57 people."""

    default_runs = 8
    metrics = gaze_scores.METRICS | {
        "found_auc": Metric("Found", "{:.2f}", "The mean of the curve of targets found, over saccades 1 to 12."),
        "r_difficulty": Metric(
            "r, difficulty", "{:.2f}", "Pearson's r over images with the share of people who found the target."
        ),
    }
    stages: Sequence[SearchStage]

    def __init__(self, options: SuiteOptions):
        self._folder = data_folder("interiors", options.data).absolute()
        data = interiors.load_interiors(self._folder)
        names = self._scored(
            [name for name in data.targets if options.fitting or name not in data.fitting_images],
            len(data.targets),
            options,
        )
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
            "Each run has one person's starting point and number of saccades. Agents on cbenv/VisualSearch have the "
            "people's task. The others see no target, and find it only by chance."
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
        return super().score(trials) | searches.scores() | {"r_difficulty": correlation(searches.rates, people.rates)}

    def human(self) -> Scores:
        ceiling = split_half_ceiling(self._searches(0, 2).rates, self._searches(1, 2).rates)
        return super().human() | self._searches(0, 1).scores() | {"r_difficulty": ceiling}

    def references(self, progress: bool) -> dict[str, Scores]:
        def deepgaze(index: int) -> np.ndarray | None:
            path = self._folder / interiors.DEEPGAZE / self.stages[index].name
            return read_image(path)[..., 0] if path.is_file() else None

        return gaze_scores.reference_scores(
            self.stimuli, progress, **self._whole_photo_maps(), **{"DeepGaze II": deepgaze}
        )

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from .figures import found_by_saccade

        def curve(own: Scores) -> list[float | None]:
            return [own[f"found_by_saccade.{n}"].value for n in range(1, CURVE_SACCADES + 1)]

        curves = {agent: curve(scores[agent]) for agent in trials}
        return [found_by_saccade(curves, curve(self._searches(0, 1).scores())), *super().sections(trials, scores)]

    def _searches(self, first: int, every: int) -> "Searches":
        rows = (
            (index, trial.allowed, max(len(trial.scanpath) - 1, 1) if trial.found else None)
            for index, trials in enumerate(self._people)
            for trial in trials[first::every]
        )
        return Searches(rows, len(self.stages))

    def _backdrop(self, index: int) -> tuple[np.ndarray, list[np.ndarray]]:
        return read_image(self.stages[index].path), [outline(self.stages[index].box)]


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
        self.rates = ended / np.maximum(self._tried[:, 0], 1)

    def scores(self) -> Scores:
        def area(chosen: np.ndarray) -> float:
            found, tried = self._found[chosen].sum(axis=0), self._tried[chosen].sum(axis=0)
            return float(np.mean(found[tried > 0] / tried[tried > 0]))

        curve = {
            f"found_by_saccade.{n + 1}": pooled_mean(self._found[:, n], self._tried[:, n])
            for n in range(CURVE_SACCADES)
        }
        return {"found_auc": bootstrap(area, len(self.rates)), **curve}

"""What the suites of photos share."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import cv2
import numpy as np

from ....vision import read_image
from ....vision.images import scale_to_fit
from ....vision.saliency import CheckedModel, saliency_model
from ...engine.suite import Scores, Section, Suite, SuiteOptions, Trials
from . import scores as gaze_scores
from .scores import Viewed
from .stage import PhotoStage

_LARGEST_PHOTO = (1024, 1024)
"""A larger one is scaled down for a saliency model."""


class PhotoSuite(Suite):
    """A subclass sets `stages` and `stimuli`."""

    default_runs = 5
    metrics = gaze_scores.METRICS
    scores_saliency = True
    habit = "viewing"
    """Which of the `history` models fits the task."""
    stages: Sequence[PhotoStage]
    stimuli: Sequence[Viewed]

    def __init__(self, options: SuiteOptions):
        self._models = {"Itti-Koch": saliency_model("itti_koch")}
        self._models |= {f"{name} map": saliency_model(name) for name in options.saliency}

    def score(self, trials: Trials) -> Scores:
        return gaze_scores.agent_scores(trials, self.stimuli)

    def human(self) -> Scores:
        return gaze_scores.human_scores(self.stimuli)

    def references(self, progress: bool) -> dict[str, Scores]:
        return gaze_scores.reference_scores(self.stimuli, progress, **self._whole_photo_maps())

    def _whole_photo_maps(self) -> dict[str, Callable[[int], np.ndarray]]:
        """With no retina. A map that is not already a density of fixations is blurred as people's fixations are."""

        def whole_photo(model: CheckedModel, index: int) -> np.ndarray:
            stage = self.stages[index]
            photo = read_image(stage.path)
            values = model(scale_to_fit(photo, _LARGEST_PHOTO) if max(stage.size) > max(_LARGEST_PHOTO) else photo)
            blur_px = self.stimuli[index].blur_px * values.shape[1] / stage.size[0]
            is_density = getattr(model.model, "is_density", False)
            return values if is_density else cv2.GaussianBlur(values, (0, 0), blur_px)

        return {name: partial(whole_photo, model) for name, model in self._models.items()}

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from .figures import beside_people

        return [beside_people(trials, self.stages, self.stimuli, self.backdrop)]

    def backdrop(self, index: int) -> tuple[np.ndarray, list[np.ndarray]]:
        return read_image(self.stages[index].path), []

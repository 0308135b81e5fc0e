"""What the suites of photos share."""

from collections.abc import Mapping, Sequence

import numpy as np

from ....vision import read_image
from ...engine.suite import Scores, Section, Suite, SuiteOptions, Trials
from . import scores as gaze_scores
from .scores import MapMaker, Viewed
from .stage import PhotoStage
from .whole_photos import WholePhotoMaps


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
        self._saliency = WholePhotoMaps(options.saliency)

    def score(self, trials: Trials) -> Scores:
        return gaze_scores.agent_scores(trials, self.stimuli)

    def human(self) -> Scores:
        return gaze_scores.human_scores(self.stimuli)

    def references(self, progress: bool) -> dict[str, Scores]:
        return gaze_scores.reference_scores(self.stimuli, progress, **self._whole_photo_maps())

    def _whole_photo_maps(self) -> dict[str, list[MapMaker]]:
        return self._saliency.on([stage.path for stage in self.stages], self.stimuli)

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from .figures import beside_people

        return [beside_people(trials, self.stages, self.stimuli, self.backdrop)]

    def backdrop(self, index: int) -> tuple[np.ndarray, list[np.ndarray]]:
        return read_image(self.stages[index].path), []

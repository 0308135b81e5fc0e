"""What the suites of data sets share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....core import arguments
from ....core.display import Display, outline
from ....core.errors import InputError
from ....human.dataset import Dataset, gaze_digest
from ....vision import read_image
from ....vision.images import Placement
from ...engine.suite import Backdrop, Scores, Section, Suite, SuiteOptions, Trials, chosen_of
from ...metrics import on_image
from ...report.examples import example_scanpaths
from . import scores as gaze_scores
from .scores import Viewed
from .whole_photos import WholePhotoMaps

_MOST_OFF_IMAGE = 0.5


class DatasetSuite(Suite):
    """Agents' maps and scanpaths against people's. There is a subclass for each task, which sets `stages`."""

    default_runs = 5
    metrics = gaze_scores.METRICS
    scores_saliency = True
    habit = "search"
    """Which of the `history` models fits the task."""
    _reserved = frozenset[str]()
    """The arguments of the environment that its stages set."""

    def __init__(self, options: SuiteOptions, dataset: Dataset):
        if reserved := self._reserved & set(options.env_kwargs):
            raise InputError(
                f"this suite sets {min(reserved)} itself, to match the people's task; leave it out of --set"
            )
        self.reads_gaze = dataset.reads_gaze
        chosen, present = dataset.chosen(options.split or "held-out"), len(dataset.everything)
        self.chosen, self._found_in = chosen[: options.limit], vars(dataset).get("folder")  # It may have none.
        things = "pairs" if chosen[0].changed else "images" if dataset.has_splits else "photos"
        self.found = f"{len(self.chosen)} of the {present} {things} found ({len(chosen)} have people's gaze)"
        self.found = chosen_of(chosen, present, things, options) if dataset.has_splits else self.found
        self.people_fingerprint = gaze_digest(self.chosen)
        degree_px = options.env_kwargs.get("pixels_per_degree", Display.pixels_per_degree)
        display_size = arguments.size("display_size", options.env_kwargs.get("display_size", Display.size))
        self.viewed = [
            Viewed(
                own.size,
                dataset.blur_px or degree_px / Placement.of(own.size, display_size).scale,
                [trial.subject for trial in own.trials],
                [trial.scanpath for trial in own.trials],
            )
            for own in self.chosen
        ]
        self._maps = WholePhotoMaps(options.saliency).on(self.chosen, self.viewed)
        self.notes = [*dataset.notes, *self._off_image(dataset), gaze_scores.NOTE, *filter(None, [dataset.credit])]

    def score(self, trials: Trials) -> Scores:
        return gaze_scores.agent_scores(trials, self.viewed)

    def human(self) -> Scores:
        return gaze_scores.human_scores(self.viewed)

    def references(self, progress: bool) -> dict[str, Scores]:
        return gaze_scores.reference_scores(self.viewed, progress, **self._maps)

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from .figures import saccades_and_fixations

        return [saccades_and_fixations(trials, self.viewed), example_scanpaths(trials, self)]

    def backdrop(self, index: int, measures: Mapping[str, Any]) -> Backdrop:
        stimulus = self.chosen[index]
        people = [(trial.subject, trial.scanpath) for trial in stimulus.trials]
        return Backdrop(read_image(stimulus.image), [outline(stimulus.target)] if stimulus.target else [], people)

    def forced_paths(self, index: int) -> Sequence[tuple[np.ndarray, dict]]:
        """For teacher forcing: each person's fixations, and any options of their trial."""
        return [(path.xy, {}) for path in self.viewed[index].scanpaths]

    def _off_image(self, dataset: Dataset) -> list[str]:
        off = sum(on_image(path.xy, viewed.size)[1] for viewed in self.viewed for path in viewed.scanpaths)
        total = sum(len(path) for viewed in self.viewed for path in viewed.scanpaths)
        if off > _MOST_OFF_IMAGE * total:
            remedy = "put them in the photos' pixels" + " with --offset or --scale" * dataset.reads_gaze
            raise InputError(f"{dataset.name}: {off} of the {total} fixations lie off their photos; {remedy}")
        return [f"Fixations that lie off their photo, left out: {off} of {total}."] if off else []

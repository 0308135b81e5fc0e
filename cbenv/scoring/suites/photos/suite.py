"""The base of the suites that score agents against a data set of people's scanpaths, and that of free viewing."""

from collections.abc import Sequence

import numpy as np

from ....core import Agent, Display, InputError, arguments
from ....core.display import outline
from ....human.dataset import Dataset, Stimulus, gaze_digest
from ....vision.images import Placement, read_image
from ...engine.suite import (
    Measures,
    Scores,
    ScoresByRow,
    Section,
    Stage,
    StimulusImage,
    Suite,
    SuiteOptions,
    Trials,
    TrialsByAgent,
    chosen_of,
)
from ...metrics import on_image
from ...report.examples import example_scanpaths
from .scores import METRICS, NOTE, Viewed, agent_scores, human_scores, map_makers, reference_scores
from .stage import photo_stage

_USUAL_VIEWING_MS = 3000
_SHORTEST_VIEWING_MS = 1000
"""Any less, and an agent with steps of 500 ms would make no saccade."""
_TASKS = "People viewed each photo freely. An agent on a flicker task sees it as a pair with no change."
_TIMING = (
    "An agent sees each photo for the median time that people did, or for 3 s if their trials have no times. The rules "
    "give the first photo's."
)


class DatasetSuite(Suite):
    """Agents' maps and scanpaths against people's. There is a subclass for each task, which sets `stages`."""

    default_runs = 5
    metrics = METRICS
    scores_saliency = True
    stages: list[Stage]
    habit = "search"
    """Which of the `history` models fits the task."""
    ends_at_target = False
    """Whether teacher forcing ends a person's scanpath where it lands on the target."""
    _reserved: Sequence[str] = ()
    """The arguments of the environment that its stages set."""

    def __init__(self, options: SuiteOptions, dataset: Dataset):
        settings = options.env_kwargs
        for name in self._reserved:
            if name in settings:
                raise InputError(f"this suite sets {name} itself, to match the people's task; leave it out of --set")

        in_split = dataset.chosen(options.split or "held-out")
        self.chosen = in_split[: options.limit]
        present = len(dataset.everything)
        things = "images" if dataset.has_splits else "photos"
        if in_split[0].changed:
            things = "pairs"
        if dataset.has_splits:
            self.found = chosen_of(in_split, present, things, options)
        else:
            self.found = f"{len(self.chosen)} of the {present} {things} found ({len(in_split)} have people's gaze)"

        self.reads_gaze = dataset.reads_gaze
        self.people_fingerprint = gaze_digest(self.chosen)

        degree_px = settings.get("pixels_per_degree", Display.pixels_per_degree)
        display = arguments.size("display_size", settings.get("display_size", Display.size))
        self.viewed = []
        for photo in self.chosen:
            blur_px = dataset.blur_px or degree_px / Placement.of(photo.size, display).scale
            subjects = [trial.subject for trial in photo.trials]
            scanpaths = [trial.scanpath for trial in photo.trials]
            self.viewed.append(Viewed(photo.size, blur_px, subjects, scanpaths))
        self._map_makers = map_makers(self.chosen, options.saliency)

        self.notes = [*self.notes, *dataset.notes, *self._off_image_notes(dataset), NOTE]
        if dataset.credit:
            self.notes.append(dataset.credit)

    def score(self, trials: Trials) -> Scores:
        return agent_scores(trials, self.viewed)

    def human(self) -> Scores:
        return human_scores(self.viewed)

    def references(self, progress: bool) -> dict[str, Scores]:
        return reference_scores(self.viewed, self._map_makers, progress)

    def sections(self, trials: TrialsByAgent, scores: ScoresByRow) -> list[Section]:
        from .figures import saccades_and_fixations

        return [saccades_and_fixations(trials, self.viewed), example_scanpaths(trials, self)]

    def backdrop(self, index: int, measures: Measures) -> StimulusImage:
        photo = self.chosen[index]
        targets = [outline(photo.target)] if photo.target else []
        people = [(trial.subject, trial.scanpath) for trial in photo.trials]
        return StimulusImage(read_image(photo.image), targets, people)

    @staticmethod
    def forced_stage(stage: Stage, agent: Agent, limit_ms: float) -> Stage:
        """Fit a stage for teacher forcing. It must last as long as a person's scanpath may."""
        return stage.with_arguments(time_limit_ms=limit_ms)

    def _off_image_notes(self, dataset: Dataset) -> list[str]:
        """Note any fixations that lie off their photos, and refuse the data if most do."""
        off = total = 0
        for viewed in self.viewed:
            for path in viewed.scanpaths:
                off += on_image(path.xy, viewed.size)[1]
                total += len(path)
        if off > total / 2:
            remedy = "put them in the photos' pixels"
            if dataset.reads_gaze:
                remedy += " with --offset or --scale"
            raise InputError(f"{dataset.name}: {off} of the {total} fixations lie off their photos; {remedy}")
        return [f"Fixations that lie off their photo, left out: {off} of {total}."] if off else []


class ViewingSuite(DatasetSuite):
    """An agent looks at each photo for as long as people did."""

    habit = "viewing"
    _reserved = ("dwell_ms", "report")

    def __init__(self, options: SuiteOptions, dataset: Dataset):
        self.notes = [_TASKS] if dataset.viewing_ms else [_TASKS, _TIMING]
        super().__init__(options, dataset)
        usual_task = dataset._usual_task or dataset.env_id
        self.stages = []
        for photo in self.chosen:
            limit_ms = dataset.viewing_ms or _viewing_ms(photo)
            arguments = {"time_limit_ms": limit_ms, **options.env_kwargs}
            self.stages.append(photo_stage(photo, arguments, usual_task))


def _viewing_ms(photo: Stimulus) -> float:
    """Return the median time for which people saw a photo."""
    ends_ms = []
    for trial in photo.trials:
        path = trial.scanpath
        end_ms = path.start_ms[-1] + np.fmax(path.duration_ms[-1], 0)
        if end_ms > 0:
            ends_ms.append(end_ms)
    if not ends_ms:
        return _USUAL_VIEWING_MS
    return max(float(np.median(ends_ms)), _SHORTEST_VIEWING_MS)

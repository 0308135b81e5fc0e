"""The base of the suites that score agents against a data set of people's scanpaths."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import gymnasium as gym

from ....core import Agent, Array, Display, InputError, arguments
from ....core.display import outline
from ....human.dataset import Dataset, gaze_digest
from ....vision.images import Placement, read_image
from ...engine.suite import Scores, Section, Stage, StimulusImage, Suite, SuiteOptions, Trials, chosen_of
from ...metrics import on_image
from ...report.examples import example_scanpaths
from .scores import METRICS, NOTE, Viewed, agent_scores, human_scores, reference_scores
from .whole_photos import map_makers


class DatasetSuite(Suite):
    """Agents' maps and scanpaths against people's. There is a subclass for each task, which sets `stages`."""

    default_runs = 5
    metrics = METRICS
    scores_saliency = True
    stages: list[Stage]
    notes: list[str]
    habit = "search"
    """Which of the `history` models fits the task."""
    _reserved: Sequence[str] = ()
    """The arguments of the environment that its stages set."""

    def __init__(self, options: SuiteOptions, dataset: Dataset):
        settings = options.env_kwargs
        for name in self._reserved:
            if name in settings:
                raise InputError(f"this suite sets {name} itself, to match the people's task; leave it out of --set")

        in_split = dataset.chosen(options.split or "held-out")
        self.chosen = in_split[: options.limit]
        self.found = _found(in_split, dataset, options)
        self._found_in = vars(dataset).get("folder")  # It may have none.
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

        self.notes = [*dataset.notes, *self._off_image_notes(dataset), NOTE]
        if dataset.credit:
            self.notes.append(dataset.credit)

    def score(self, trials: Trials) -> Scores:
        return agent_scores(trials, self.viewed)

    def human(self) -> Scores:
        return human_scores(self.viewed)

    def references(self, progress: bool) -> dict[str, Scores]:
        return reference_scores(self.viewed, self._map_makers, progress)

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from .figures import saccades_and_fixations

        return [saccades_and_fixations(trials, self.viewed), example_scanpaths(trials, self)]

    def backdrop(self, index: int, measures: Mapping[str, Any]) -> StimulusImage:
        photo = self.chosen[index]
        targets = [outline(photo.target)] if photo.target else []
        people = [(trial.subject, trial.scanpath) for trial in photo.trials]
        return StimulusImage(read_image(photo.image), targets, people)

    def forced_paths(self, index: int) -> list[tuple[Array, dict]]:
        """Return each person's fixations and any options of their trial, for teacher forcing."""
        return [(path.xy, {}) for path in self.viewed[index].scanpaths]

    @staticmethod
    def forced_env(stage: Stage, agent: Agent, limit_ms: float) -> gym.Env:
        """Make a stage's environment for teacher forcing. It must last as long as a person's scanpath may."""
        longer = dict(stage.arguments, time_limit_ms=limit_ms)
        return replace(stage, arguments=longer).make_env(agent)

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


def _found(in_split: list, dataset: Dataset, options: SuiteOptions) -> str:
    """Say how many stimuli are scored, of those that are present."""
    present = len(dataset.everything)
    things = "images" if dataset.has_splits else "photos"
    if in_split[0].changed:
        things = "pairs"
    if dataset.has_splits:
        return chosen_of(in_split, present, things, options)
    return f"{len(in_split[: options.limit])} of the {present} {things} found ({len(in_split)} have people's gaze)"

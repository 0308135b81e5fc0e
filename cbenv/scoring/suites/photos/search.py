"""The suite of a data set of searches."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ....core import Agent, Array, Box, Display, Scanpath, arguments
from ....human.dataset import Dataset, Stimulus
from ....playing.rollout import Rollout
from ....task.registry import VISUAL_SEARCH
from ....vision.images import Placement
from ...bootstrap import Column, Estimate, Table, bootstrap, mean_of, pooled_mean, sums
from ...engine.results import PEOPLE
from ...engine.suite import (
    Conditions,
    Measures,
    Metric,
    Played,
    Scores,
    ScoresByRow,
    Section,
    Stage,
    SuiteOptions,
    Trials,
    TrialsByAgent,
    table_of,
    task_of,
)
from .scores import ceiling_over_scenes, correlation_over_scenes
from .stage import photo_stage, play_on_image, show_photo
from .suite import DatasetSuite

_CURVE_SACCADES = 12
_CURVE_KEYS = {n: f"found_by_saccade.{n}" for n in range(1, _CURVE_SACCADES + 1)}
_LONGEST_FIXATION_MS = 1000
_METRICS = {
    "found_rate": Metric(
        "Found",
        "{:.0%}",
        "The share of trials in which an allowed saccade landed in the target's box.",
    ),
    "flagged_found_rate": Metric(
        "By the source",
        "{:.0%}",
        "The share of people's trials that the data set itself flags as found.",
    ),
    "found_auc": Metric("Found, AUC", "{:.2f}", "The mean of the curve of targets found, over saccades 1 to 12."),
    "r_difficulty": Metric(
        "r, difficulty",
        "{:.2f}",
        "Pearson's r over images with the share of people who found the target.",
    ),
}


class SearchSuite(DatasetSuite):
    """Each run of an agent takes one person's starting point and allowance of saccades."""

    default_runs = 8
    metrics = DatasetSuite.metrics | _METRICS
    notes = (
        "Each run has one person's starting point and number of saccades. Agents on VisualSearch have the people's "
        "task. The others see no target, and find it only by chance. People and agents alike find a target by landing "
        "in its box.",
    )
    ends_at_target = True
    _reserved = ("dwell_ms", "max_saccades", "report")

    def __init__(self, options: SuiteOptions, dataset: Dataset):
        super().__init__(options, dataset)
        self.stages = [_search_stage(photo, options.env_kwargs) for photo in self.chosen]

    def conditions(self, agent: Agent) -> Conditions:
        conditions = super().conditions(agent)
        for name in conditions.keys() & {"max_saccades", "time_limit_ms"}:
            conditions[name] = "set by each person's allowance"
        return conditions

    def score(self, trials: Trials) -> Scores:
        scores = super().score(trials) | search_scores(trials.table)
        scores["flagged_found_rate"] = Estimate(None)
        scores["r_difficulty"] = correlation_over_scenes(_found(trials.table), _found(self._people))
        return scores

    def human(self) -> Scores:
        people = self._people
        scores = super().human() | search_scores(people)
        scores["flagged_found_rate"] = mean_of(people.flagged)
        scores["r_difficulty"] = ceiling_over_scenes(_found(people), people.half)
        return scores

    def sections(self, trials: TrialsByAgent, scores: ScoresByRow) -> list[Section]:
        from ...report.curves import Curve, curves

        plot = Curve(_CURVE_KEYS, "Saccades", "Targets found", is_share=True)
        picture = curves([plot], {**scores, PEOPLE: search_scores(self._people)})
        text = "At each saccade, the share found among the trials that allowed so many. Bars are 95% intervals."
        found = Section("How soon does it find the target?", text, [[picture]])
        return [found, *super().sections(trials, scores)]

    @staticmethod
    def forced_stage(stage: Stage, agent: Agent, limit_ms: float) -> Stage:
        if task_of(agent, *stage.task) == VISUAL_SEARCH:  # type: ignore[misc]
            return stage.with_arguments(max_saccades=_CURVE_SACCADES)
        return stage.with_arguments(time_limit_ms=limit_ms)

    @cached_property
    def _people(self) -> Table:
        """The people's trials, measured as an agent's are."""
        rows = []
        for index, photo in enumerate(self.chosen):
            for number, trial in enumerate(photo.trials):
                row = _measures(trial.scanpath, photo.target, trial.max_saccades)
                row.update(flagged=trial.found, half=number % 2)
                rows.append((index, row))
        return table_of(rows)


def search_scores(trials: Table) -> Scores:
    """Score how often and how soon the target was found. Each saccade counts only the trials that allowed it."""
    found_at = trials.found_at_saccade.astype(float)
    curve = {}
    for saccade, key in _CURVE_KEYS.items():
        curve[key] = sums(found_at <= saccade, where=trials.saccades_allowed >= saccade)
    counts = np.array(list(curve.values())).T  # By (image, found or tried, saccade).

    def area(images: Array) -> float:
        found, tried = counts[images].sum(axis=0)
        return np.mean(found[tried > 0] / tried[tried > 0])

    return {
        "found_rate": mean_of(_found(trials)),
        "found_auc": bootstrap(area, len(counts)),
        **{key: pooled_mean(*curve[key]) for key in curve},
    }


def _found(trials: Table) -> Column:
    """Return 1 for each trial that found the target, 0 for one that did not, and NaN for one with no saccade to try."""
    is_found = trials.found_at_saccade.notna()
    return is_found.astype(float).where(trials.saccades_allowed > 0)


def _search_stage(photo: Stimulus, settings: Mapping[str, Any]) -> Stage:
    last_pixel = np.subtract(photo.size, 1)
    starts = []
    for trial in photo.trials:
        x, y = trial.scanpath.xy[0].clip(0, last_pixel).tolist()
        starts.append((x, y, trial.max_saccades))
    stage = photo_stage(photo, settings, VISUAL_SEARCH, box=photo.target, starts=starts)
    # The stage is sent to other processes, and they need none of the people's scanpaths.
    return replace(stage, adapt=partial(_as_one_person, replace(photo, trials=()), starts))


def _as_one_person(
    photo: Stimulus,
    starts: list,
    stage: Stage,
    agent: Agent,
    seed: int,
) -> Stage:
    """Give a run one person's start and allowance. An agent on another task sees no target, and just looks."""
    *start, allowed = starts[seed % len(starts)]
    if task_of(agent, *stage.task) == VISUAL_SEARCH:  # type: ignore[misc]
        settings = {"max_saccades": allowed, **stage.arguments, "scenes": [(photo.image, photo.target)]}
    else:
        stage = show_photo(photo.image, stage, agent, seed)
        settings = {"time_limit_ms": (allowed + 1) * _LONGEST_FIXATION_MS, **stage.arguments}

    display = {**agent.env_kwargs, **settings}.get("display_size", Display.size)
    placement = Placement.of(photo.size, arguments.size("display_size", display))
    return replace(
        stage,
        arguments=settings,
        options={"start": placement.to_display(np.array(start))},
        measure=partial(_measure, photo, allowed),
    )


def _measure(photo: Stimulus, allowed: int, steps: Rollout) -> Played:
    _, scanpath, priority = play_on_image(photo.size, steps)
    measures = _measures(scanpath, photo.target, allowed)
    saccades = measures["found_at_saccade"] or allowed
    return Played(measures, scanpath.part(0, saccades + 1), priority)


def _measures(scanpath: Scanpath, target: Box | None, allowed: int) -> Measures:
    """Apply the environment's rule to anyone: the first allowed saccade that lands in the box finds the target."""
    assert target
    landings = scanpath.xy[1 : allowed + 1]
    is_inside = (landings >= target[:2]) & (landings < target[2:])
    hits = np.flatnonzero(is_inside.all(axis=1)).tolist()
    return {
        "saccades_allowed": allowed,
        "found_at_saccade": hits[0] + 1 if hits else None,
    }

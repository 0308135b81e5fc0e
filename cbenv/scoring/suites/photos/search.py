"""The suite of a data set of searches."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import gymnasium as gym
import numpy as np

from ....core import Agent, Array, Box, Display, Scanpath, arguments
from ....human.dataset import Dataset, Stimulus
from ....playing.rollout import Rollout
from ....task.registry import VISUAL_SEARCH
from ....vision.images import Placement
from ...bootstrap import Estimate, Table, bootstrap, correlation, mean_of, pooled_mean, split_half_ceiling, sums
from ...engine.suite import Metric, Played, Scores, Section, Stage, SuiteOptions, Trials, table_of, task_of
from .stage import photo_stage, play_on_image, show_photo
from .suite import DatasetSuite

CURVE_SACCADES = 12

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
_TASKS = (
    "Each run has one person's starting point and number of saccades. Agents on VisualSearch have the people's task. "
    "The others see no target, and find it only by chance. People and agents alike find a target by landing in its box."
)


class SearchSuite(DatasetSuite):
    """Each run of an agent takes one person's starting point and allowance of saccades."""

    default_runs = 8
    metrics = DatasetSuite.metrics | _METRICS
    _reserved = ("dwell_ms", "max_saccades", "report")

    def __init__(self, options: SuiteOptions, dataset: Dataset):
        super().__init__(options, dataset)
        self.notes.insert(0, _TASKS)
        self.stages = [_search_stage(photo, options.env_kwargs) for photo in self.chosen]

    def conditions(self, agent: Agent) -> dict[str, Any]:
        conditions = super().conditions(agent)
        for name in conditions.keys() & {"max_saccades", "time_limit_ms"}:
            conditions[name] = "set by each person's allowance"
        return conditions

    def score(self, trials: Trials) -> Scores:
        scores = super().score(trials) | search_scores(trials.table)
        scores["flagged_found_rate"] = Estimate(None)
        scores["r_difficulty"] = correlation(_found_rates(trials.table), _found_rates(self._people))
        return scores

    def human(self) -> Scores:
        people = self._people
        scores = super().human() | search_scores(people)
        scores["flagged_found_rate"] = mean_of(people["flagged"])
        halves = [_found_rates(people, where=people["half"] == half) for half in (0, 1)]
        scores["r_difficulty"] = split_half_ceiling(*halves)
        return scores

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from .figures import found_by_saccade

        agents = {agent: scores[agent] for agent in trials}
        curves = found_by_saccade(agents, search_scores(self._people), CURVE_SACCADES)
        return [curves, *super().sections(trials, scores)]

    def forced_paths(self, index: int) -> list[tuple[Array, dict]]:
        photo = self.chosen[index]
        return [(trial.until(photo.target), {"max_saccades": trial.max_saccades}) for trial in photo.trials]

    @staticmethod
    def forced_env(stage: Stage, agent: Agent, limit_ms: float) -> gym.Env:
        if task_of(agent, *stage.task) != VISUAL_SEARCH:  # type: ignore[misc]
            return DatasetSuite.forced_env(stage, agent, limit_ms)
        return replace(stage, arguments=dict(stage.arguments, max_saccades=CURVE_SACCADES)).make_env(agent)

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
    allowed = trials["saccades_allowed"]
    found_at = trials["found_at_saccade"].astype(float)
    curve = {}
    for saccade in range(1, CURVE_SACCADES + 1):
        curve[f"found_by_saccade.{saccade}"] = sums(found_at <= saccade, where=allowed >= saccade)
    counts = np.array(list(curve.values())).T  # By (image, found or tried, saccade).

    def area(images: Array) -> float:
        found, tried = counts[images].sum(axis=0)
        return np.mean(found[tried > 0] / tried[tried > 0])

    scores = {
        "found_rate": mean_of(found_at.notna(), where=allowed > 0),
        "found_auc": bootstrap(area, len(counts)),
    }
    return scores | {key: pooled_mean(*curve[key]) for key in curve}


def _found_rates(trials: Table, where: Any = True) -> Array:
    """Return the share of each image's trials that found the target. It is NaN for an image with none."""
    found = trials["found_at_saccade"].notna().astype(float)
    counted = found.where((trials["saccades_allowed"] > 0) & where)
    return counted.groupby(level=0).mean().to_numpy()


def _search_stage(photo: Stimulus, settings: Mapping[str, Any]) -> Stage:
    last_pixel = np.subtract(photo.size, 1)
    starts = []
    for trial in photo.trials:
        x, y = trial.scanpath.xy[0].clip(0, last_pixel).tolist()
        starts.append((x, y, trial.max_saccades))
    stage = photo_stage(photo, settings, VISUAL_SEARCH, box=photo.target, starts=starts)
    # The stage is sent to other processes, and they need none of the people's scanpaths.
    return replace(stage, adapt=partial(_as_one_person, replace(photo, trials=()), starts))


def _as_one_person(photo: Stimulus, starts: list, stage: Stage, agent: Agent, seed: int) -> Stage:
    """Give a run one person's start and allowance. An agent on another task sees no target, and just looks."""
    x, y, allowed = starts[seed % len(starts)]
    if task_of(agent, *stage.task) == VISUAL_SEARCH:  # type: ignore[misc]
        settings = {"max_saccades": allowed, **stage.arguments, "scenes": [(photo.image, photo.target)]}
    else:
        stage = show_photo(photo.image, stage, agent, seed)
        settings = {"time_limit_ms": (allowed + 1) * _LONGEST_FIXATION_MS, **stage.arguments}

    display = {**agent.env_kwargs, **settings}.get("display_size", Display.size)
    placement = Placement.of(photo.size, arguments.size("display_size", display))
    options = {"start": placement.to_display(np.array([x, y]))}
    return replace(stage, arguments=settings, options=options, measure=partial(_measure, photo, allowed))


def _measure(photo: Stimulus, allowed: int, steps: Rollout) -> Played:
    _, played = play_on_image(steps, photo.size)
    measures = _measures(played.scanpath, photo.target, allowed)
    saccades = measures["found_at_saccade"] or allowed
    return Played(measures, played.scanpath.part(0, saccades + 1), played.priority)


def _measures(scanpath: Scanpath, target: Box | None, allowed: int) -> dict[str, Any]:
    """Apply the environment's rule to anyone: the first allowed saccade that lands in the box finds the target."""
    assert target
    landings = scanpath.xy[1 : allowed + 1]
    is_inside = (landings >= target[:2]) & (landings < target[2:])
    hits = np.flatnonzero(is_inside.all(axis=1)).tolist()
    return {
        "saccades_allowed": allowed,
        "found_at_saccade": hits[0] + 1 if hits else None,
    }

"""Scoring the next fixation by teacher forcing (Kümmerer & Bethge 2021), on any suite that has people's scanpaths.

Each image gives sums: the number of fixations that were scored, and then each metric's total over them.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from ....core import Agent, Array, InputError, Size
from ....playing.teacher_forcing import LONGEST_LOOK_MS, forced_predictions
from ....task.gaze_env import gaze_env
from ....vision.images import Placement
from ... import history
from ...bootstrap import pooled_mean
from ...engine.suite import Metric, Scores, Section, Stage, Suite, Trials
from ...metrics.maps import density
from ...other_viewers import Viewings, others_maps, shipped_blend
from ...report.examples import first_runs
from . import durations
from .scores import Viewed, by_baseline, center_bias
from .stage import over_image
from .suite import DatasetSuite

METRICS = {
    "next_ll": Metric(
        "Next, bits",
        "{:.2f}",
        "Bits a fixation over the uniform map, on where each person looked next.",
    ),
    "next_nss": Metric("Next, NSS", "{:.2f}", "The standardised map's mean there."),
    "next_auc": Metric("Next, AUC", "{:.3f}", "The chance that that cell outranks any cell."),
}
DURATION = {
    "duration_ll": Metric(
        "Duration, bits",
        "{:.3f}",
        "Bits a fixation over even odds, on how long each lasted, in four bins an octave.",
    )
}
NOTE = (
    "For the next fixation, each agent's gaze is forced along each person's scanpath, and its map is its prediction. "
    "An agent with a dash there has no map: it is deterministic, or gives no distribution over gaze. history never "
    "sees the image, and is the one to beat. The people's entry is that of the other viewers: history times their "
    "fixations, each to a fitted power. A model can pass it. Of durations, history knows only their overall "
    "distribution, on the other images."
)

_UNIFORM_SHARE = 0.01
_NO_SUMS = [0.0] * (1 + len(METRICS))
_FORCED = "__next_fixation"
"""The key of teacher forcing's results among a trial's measures."""
_INHERITED = (
    "default_runs",
    "baselines",
    "found",
    "scores_saliency",
    "reads_gaze",
    "people_fingerprint",
    "each_person",
    "_found_in",
    "conditions",
)
"""What the wrapped suite still decides."""


@dataclass(frozen=True, eq=False)
class ForcedPaths:
    """People's scanpaths on one image, as an agent is led along them."""

    size: Size
    paths: Sequence[Array]
    """Each person's fixations, in the image's pixels."""
    options: Sequence[dict]
    """Each person's options of `reset`."""
    durations_ms: Sequence[Array]

    @cached_property
    def steps(self) -> dict[tuple[int, int], int]:
        """The cell of each fixation to predict, by the person's number and the fixation's index."""
        steps = {}
        for person, xy in enumerate(self.paths):
            for index, cell in history.scored_steps(xy, self.size):
                steps[person, index] = cell
        return steps

    @property
    def example(self) -> tuple[int, int] | None:
        """The step that the report shows: the first that has two saccades before it, or else the first."""
        return min(self.steps, key=lambda step: step[1] < 3, default=None)

    def sums(self, predict: Callable[[int, int], Array]) -> list[float]:
        """Score the maps that `predict` gives for each person and fixation."""
        if not self.steps:
            return _NO_SUMS
        predictions = np.array([predict(*step).ravel() for step in self.steps], float)
        totals = forced_scores(predictions, list(self.steps.values())).sum(axis=1)
        return [len(self.steps), *totals.tolist()]


class WithNextFixation(Suite):
    """A suite of people's scanpaths, with the next fixation's scores added."""

    def __init__(self, suite: Any):
        if not isinstance(suite, DatasetSuite):
            raise InputError("--next-fixation needs people's scanpaths; choose a data set from cbenv list")
        self._suite = suite
        for name in _INHERITED:
            setattr(self, name, getattr(suite, name))
        self.metrics = METRICS | DURATION | suite.metrics
        self.notes = [*suite.notes, NOTE]
        self._baseline_scores: dict[str, Scores] = {}

        self._people = []
        self.stages = []
        for index, stage in enumerate(suite.stages):
            viewed = suite.viewed[index]
            paths, options = zip(*suite.forced_paths(index), strict=True)
            durations_ms = []
            for path, xy in zip(viewed.scanpaths, paths, strict=True):
                durations_ms.append(path.duration_ms[: len(xy)])
            people = ForcedPaths(viewed.size, paths, options, durations_ms)
            self._people.append(people)
            measure = partial(_force, people, stage, suite.forced_env)
            self.stages.append(replace(stage, measure_once=measure))

    def score(self, trials: Trials) -> Scores:
        images = [played.measures[_FORCED] for _, played in trials if _FORCED in played.measures]
        scores = self._suite.score(trials)
        for part, names in {"maps": METRICS, "durations": DURATION}.items():
            # An agent that never predicts gets a dash. One that sometimes does is at chance for the rest.
            predicts = any(image[f"has_{part}"] for image in images)
            scores |= _summary([image[part] for image in images] if predicts else [_NO_SUMS], names)
        return scores

    def human(self) -> Scores:
        return self._suite.human() | self._baselines(progress=False)["other viewers"]

    def references(self, progress: bool) -> dict[str, Scores]:
        rows = self._suite.references(progress)
        baselines = self._baselines(progress)
        rows["center bias"] |= baselines["center bias"]
        overall = durations.histogram_sums([people.durations_ms for people in self._people])
        rows["history"] = baselines["history"] | _summary(overall, DURATION)
        return rows

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from .figures import next_fixations

        examples = []
        for stage, runs in first_runs(trials, len(self.stages)).items():
            people = self._people[stage]
            if not people.example:
                continue
            person, index = people.example
            xy = people.paths[person][: index + 1]
            maps = {"history": history.prediction(self._suite.habit, xy[:-1], people.size)}
            for agent, played in runs.items():
                forced = played.measures.get(_FORCED)
                if forced and forced["has_maps"]:
                    maps[agent] = np.array(forced["example"])
            examples.append((self._suite.backdrop(stage, {}).image, xy, maps))
        return [next_fixations(examples), *self._suite.sections(trials, scores)]

    def _baselines(self, progress: bool) -> dict[str, Scores]:
        """Score the predictions that need no agent. They are made once, together, since two of them share `history`."""
        if not self._baseline_scores:
            work = list(zip(self._people, self._suite.viewed, strict=True))
            sums = by_baseline(partial(_baseline_sums, self._suite.habit), work, "history", progress)
            self._baseline_scores = {name: _summary(sums[name], METRICS) for name in sums}
        return self._baseline_scores


def forced_scores(predictions: Array, cells: list[int]) -> Array:
    """Return each of `METRICS` (rows) for each fixation, given its flattened map and the cell that was fixated."""
    count = predictions.shape[1]
    probabilities = np.array([density(row, _UNIFORM_SHARE) for row in predictions])
    fixated = probabilities[np.arange(len(cells)), cells]
    spread = probabilities.std(axis=1)
    is_flat = np.ptp(probabilities, axis=1) < 1e-9 * probabilities.max(axis=1)  # Resampling rounds.
    spread[is_flat] = 1

    bits = np.log2(fixated * count)
    nss = (fixated - 1 / count) / spread
    beaten = np.sign(fixated[:, None] - probabilities)
    auc = (beaten.mean(axis=1) + 1) / 2
    scores = np.column_stack([bits, nss, auc])
    scores[is_flat] = (0, 0, 0.5)
    return scores.T


def _force(people: ForcedPaths, stage: Stage, forced_env: Callable, agent: Agent, seed: int) -> dict[str, Any]:
    """Lead an agent along each person's scanpath, and score what it expected at each fixation."""
    if not agent._may_have_a_map():
        return {}
    # Everyone gets the same limit, so that the observed time does not tell how long a scanpath goes on.
    step_ms = gaze_env(stage.make_env(agent)).step_ms
    longest = max(map(len, people.paths))
    env = forced_env(stage, agent, (longest + 1) * (LONGEST_LOOK_MS + 2 * step_ms))
    task = gaze_env(env)
    placement = Placement.of(people.size, task.display.size)
    grid = history.grid_of(people.size)

    paths = {}
    for person, xy in enumerate(people.paths):
        options = people.options[person]
        if options.keys() - task.conditions:  # An agent on a flicker task has no allowance of saccades.
            options = {}
        if len(xy) > 1:
            paths[person] = (placement.to_display(xy[:-1]), seed + person, options)

    maps: dict = {}
    cdfs = {}
    expected = forced_predictions(agent, env, list(paths.values()), durations.EDGES_MS)
    for person, predictions in zip(paths, expected, strict=True):
        for index, values in enumerate(predictions.maps):
            if values is not None:  # The map at one fixation predicts the next.
                maps[person, index + 1] = over_image(values, people.size, task.display.size, grid)
        for index, cdf in enumerate(predictions.duration_cdfs):
            if cdf is not None:
                cdfs[person, index] = cdf

    uniform = np.ones(grid[::-1])
    results = {
        "has_maps": bool(maps),
        "maps": people.sums(lambda *step: maps.get(step, uniform)),
        "example": maps.get(people.example, uniform).round(7).tolist(),
        "has_durations": bool(cdfs),
        "durations": durations.predicted_sums(people.durations_ms, cdfs),
    }
    return {_FORCED: results}


def _baseline_sums(habit: str, people: ForcedPaths, viewed: Viewed) -> dict[str, list[float]]:
    bias = center_bias(history.grid_of(people.size))

    @cache
    def habits(person: int, index: int) -> Array:
        return history.prediction(habit, people.paths[person][:index], people.size)

    blend = shipped_blend(habit)
    seen = [path.xy for path in viewed.scanpaths]
    others = others_maps(Viewings(viewed.subjects, seen, people.paths), people.size, blend.blur)

    def other_viewers(person: int, index: int) -> Array:
        return blend.prediction(habits(person, index), others[person])

    has_others = len(set(viewed.subjects)) > 1
    return {
        "center bias": people.sums(lambda *_: bias),
        "history": people.sums(habits),
        "other viewers": people.sums(other_viewers) if has_others else _NO_SUMS,
    }


def _summary(sums: Any, names: Iterable[str]) -> Scores:
    """Pool each image's sums into a mean over fixations."""
    counts, *totals = np.transpose(sums)
    return {name: pooled_mean(total, counts) for name, total in zip(names, totals, strict=False)}

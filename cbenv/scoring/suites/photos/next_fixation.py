"""Scoring the next fixation by teacher forcing (Kümmerer & Bethge 2021), on any suite that has people's scanpaths.

Each image gives sums: the number of fixations that were scored, and then each metric's total over them.
How long a fixation lasts is scored likewise, in bits over even odds on bins of duration.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any

import gymnasium as gym
import numpy as np

from ....core import Agent, AgentError, Array, Box, InputError
from ....human.dataset import Stimulus
from ....playing.teacher_forcing import LONGEST_LOOK_MS, forced_predictions
from ....task.gaze_env import gaze_env
from ....vision.images import Placement
from ... import history
from ...bootstrap import pooled_mean
from ...engine.suite import Measures, Metric, Scores, ScoresByRow, Section, Stage, Suite, Trials, TrialsByAgent
from ...metrics.maps import density
from ...other_viewers import Viewings, others_maps, shipped_blend
from ...report.examples import first_runs
from .scores import baseline_scores, center_bias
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

UNIFORM_SHARE = 0.01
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
    "conditions",
)
"""What the wrapped suite still decides."""
_EDGES_MS = np.geomspace(50, 1600, 21)
"""The bins of duration. There are four to each doubling, and one more at each end."""
_BINS = len(_EDGES_MS) + 1


class ForcedPaths:
    """People's scanpaths on one image, as an agent is led along them. Each ends where it lands on any `target`."""

    def __init__(self, photo: Stimulus, target: Box | None, habit: str):
        self.size = photo.size
        self.habit = habit
        self.viewings = Viewings.of(photo, target)
        self.paths = self.viewings.forced
        self.durations_ms = [trial.scanpath.duration_ms for trial in photo.trials]
        self.saccades_allowed = [trial.max_saccades for trial in photo.trials]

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

    def habits(self, person: int, index: int) -> Array:
        """Predict a fixation from the person's earlier ones alone, by the `history` model."""
        return history.prediction(self.habit, self.paths[person][:index], self.size)

    def others(self) -> list[Array]:
        """Give, for each person, the density of everyone else's fixations."""
        return others_maps(self.viewings, self.size, shipped_blend(self.habit).blur)

    def lead(
        self,
        agent: Agent,
        env: gym.Env,
        seed: int,
        limits_saccades: bool = False,
        times_ms: Array | None = None,
    ) -> tuple[dict, dict]:
        """Lead an agent along each path. Give its maps, and its CDFs of durations at any `times_ms`, by step."""
        display = gaze_env(env).display.size
        placement = Placement.of(self.size, display)
        paths = {}
        for person, xy in enumerate(self.paths):
            options = {"max_saccades": self.saccades_allowed[person]} if limits_saccades else {}
            if len(xy) > 1:
                paths[person] = (placement.to_display(xy[:-1]), seed + person, options)

        maps = {}
        cdfs = {}
        expected = forced_predictions(agent, env, list(paths.values()), times_ms)
        for person, predictions in zip(paths, expected, strict=True):
            for index, values in enumerate(predictions.maps, 1):  # The map at one fixation predicts the next.
                if values is not None:
                    maps[person, index] = over_image(values, self.size, display, history.grid_of(self.size))
            for index, cdf in enumerate(predictions.duration_cdfs):
                if cdf is not None:
                    cdfs[person, index] = cdf
        return maps, cdfs

    def sums(self, predict: Callable[[int, int], Array]) -> list[float]:
        """Score the maps that `predict` gives for each person and fixation."""
        if not self.steps:
            return _NO_SUMS
        maps = np.array([predict(*step) for step in self.steps], float)
        totals = forced_scores(maps, list(self.steps.values())).sum(axis=1)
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
        self._baseline_scores: ScoresByRow = {}

        self._people = []
        self.stages = []
        for photo, stage in zip(suite.chosen, suite.stages, strict=True):
            people = ForcedPaths(photo, photo.target if suite.ends_at_target else None, suite.habit)
            self._people.append(people)
            measure = partial(_force, people, stage, suite.forced_stage)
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
        overall = _histogram_sums(self._people)
        rows["history"] = baselines["history"] | _summary(overall, DURATION)
        return rows

    def sections(self, trials: TrialsByAgent, scores: ScoresByRow) -> list[Section]:
        from .figures import predictions

        rows = []
        for stage, runs in first_runs(trials, len(self.stages)).items():
            people = self._people[stage]
            if not people.example:
                continue
            person, index = people.example
            xy = people.paths[person][: index + 1]
            maps = {"history": people.habits(person, index)}
            for agent, played in runs.items():
                forced = played.measures.get(_FORCED)
                if forced and forced["has_maps"]:
                    maps[agent] = np.array(forced["example"])
            image = self._suite.backdrop(stage, {}).image
            rows.append(predictions(image, xy, maps))
        text = (
            "A person's scanpath so far, which ends at the yellow ring, over each prediction. Brighter is likelier. "
            "The green ring is where the person looked next."
        )
        return [Section("Where does it expect the next fixation?", text, rows), *self._suite.sections(trials, scores)]

    def _baselines(self, progress: bool) -> ScoresByRow:
        """Score the predictions that need no agent. They are made once, together, since two of them share `history`."""
        if not self._baseline_scores:
            work = list(zip(self._people))
            self._baseline_scores = baseline_scores(_baseline_sums, work, _summary, "history", progress)
        return self._baseline_scores


def forced_scores(maps: Iterable[Array], cells: list[int] | Array) -> Array:
    """Return each of `METRICS` (rows) for each fixation, given its map and the flat index of the fixated cell."""
    probabilities = np.array([density(values.ravel(), UNIFORM_SHARE) for values in maps])
    count = probabilities.shape[1]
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


def _force(
    people: ForcedPaths,
    stage: Stage,
    forced_stage: Callable,
    agent: Agent,
    seed: int,
) -> Measures:
    """Lead an agent along each person's scanpath, and score what it expected at each fixation."""
    if not agent._may_have_a_map():
        return {}
    # Everyone gets the same limit, so that the observed time does not tell how long a scanpath goes on.
    step_ms = gaze_env(stage.make_env(agent)).step_ms
    longest = max(map(len, people.paths))
    limit_ms = (longest + 1) * (LONGEST_LOOK_MS + 2 * step_ms)
    env = forced_stage(stage, agent, limit_ms).make_env(agent)
    maps, cdfs = people.lead(agent, env, seed, "max_saccades" in gaze_env(env).conditions, _EDGES_MS)

    uniform = np.ones(history.grid_of(people.size)[::-1])
    results = {
        "has_maps": bool(maps),
        "maps": people.sums(lambda *step: maps.get(step, uniform)),
        "example": maps.get(people.example, uniform).round(7).tolist(),
        "has_durations": bool(cdfs),
        "durations": _duration_sums(people, cdfs),
    }
    return {_FORCED: results}


def _baseline_sums(people: ForcedPaths) -> dict[str, list[float]]:
    bias = center_bias(history.grid_of(people.size))
    habits = cache(people.habits)
    blend = shipped_blend(people.habit)
    others = people.others()

    def other_viewers(person: int, index: int) -> Array:
        return blend.prediction(habits(person, index), others[person])

    has_others = len(set(people.viewings.subjects)) > 1
    return {
        "center bias": people.sums(lambda *_: bias),
        "history": people.sums(habits),
        "other viewers": people.sums(other_viewers) if has_others else _NO_SUMS,
    }


def _summary(sums: Any, names: Iterable[str] = METRICS) -> Scores:
    """Pool each image's sums into a mean over fixations."""
    counts, *totals = np.transpose(sums)
    return {name: pooled_mean(total, counts) for name, total in zip(names, totals, strict=False)}


def _duration_sums(people: ForcedPaths, cdfs: Mapping[tuple, Array]) -> list[float]:
    """Return the number of scored durations, and their bits. One with no prediction earns none.

    `cdfs` has an agent's `duration_cdf` at the edges, by the person's number and the fixation's index.
    """
    probabilities = {step: _bin_probabilities(cdfs[step]) for step in cdfs}
    bins = _true_bins(people)
    bits = 0.0
    for step, true_bin in bins.items():
        if step in probabilities:
            bits += _duration_bits(probabilities[step][true_bin])
    return [len(bins), float(bits)]


def _histogram_sums(images: Sequence[ForcedPaths]) -> Array:
    """Return the same sums for each image, with the histogram of all the other images as the prediction."""
    counts = np.zeros((len(images), _BINS))
    for image, people in enumerate(images):
        for true_bin in _true_bins(people).values():
            counts[image, true_bin] += 1

    others = counts.sum(axis=0) - counts
    counts[~others.any(axis=1)] = 0
    others += 0.5  # So that no bin is ruled out.
    bits = counts * _duration_bits(others / others.sum(axis=1, keepdims=True))
    return np.sum([counts, bits], axis=2).T


def _true_bins(people: ForcedPaths) -> dict[tuple, int]:
    """Return each duration's bin, by (person, index). A first fixation is imposed, and a last one cut short."""
    bins = {}
    for person, durations_ms in enumerate(people.durations_ms):
        for index in range(1, len(people.paths[person]) - 1):
            if durations_ms[index] > 0:
                bins[person, index] = _EDGES_MS.searchsorted(durations_ms[index])
    return bins


def _bin_probabilities(cdf: Array) -> Array:
    if cdf.shape == _EDGES_MS.shape:
        probabilities = np.diff(cdf, prepend=0, append=1)
        if probabilities.min() >= -1e-6:
            return probabilities.clip(0)
    raise AgentError("duration_cdf() must give a probability for each time, which never falls as time grows")


def _duration_bits(probabilities: Array) -> Array:
    return np.log2((1 - UNIFORM_SHARE) * _BINS * probabilities + UNIFORM_SHARE)

"""Scoring the next fixation (Kümmerer & Bethge 2021), on any suite that has people's scanpaths."""

import hashlib
import pathlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import gymnasium as gym
import numpy as np
from tqdm import tqdm

from ....core.agent import Agent
from ....core.errors import InputError
from ....playing.teacher_forcing import LONGEST_LOOK_MS, forced_predictions
from ....task.gaze_env import gaze_env
from ....vision.images import Placement
from ... import history
from ...bootstrap import Estimate, pooled_mean
from ...engine.suite import Metric, Played, Scores, Section, Suite, Trials
from ...engine.workers import spread
from ...metrics.maps import density
from ...other_viewers import Viewings, others_maps, shipped_blend
from . import durations
from .scores import Viewed, center_bias
from .stage import over_image
from .suite import DatasetSuite

METRICS = {
    "next_ll": Metric(
        "Next, bits", "{:.2f}", "Bits a fixation over the uniform map, on where each person looked next."
    ),
    "next_nss": Metric("Next, NSS", "{:.2f}", "The standardised map's mean there."),
    "next_auc": Metric("Next, AUC", "{:.3f}", "The chance that that cell outranks any cell."),
}
DURATION = {
    "duration_ll": Metric(
        "Duration, bits", "{:.3f}", "Bits a fixation over even odds, on how long each lasted, in four bins an octave."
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
_SUMS, _EXAMPLE, _DURATION_SUMS = "__next_sums", "__next_example", "__duration_sums"

Path = tuple[np.ndarray, dict[str, Any]]
"""A person's fixations on the image, and any options for their search."""


@dataclass(frozen=True, eq=False)
class ForcedStage:
    stage: Any
    paths: Sequence[Path]
    durations_ms: Sequence[np.ndarray]
    """Of each path's fixations."""

    @property
    def name(self) -> str:
        return self.stage.name

    def fingerprint(self) -> str:
        people = b"".join(xy.tobytes() + repr(options).encode() for xy, options in self.paths)
        people += b"".join(own.tobytes() for own in self.durations_ms)
        return f"{self.stage.fingerprint()} forced along {hashlib.sha256(people).hexdigest()}"

    def make_env(self, agent: Agent) -> gym.Env:
        return self.stage.make_env(agent)

    def play(self, agent: Agent, seed: int) -> Played:
        return self.stage.play(agent, seed)

    def measure_once(self, agent: Agent, seed: int) -> dict[str, Any]:
        if not agent._may_have_a_map():
            return {}
        size, longest = self.stage.size, max(len(xy) for xy, _ in self.paths)
        # The same limit for everyone, so that `time` does not tell how long a scanpath goes on.
        step_ms = gaze_env(self.make_env(agent)).step_ms
        env = self.stage.forced_env(agent, (longest + 1) * (LONGEST_LOOK_MS + 2 * step_ms))
        world, grid = gaze_env(env), history.grid_of(size)
        placement, known = Placement.of(size, world.display.size), world.conditions.keys()
        forced = {
            person: (placement.to_display(xy[:-1]), seed + person, options if options.keys() <= known else {})
            for person, (xy, options) in enumerate(self.paths)
            if len(xy) > 1
        }
        maps = [list[np.ndarray | None]() for _ in self.paths]
        lengths = {}
        predictions = forced_predictions(agent, env, list(forced.values()), durations.EDGES_MS)
        for person, (own, cdfs) in zip(forced, predictions, strict=True):
            lengths[person] = {n: durations.bin_probabilities(cdf) for n, cdf in enumerate(cdfs) if cdf is not None}
            maps[person] = [
                None if values is None else over_image(values, size, world.display.size, grid) for values in own
            ]
        if all(values is None for own in maps for values in own):
            return {}

        def predict(person: int, index: int) -> np.ndarray:
            values = maps[person][index - 1] if index <= len(maps[person]) else None
            return np.ones(grid[::-1]) if values is None else values

        example = self.example()
        measures = {_SUMS: self.sums(predict).tolist(), _EXAMPLE: example and predict(*example).round(7).tolist()}
        return measures | ({_DURATION_SUMS: self._duration_sums(lengths)} if any(lengths.values()) else {})

    def _duration_sums(self, predictions: Mapping[int, Mapping[int, np.ndarray]]) -> list[float]:
        """Their number, and their bits. One that it gave no prediction for earns none."""
        scored = list(durations.scored_durations(self.durations_ms))
        known = [predictions[person][index][own] for person, index, own in scored if index in predictions[person]]
        return [len(scored), float(durations.bits(np.array(known)).sum())]

    def sums(self, predict: Callable[[int, int], np.ndarray]) -> np.ndarray:
        """The number of fixations, and each metric's total. `predict` takes a person and the fixation's index."""
        if not self.steps:
            return np.zeros(1 + len(METRICS))
        predictions = np.array([predict(person, index).ravel() for person, index, _ in self.steps], float)
        return np.r_[len(self.steps), forced_scores(predictions, [cell for *_, cell in self.steps]).sum(axis=1)]

    @cached_property
    def steps(self) -> list[tuple[int, int, int]]:
        """Each fixation to predict: the person, its index, and its cell."""
        scored = (history.scored_steps(xy, self.stage.size) for xy, _ in self.paths)
        return [(person, *step) for person, steps in enumerate(scored) for step in steps]

    def example(self) -> tuple[int, int] | None:
        """A person and a fixation for the report: the first that has two saccades before it, or else the first."""
        steps = [step[:2] for step in self.steps]
        return next((step for step in steps if step[1] >= 3), steps[0] if steps else None)


class WithNextFixation(Suite):
    """A suite, with the next fixation's scores added."""

    stages: list[ForcedStage]

    def __init__(self, suite: Any):
        if not isinstance(suite, DatasetSuite):
            raise InputError("--next-fixation needs people's scanpaths; choose a data set from cbenv list")
        self._suite, self.metrics, self.notes = suite, {**METRICS, **DURATION, **suite.metrics}, [*suite.notes, NOTE]
        for name in ("default_runs", "baselines", "found", "scores_saliency", "reads_gaze", "people_fingerprint"):
            setattr(self, name, getattr(suite, name))
        self.each_person, self._found_in = suite.each_person, suite._found_in
        self.stages = []
        for index, (stage, viewed) in enumerate(zip(suite.stages, suite.viewed, strict=True)):
            paths = suite.forced_paths(index)
            lengths = [own.duration_ms[: len(xy)] for own, (xy, _) in zip(viewed.scanpaths, paths, strict=True)]
            self.stages.append(ForcedStage(stage, paths, lengths))
        self._fixed: dict[str, Scores] = {}

    def conditions(self, agent: Agent) -> dict[str, Any]:
        return self._suite.conditions(agent)

    def score(self, trials: Trials) -> Scores:
        sums, of_durations = np.zeros((len(self.stages), 1 + len(METRICS))), np.zeros((len(self.stages), 2))
        for index, played in trials():
            of_durations[index] += played.measures.get(_DURATION_SUMS, 0)
            sums[index] += played.measures.get(_SUMS, 0)
        if sums.any():  # Where it gave no map at all, it predicted nothing.
            for index in np.flatnonzero(sums[:, 0] == 0).tolist():
                sums[index] = len(self.stages[index].steps) * np.array([1, 0, 0, 0.5])
        if of_durations.any():
            of_durations[:, 0] = [len(list(durations.scored_durations(own.durations_ms))) for own in self.stages]
        return self._suite.score(trials) | _summary(sums) | _summary(of_durations, DURATION)

    def human(self) -> Scores:
        return self._suite.human() | self._fixed_rows(progress=False)["other viewers"]

    def references(self, progress: bool) -> dict[str, Scores]:
        rows, fixed = self._suite.references(progress), self._fixed_rows(progress)
        rows["center bias"] |= fixed["center bias"]
        overall = durations.overall_sums([stage.durations_ms for stage in self.stages])
        return rows | {"history": fixed["history"] | _summary(overall, DURATION)}

    def _fixed_rows(self, progress: bool) -> dict[str, Scores]:
        """Those that need no agent. They are made together, since two of them share `history`."""
        if not self._fixed:
            work = [
                (stage, viewed, self._suite.habit)
                for stage, viewed in zip(self.stages, self._suite.viewed, strict=True)
            ]
            sums = list(tqdm(spread(_fixed_sums, work), "history", len(work), False, delay=2, disable=not progress))
            self._fixed = {name: _summary(own[name] for own in sums) for name in sums[0]}
        return self._fixed

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from ...report.examples import first_runs
        from .figures import next_fixations

        rows = []
        for index, runs in first_runs(trials, len(self.stages)).items():
            if example := self.stages[index].example():
                maps = {
                    name: np.array(run.measures[_EXAMPLE]) for name, run in runs.items() if _EXAMPLE in run.measures
                }
                xy = self.stages[index].paths[example[0]][0][: example[1] + 1]
                image = self._suite.backdrop(index, {}).image
                rows.append((image, xy, {"history": self._history(index, *example)} | maps))
        return [next_fixations(rows), *self._suite.sections(trials, scores)]

    def write_files(self, folder: pathlib.Path) -> None:
        self._suite.write_files(folder)

    def _history(self, index: int, person: int, step: int) -> np.ndarray:
        stage = self.stages[index]
        return history.prediction(self._suite.habit, stage.paths[person][0][:step], stage.stage.size)


def _fixed_sums(stage: ForcedStage, viewed: Viewed, habit: str) -> dict[str, np.ndarray]:
    size, led, blend = stage.stage.size, [xy for xy, _ in stage.paths], shipped_blend(habit)
    bias, habits = (
        center_bias(history.grid_of(size)),
        cache(lambda n, step: history.prediction(habit, led[n][:step], size)),
    )
    sums = {"center bias": stage.sums(lambda *_: bias), "history": stage.sums(habits)}
    if len(set(viewed.subjects)) < 2:
        return sums | {"other viewers": np.zeros(1 + len(METRICS))}
    others = others_maps(Viewings(viewed.subjects, [path.xy for path in viewed.scanpaths], led), size, blend.blur)
    return sums | {"other viewers": stage.sums(lambda n, step: blend.prediction(habits(n, step), others[n]))}


def forced_scores(predictions: np.ndarray, cells: list[int]) -> np.ndarray:
    """(metrics, fixations), from a row of cells for each fixation."""
    count = predictions.shape[1]
    probabilities = (1 - _UNIFORM_SHARE) * np.array(list(map(density, predictions))) + _UNIFORM_SHARE / count
    own, spread = probabilities[np.arange(len(cells)), cells], probabilities.std(axis=1)
    is_flat = np.ptp(probabilities, axis=1) < 1e-9 * probabilities.max(axis=1)  # Resampling rounds.
    rank = (own[:, None] > probabilities).mean(axis=1) + (own[:, None] == probabilities).mean(axis=1) / 2
    values = [np.log2(own * count), (own - 1 / count) / np.where(is_flat, 1, spread), rank]
    return np.where(is_flat, np.array([[0], [0], [0.5]]), values)


def _summary(sums: Iterable[np.ndarray], names: Iterable[str] = METRICS) -> dict[str, Estimate]:
    counts, *totals = np.array(list(sums)).T
    return {name: pooled_mean(total, counts) for name, total in zip(names, totals, strict=True)}

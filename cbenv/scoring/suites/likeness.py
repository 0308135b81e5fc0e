"""What an agent predicts about people, stimulus by stimulus, from seeing it.

Each trial is played twice from one seed. The second time, the agent is shown another stimulus, and scored on the true
one. Whatever it does without seeing is the same both times, and so earns nothing.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import gymnasium as gym
import numpy as np
from scipy.special import logsumexp

from ...core import Agent, Array, Scanpath, Size
from ...human.dataset import Dataset
from ...playing.rollout import Rollout
from ...scenes.pair import ScenePair, Scenes
from ...task.gaze_env import gaze_env
from ...task.lookup import make_env
from ...task.registry import FLICKER, MAZE, VISUAL_SEARCH, tier_id
from ..bootstrap import Estimate, Resampled, Table, correlation, pooled_mean
from ..engine.suite import Measures, Metric, Played, Scores, Stage, Suite, SuiteOptions, Trials
from ..metrics.maps import density
from ..seeds import resamples_of
from .flicker.suites import CBDatabaseSuite
from .mazes import ORIENTATIONS, MazesSuite, noticed_shares
from .photos.next_fixation import UNIFORM_SHARE, ForcedPaths
from .photos.search import SearchSuite

OTHER = ".other"
"""It ends the name of each measure from the trial with another stimulus."""
WEIGHTS = np.append(0, np.geomspace(0.02, 8, 27))
"""The powers of a map that are tried."""


class Likeness(Suite):
    """Compares an agent's agreement with people under the true stimuli and under others."""

    default_runs = 1
    repeats = 1
    metrics: Any = {  # noqa: RUF012
        "likeness": Metric("Likeness", "{:.2f}", "From 0 for the agreement with other stimuli, to 1 for people's."),
        "agreement": Metric("Agreement", "{:.2f}", "With people. For themselves, the ceiling."),
        "agreement.other": Metric("With other stimuli", "{:.2f}", "The same, when it was shown other stimuli."),
    }

    @abstractmethod
    def agreement(self, table: Table) -> Estimate:
        """Score a table of trials, whose index is the stimulus."""

    @cached_property
    @abstractmethod
    def ceiling(self) -> Estimate: ...

    def score(self, trials: Trials) -> Scores:
        table = trials.table.rename(lambda stage: stage // self.repeats)
        others = table.filter(like=OTHER)
        seen = self.agreement(table.drop(columns=others.columns))
        unseen = self.agreement(others.rename(columns=lambda name: name.removesuffix(OTHER)))
        return {"likeness": likeness(seen, unseen, self.ceiling), "agreement": seen, "agreement.other": unseen}

    def human(self) -> Scores:
        return {"agreement": self.ceiling}

    def references(self, progress: bool) -> dict[str, Scores]:
        return {}

    def sections(self, *_: Any) -> list:
        return []

    def _pair_up(self, stages: Sequence[Stage], versions: int = 1) -> None:
        """Give each stage partners. Each stimulus has so many `versions`, and a partner is the same one of another."""
        stimuli = len(stages) // versions
        self.stages = paired = list[Stage]()
        for index, stage in enumerate(stages):
            for repeat in range(self.repeats):
                shift = 1 + (stimuli // 2 + index % versions + 3 * repeat) % max(stimuli - 1, 1)
                other = stages[(index + versions * shift) % len(stages)]
                measure = partial(_play_other, self._scored_on(stage, other))
                paired.append(replace(stage, name=f"{stage.name}, run {repeat}", measure_once=measure))

    @abstractmethod
    def _scored_on(self, true: Stage, shown: Stage) -> Stage:
        """Make the stage that shows one stimulus, and is measured on another."""


def likeness(seen: Estimate, unseen: Estimate, ceiling: Estimate) -> Estimate:
    """The share of the way from `unseen` to the ceiling. It is not clipped, and is 0 where it is undefined."""
    true, other, best = (np.array([each.value, *resamples_of(each)], float) for each in (seen, unseen, ceiling))
    other = np.nan_to_num(other)
    room = np.where(best > other, best - other, np.nan)
    value, *resamples = np.nan_to_num((true - other) / room)
    return Resampled.of(value, np.array(resamples), getattr(ceiling, "scenes", 0))


def _play_other(stage: Stage, agent: Agent, seed: int) -> Measures:
    return {name + OTHER: value for name, value in stage.play(agent, seed).measures.items()}


class TimeLikeness(Likeness, CBDatabaseSuite):
    """Does it take long where people do? Agreement is Pearson's r of log times over real scenes."""

    repeats = 2

    def __init__(self, options: SuiteOptions):
        CBDatabaseSuite.__init__(self, options)
        self._pair_up([replace(stage, task=tier_id(FLICKER, "hard")) for stage in self.stages])

    def agreement(self, table: Table) -> Estimate:
        return correlation(*self._log_times(table))

    @cached_property
    def ceiling(self) -> Estimate:
        return CBDatabaseSuite.human(self)["r_log_rt"]

    def _scored_on(self, true: Stage, shown: Stage) -> Stage:
        return true.with_arguments(scenes=_WithOthersMask(shown.arguments["scenes"], true.arguments["scenes"]))


@dataclass(frozen=True)
class _WithOthersMask(Scenes):
    images: Scenes
    masks: Scenes
    count: int = 1
    """As in the true trial, or the draw of a scene would shift all later random numbers."""

    def pair(self, index: int, size: Size = (1024, 768)) -> ScenePair:
        shown = self.images.pair(index, size)
        return ScenePair(shown.a, shown.b, self.masks.pair(index, size).mask)


class NoticingLikeness(Likeness, MazesSuite):
    """Does it notice the obstacles that people attend to? Agreement is the rank correlation over obstacles."""

    repeats = 4

    def __init__(self, options: SuiteOptions):
        MazesSuite.__init__(self, options)
        stages = [replace(stage, task=tier_id(MAZE, "hard")) for stage in self.stages]
        self._pair_up([self._scored_on(stage, stage) for stage in stages], ORIENTATIONS)

    def agreement(self, table: Table) -> Estimate:
        return self._rho([noticed_shares(table)] * len(self._attention), self._attention)

    @cached_property
    def ceiling(self) -> Estimate:
        return MazesSuite.human(self)["rho"]

    def _scored_on(self, true: Stage, shown: Stage) -> Stage:
        return replace(shown, measure=partial(_noticing, true.arguments["scenes"]))


def _noticing(scenes: list, steps: Rollout) -> Played:
    """Say which obstacles of a maze the looks of an episode would notice."""
    viewer = steps.viewer
    gazes = [viewer.gaze.copy() for _ in steps]
    maze: Any = gaze_env(make_env(tier_id(MAZE, "hard"), {"scenes": scenes}))
    maze.reset(seed=0)
    looks = map(maze.display.to_pixels, [*gazes[1:], viewer.gaze])
    noticed = np.any(list(map(maze._noticed_from, looks)), axis=0)
    return Played({f"noticed_{digit}": int(noticed[digit]) for digit in range(7)}, viewer.scanpath)


class FixationLikeness(Likeness, SearchSuite):
    """Does its map know where people look next in search? Agreement is the bits that it adds to `history`."""

    def __init__(self, options: SuiteOptions, dataset: Dataset):
        SearchSuite.__init__(self, options, dataset)
        self.notes = (dataset.credit,)
        self._forced = []
        stages = []
        for photo, search in zip(self.chosen, self.stages, strict=True):
            self._forced.append(ForcedPaths(photo, photo.target, self.habit))
            arguments = {"scenes": [(photo.image, photo.target)]}
            stage = _ForcedStage(photo.name, tier_id(VISUAL_SEARCH, "hard"), arguments, search.measure)
            stages.append(replace(stage, identity=search.identity, wrap=_never_found, people=self._forced[-1]))
        self._pair_up(stages)

    def agreement(self, table: Table) -> Estimate:
        return held_out_gain(np.array(table["__bits"].tolist()), table.fixations.to_numpy())

    @cached_property
    def ceiling(self) -> Estimate:
        bits = []
        for people in self._forced:
            maps = people.others()
            bits.append(added_bits(people, {step: maps[step[0]] for step in people.steps}))
        return held_out_gain(np.array(bits), np.array([len(people.steps) for people in self._forced]))

    def _scored_on(self, true: Stage, shown: Stage) -> Stage:
        return replace(true, arguments=shown.arguments)


@dataclass(frozen=True, eq=False)
class _ForcedStage(Stage):
    """Leads an agent along each person's scanpath, and scores its maps."""

    people: Any = None

    def play(self, agent: Agent, seed: int) -> Played:
        people = self.people
        maps = {}
        if agent._may_have_a_map():
            maps, _ = people.lead(agent, self.make_env(agent), seed)
        measures = {"fixations": len(people.steps), "__bits": added_bits(people, maps).tolist()}
        return Played(measures, Scanpath(np.empty((0, 2)), np.empty(0), np.empty(0)))


def _never_found(env: gym.Env) -> gym.Env:
    """Keep the target's picture, and take away its box. A path that crossed another photo's would end early."""
    task: Any = gaze_env(env)
    scene = task.scenes.scene(0, task.display.size)
    endless = replace(scene, box=(0, 0, 0, 0), cue=scene.box)
    task.scenes.scene = lambda *_: endless
    return env


def added_bits(people: ForcedPaths, maps: dict[tuple[int, int], Array]) -> Array:
    """For each of `WEIGHTS`, the bits that `history` gains on one photo from being multiplied by maps to that power."""
    total = np.zeros(len(WEIGHTS))
    for step, cell in people.steps.items():
        if step in maps:
            powers = np.outer(WEIGHTS, np.log(density(maps[step].ravel(), UNIFORM_SHARE)))
            total += powers[:, cell] - logsumexp(powers, axis=1, b=density(people.habits(*step).ravel()))
    return total / np.log(2)


def held_out_gain(bits: Array, fixations: Array) -> Estimate:
    """The bits a fixation, given them by (photo, weight). Each photo has the weight that is best on the others."""
    on_others = bits.sum(axis=0) - bits
    gains = bits[np.arange(len(bits)), on_others.argmax(axis=1)]
    return pooled_mean(gains, fixations)

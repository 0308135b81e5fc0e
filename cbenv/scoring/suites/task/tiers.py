"""Skill on a tier: where an agent stands between the best blind agent and an oracle."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from ....core import Array, Point
from ....core.digests import digest
from ....playing.adapters import FunctionAgent, WrappedAgent
from ....playing.rollout import Rollout
from ....task.gaze_env import gaze_env
from ....task.lookup import TaskName, find_task, task_fingerprint
from ....task.registry import CHANGE_BLINDNESS, FLICKER, MAZE, PLATFORMER, TIER_IDS, VISUAL_SEARCH
from ...bootstrap import Estimate, Resampled, difference
from ...engine.suite import Metric, Played, Scores, ScoresByRow, SuiteOptions, Trials
from .suite import TaskSuite

BLIND = ("random", "raster", "fixed_point", "fixed_cycle")

TEST_SCENES = {CHANGE_BLINDNESS: 240, FLICKER: 240, VISUAL_SEARCH: 240, PLATFORMER: 800, MAZE: 1500}
"""So many that skill's interval is within about 0.05 of its value."""

FIXED_GAZES: dict[str, tuple[list[Point], ...]] = {
    "cbenv/PlatformerEasy-v1": ([(0.39, 0.46)], [(0.53, 0.6), (0.35, -0.27), (0.3, 0.15), (0.35, 0.51)]),
    "cbenv/PlatformerMedium-v1": ([(0.29, 0.19)], [(0.33, 0.06), (0.44, 0.39), (0.36, -0.02), (0.46, 0.46)]),
    "cbenv/PlatformerHard-v1": ([(0.3, 0.13)], [(0.34, -0.01), (0.41, 0.43), (0.3, -0.01), (0.39, 0.37)]),
    "cbenv/MazeEasy-v1": ([(0.18, -0.35)], [(-0.05, 0.36), (0.1, -0.39), (-0.38, -0.17), (0.0, -0.28)]),
    "cbenv/MazeMedium-v1": ([(0.28, -0.38)], [(0.29, -0.37), (-0.29, -0.36), (-0.15, 0.45), (-0.17, -0.72)]),
    "cbenv/MazeHard-v1": ([(0.33, -0.07)], [(0.02, -0.49), (-0.34, -0.05), (-0.09, 0.44), (0.35, 0.1)]),
}
"""The best fixed point, and the best cycle of four, that benchmarks/blind_gaze.py finds on the training scenes.

A maze with fewer looks never reaches the cycle's last points.
"""
_ANY_POINT = ([(0.05, 0.05)],)
"""A search's objects are strewn evenly. So the best point is the nearest that still takes a saccade, and so counts."""

_ON_AN_OBJECT_PX = 70


class TierSuite(TaskSuite):
    """Plays a tier's test scenes, beside the blind agents and the oracle."""

    metrics = {  # noqa: RUF012
        "skill": Metric("Skill", "{:.2f}", "Worth, from 0 for the best blind agent to 1 for the oracle."),
        "worth": Metric(
            "Worth",
            "{:.2f}",
            "In a search, 1 for the soonest hit, falling to 0 with log time. In the platformer, 1 for a level with no "
            "damage. In a maze, minus the walker's cost.",
        ),
        **TaskSuite.metrics,
        "steps": Metric("Steps", "{:.1f}", "The mean number in an episode, whether or not gaze moved."),
    }

    def __init__(self, options: SuiteOptions, task: TaskName):
        env_id = find_task(task).id
        self.default_scenes = TEST_SCENES[TIER_IDS[env_id][0]]
        super().__init__(options, task)
        self.stages = [replace(stage, measure=partial(_with_worth, stage.measure)) for stage in self.stages]

        baselines = {"random": "random", "raster": "raster"}
        for name, points in zip(BLIND[2:], FIXED_GAZES.get(env_id, _ANY_POINT), strict=False):
            baselines[name] = f"fixed,points={points}"
        env: Any = self._make_env()
        env.reset(seed=0)
        if env._tiers == ("easy",) and env._objects():
            baselines["visiting"] = f"{__name__}:Visitor"
        self.baselines = baselines | {"oracle": f"{__name__}:Oracle"}

    def score(self, trials: Trials) -> Scores:
        measured = [key for key in self.metrics if key != "skill"]
        return self._design.scores(trials.table, measured)

    def against_baselines(self, scores: Scores, baselines: ScoresByRow) -> Scores:
        blind = [baselines[name]["worth"] for name in BLIND if name in baselines]
        best_blind = max(blind, key=lambda worth: worth.value or 0)
        return {"skill": skill(scores["worth"], best_blind, baselines["oracle"]["worth"])}


class TierOnStimuli(TierSuite):
    """Plays a tier's rules on other stimuli. Each has a name, and the arguments that make it the task's only scene."""

    def __init__(self, task: TaskName, stimuli: Mapping[str, Mapping[str, Any]]):
        super().__init__(SuiteOptions(limit=1), task)
        self.stages = [replace(self.stages[0], name=name, arguments=stimuli[name]) for name in stimuli]
        self.found = f"{len(stimuli)} stimuli that were made for people"

    def _stimuli_digest(self) -> str:
        return digest([task_fingerprint(self._task, stage.arguments) for stage in self.stages])


def skill(worth: Estimate, blind: Estimate, oracle: Estimate) -> Estimate:
    """The share of the oracle's gain over a blind agent. All three played the same scenes."""
    gain = difference(worth, blind)
    most = difference(oracle, blind)
    if gain.value is None or most.value is None or most.value <= 0:
        return Estimate(None)
    if not isinstance(gain, Resampled) or not isinstance(most, Resampled):
        return Estimate(gain.value / most.value)
    resamples = gain.resamples / np.where(most.resamples > 0, most.resamples, np.nan)
    return Resampled.of(gain.value / most.value, resamples, gain.scenes)


def _with_worth(measure: Callable[[Rollout], Played], steps: Rollout) -> Played:
    played = measure(steps)
    task: Any = gaze_env(steps.env)
    played.measures.update(worth=task._worth(), steps=steps.evaluation.steps)
    return played


class _Telling(gym.ObservationWrapper):
    """The observation is the oracle's action."""

    def __init__(self, env: gym.Env):
        super().__init__(env)
        self.observation_space = env.action_space
        self._task: Any = env.unwrapped  # Its private names are open to our own wrappers.

    def observation(self, observation: Any) -> Array:
        return self._task._oracle_gaze()


class _Visiting(_Telling):
    """The observation is a look at the nearest object that gaze has not yet stayed on for long enough to report."""

    def reset(self, **kwargs: Any) -> tuple[Any, dict]:
        self._waiting: list = []
        self._stayed_ms = 0.0
        return super().reset(**kwargs)

    def observation(self, observation: Any) -> Array:
        task = self._task
        viewer = task._viewer
        if self._waiting and math.dist(viewer.point, self._waiting[0]) < _ON_AN_OBJECT_PX:
            self._stayed_ms += task._step_end_ms - task._look_began_ms
            if self._stayed_ms < (task.conditions.get("dwell_ms") or 0):
                return task.gaze.copy()
            del self._waiting[0]
        self._stayed_ms = 0.0
        self._waiting = sorted(self._waiting or task._objects(), key=partial(math.dist, viewer.point))
        return task._aim_at(self._waiting[0])


class Oracle(WrappedAgent):
    """Is told where to look, and has the same eye as any other agent."""

    def __init__(self) -> None:
        super().__init__(FunctionAgent(np.asarray), _Telling)


class Visitor(WrappedAgent):
    """Is told where the objects are, and looks at each in turn. It compares nothing."""

    def __init__(self) -> None:
        super().__init__(FunctionAgent(np.asarray), _Visiting)

"""One level in one variant as a benchmark trial."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from ....core import Agent, Array, Observation
from ....core.digests import digest, settings_digest
from ....platformer.catalog import load_level
from ....platformer.physics import VIEW
from ....platformer.relevance import frame_relevance
from ....platformer.state import observe_state
from ....playing.rollout import Rollout
from ....task.registry import PLATFORMER, PLATFORMER_CONTROL
from ...engine.suite import Played, Stage

CLASSES = ("flying_enemy", "wall_lower", "wall_upper", "raised_ledge", "tunnel", "enclosed_enemy", "reachable_enemy")
NEAR_PX = 24.0
"""Gaze attends to an object when it is this close to the object's middle."""


class OmniscientPlay(Agent):
    """The pilot sees everything, so gaze does not matter. This play gives the best score, and the relevance ratios."""

    def __init__(self) -> None:
        self.env_kwargs = {"pilot": "omniscient", "observation": "state"}

    def act(self, observation: Observation) -> Array:
        return np.zeros(2, np.float32)


class ObjectTally(gym.Wrapper):
    """Keeps a value for each tagged object, in each fixation that began with it in view (Tanner 2018, eqs. 21-22).

    The value is the object's goal relevance, or else whether gaze was near it.
    """

    only_watches = True

    def __init__(self, env: gym.Env, of_relevance: bool = False):
        super().__init__(env)
        self.of_relevance = of_relevance
        self._task: Any = env.unwrapped
        self._values: dict[int, list] = defaultdict(list)

    def step(self, action: Any) -> Any:
        task = self._task
        objects, boxes = task.game.visible()
        tagged = [index for index, number in enumerate(objects) if task.game.level.tags[number]]
        if self.of_relevance and tagged:
            rels = frame_relevance(observe_state(task.game)).rels
        result = self.env.step(action)

        corners = boxes.reshape(-1, 2, 2).clip(0, VIEW)
        offsets = corners.mean(axis=1) - task.display.to_pixels(task.gaze)
        near = np.linalg.norm(offsets, axis=1) <= NEAR_PX
        for index in tagged:
            number = objects[index]
            self._values[number].append(rels[number] if self.of_relevance else near[index])
        return result

    def ratios(self) -> dict[str, float | None]:
        """Each object's mean over its fixations, averaged over the objects of each class."""
        means = defaultdict(list)
        for number, values in self._values.items():
            means[self._task.game.level.tags[number]].append(np.mean(values))
        return {tag: float(np.mean(means[tag])) if tag in means else None for tag in CLASSES}


def PlatformerStage(
    name: str,
    level: str,
    variant: str,
    env_kwargs: Mapping[str, Any],
) -> Stage:
    """Make the stage of one level in one variant."""
    return Stage(
        name,
        (PLATFORMER, PLATFORMER_CONTROL),
        {**env_kwargs, "level": level, "variant": variant},
        _measure,
        identity=lambda _: digest(name, str(load_level(level)), settings_digest(env_kwargs)),
        adapt=_for_the_pilot,
        wrap=ObjectTally,
    )


def _for_the_pilot(stage: Stage, agent: Agent, seed: int) -> Stage:
    """Omniscient play is under everyone's rules, but keeps its pilot."""
    if not isinstance(agent, OmniscientPlay):
        return stage
    tally = partial(ObjectTally, of_relevance=True)
    return replace(stage.with_arguments(**agent.env_kwargs), wrap=tally)


def _measure(steps: Rollout) -> Played:
    episode = steps.finish()
    path = episode.scanpath
    tally: Any = steps.env
    rightward = np.average(path.xy[:, 0] > VIEW[0] / 2, weights=path.duration_ms)
    measures = {
        "outcome": episode.outcome,
        "score": episode.info["score"],
        "damage": episode.info["damage"],
        "time_s": episode.info["time_ms"] / 1000,
        "rightward_share": None if tally.of_relevance else float(rightward),
    }
    prefix = "relevance" if tally.of_relevance else "attention"
    for tag, ratio in tally.ratios().items():
        measures[f"{prefix}_{tag}"] = ratio
    return Played(measures, path)

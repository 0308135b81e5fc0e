"""One level in one variant as a benchmark trial."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from ....core.agent import Agent, Observation
from ....core.digests import digest, settings_digest
from ....platformer.catalog import load_level
from ....platformer.envs import PlatformerTask
from ....platformer.physics import VIEW
from ....platformer.relevance import frame_relevance
from ....platformer.state import observe_state
from ....playing.episode import check_conditions, play
from ....task.lookup import make_env
from ....task.registry import PLATFORMER, PLATFORMER_CONTROL
from ...engine.suite import Played, task_of

CLASSES = ("flying_enemy", "wall_lower", "wall_upper", "raised_ledge", "tunnel", "enclosed_enemy", "reachable_enemy")
NEAR_PX = 24.0
"""Gaze attends to an object when it is this close to the object's middle."""


class OmniscientPlay(Agent):
    """The pilot sees everything, so gaze does not matter. This play gives the best score, and the relevance ratios."""

    def __init__(self) -> None:
        self.env_kwargs = {"pilot": "omniscient", "observation": "state"}

    def act(self, observation: Observation) -> np.ndarray:
        return np.zeros(2, np.float32)


class ObjectTally(gym.Wrapper):
    """For each tagged object, a value for each fixation that began with it in view (eqs. 21-22)."""

    only_watches = True

    def __init__(self, env: gym.Env, of_relevance: bool):
        super().__init__(env)
        self._of_relevance = of_relevance
        self._values: dict[int, list[float]] = {}

    @property
    def task(self) -> PlatformerTask:
        assert isinstance(self.unwrapped, PlatformerTask)
        return self.unwrapped

    def step(self, action: Any) -> Any:
        game = self.task.game
        objects, boxes = game.visible()
        tagged = [index for index, number in enumerate(objects) if game.level.tags[number]]
        rels = frame_relevance(observe_state(game)).rels if self._of_relevance and tagged else {}
        result = self.env.step(action)
        middles = (boxes[:, :2].clip(0, VIEW) + boxes[:, 2:].clip(0, VIEW)) / 2
        near = np.linalg.norm(middles - self.task.display.to_pixels(self.task.gaze), axis=1) <= NEAR_PX
        for index in tagged:
            number = int(objects[index])
            self._values.setdefault(number, []).append(rels[number] if self._of_relevance else float(near[index]))
        return result

    def ratios(self) -> dict[str, float | None]:
        """Each object's mean over its fixations, averaged over the objects of each class."""
        tags = self.task.game.level.tags
        means = {
            tag: [np.mean(values) for number, values in self._values.items() if tags[number] == tag] for tag in CLASSES
        }
        return {tag: float(np.mean(values)) if values else None for tag, values in means.items()}


@dataclass(frozen=True)
class PlatformerStage:
    name: str
    level: str
    variant: str
    env_kwargs: Mapping[str, Any]

    def fingerprint(self) -> str:
        return digest(self.name, str(load_level(self.level)), settings_digest(self.env_kwargs))

    def make_env(self, agent: Agent) -> gym.Env:
        env_id = task_of(agent, PLATFORMER, PLATFORMER_CONTROL)
        settings = {**agent.env_kwargs, **self.env_kwargs}
        if isinstance(agent, OmniscientPlay):  # It plays by everyone's rules, but keeps its pilot.
            settings |= agent.env_kwargs
        return make_env(env_id, {**settings, "level": self.level, "variant": self.variant})

    def play(self, agent: Agent, seed: int) -> Played:
        is_reference = isinstance(agent, OmniscientPlay)
        tally = ObjectTally(self.make_env(agent), of_relevance=is_reference)
        check_conditions(agent, tally)
        episode = play(agent, tally, seed, None)
        path, info = episode.scanpath, episode.info
        rightward = float(np.average(path.xy[:, 0] > VIEW[0] / 2, weights=path.duration_ms))
        measures = {"outcome": episode.outcome, "score": info["score"], "damage": info["damage"]}
        measures |= {"time_s": info["time_ms"] / 1000, "rightward_share": None if is_reference else rightward}
        kind = "relevance" if is_reference else "attention"
        return Played(measures | {f"{kind}_{tag}": ratio for tag, ratio in tally.ratios().items()}, path)

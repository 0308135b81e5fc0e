"""A stimulus that people have looked at, as a benchmark trial."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import cv2
import gymnasium as gym
import numpy as np

from ....core.agent import Agent, Observation
from ....core.arguments import Size
from ....core.digests import digest, file_digest
from ....core.display import Box
from ....core.scanpath import Scanpath
from ....playing.episode import Episode, check_conditions, play
from ....playing.teacher_forcing import checked_priority, holds_gaze
from ....scenes.files import FileScenes, PairFiles
from ....task.gaze_env import gaze_env
from ....task.lookup import make_env
from ....task.registry import CHANGE_BLINDNESS, FLICKER, FREE_VIEWING, VISUAL_SEARCH
from ....vision.images import Placement
from ....vision.retina_kernels import resample
from ...engine.suite import Played, task_of
from ...metrics.maps import density

_KEPT_MAP = (128, 96)
_LONGEST_FIXATION_MS = 1000


class MeanMap:
    """Averages an agent's priority maps over its saccades."""

    def __init__(self, agent: Agent, env: gym.Env):
        self._agent, self._world = agent, gaze_env(env)
        self.total: np.ndarray | None = None

    def add(self, observation: Observation, action: Any) -> None:
        if not holds_gaze(self._world, observation, action) and (values := checked_priority(self._agent)) is not None:
            share = density(cv2.resize(values, _KEPT_MAP, interpolation=cv2.INTER_AREA))
            self.total = share if self.total is None else self.total + share


def play_on_image(agent: Agent, env: gym.Env, seed: int, size: Size, options: dict[str, Any]) -> tuple[Episode, Played]:
    """An episode, and its scanpath and mean priority map in the image's own pixels."""
    check_conditions(agent, env)
    keeper = MeanMap(agent, env)
    episode = play(agent, env, seed, options, after_act=keeper.add)
    display, path = episode.conditions["display_size"], episode.scanpath
    placement = Placement.of(size, display)
    priority = None if keeper.total is None else over_image(keeper.total, size, display, _KEPT_MAP)
    return episode, Played({}, Scanpath(placement.to_image(path.xy), path.start_ms, path.duration_ms), priority)


def over_image(values: np.ndarray, size: Size, display: Size, grid: Size) -> np.ndarray:
    """A map over the display, as a density on a grid over the image that is fitted to it."""
    return density(resample(density(values), *_image_edges(size, tuple(display), grid)))


@lru_cache(maxsize=8)
def _image_edges(size: Size, display: Size, grid: Size) -> list[np.ndarray]:
    first, last = Placement.of(size, display).to_display(np.array([(0, 0), size])) / display
    return [np.linspace(first[axis], last[axis], grid[axis] + 1) for axis in range(2)]


@dataclass(frozen=True)
class PhotoStage:
    """Free viewing. On a flicker task, it is a pair with no change."""

    name: str
    path: Path
    size: Size
    env_kwargs: Mapping[str, Any]
    usual_task: str
    """For an agent that asks for none."""

    def fingerprint(self) -> str:
        settings = sorted((name, repr(value)) for name, value in vars(self).items() if name != "path")
        return digest(settings, file_digest(self.path))

    def make_env(self, agent: Agent, **imposed: Any) -> gym.Env:
        env_id = self._task_of(agent)
        # No report can end the viewing, and with no change to hide, the retina needs no noise.
        still: dict[str, Any] = {"scenes": FileScenes([PairFiles(self.name, self.path, self.path)])}
        still |= {} if env_id == FREE_VIEWING else {"dwell_ms": 0}
        return make_env(env_id, {"retina_noise": 0, **agent.env_kwargs, **imposed, **self.env_kwargs, **still})

    def play(self, agent: Agent, seed: int) -> Played:
        played = play_on_image(agent, self.make_env(agent), seed, self.size, {})[1]
        return played._replace(measures={"fixations": len(played.scanpath)})

    def forced_env(self, agent: Agent, limit_ms: float) -> gym.Env:
        """One that lasts for as long as a person's scanpath may."""
        longer = {**self.env_kwargs, "time_limit_ms": limit_ms}
        return PhotoStage(self.name, self.path, self.size, longer, self.usual_task).make_env(agent)

    def _task_of(self, agent: Agent) -> str:
        return task_of(agent, *dict.fromkeys([self.usual_task, FREE_VIEWING, CHANGE_BLINDNESS, FLICKER]))


@dataclass(frozen=True)
class SearchStage(PhotoStage):
    """Each run takes one person's starting point and allowance. A flicker agent sees no target, and just looks."""

    box: Box
    starts: Sequence[tuple[float, float, int]]
    """Each person's (x, y, saccades allowed)."""

    def make_env(self, agent: Agent, allowed: int = 12, **imposed: Any) -> gym.Env:
        if self._task_of(agent) != VISUAL_SEARCH:
            return super().make_env(agent, time_limit_ms=(allowed + 1) * _LONGEST_FIXATION_MS)
        task = {"scenes": [(self.path, self.box)], "max_saccades": allowed}
        return make_env(VISUAL_SEARCH, {**agent.env_kwargs, **self.env_kwargs, **task})

    def play(self, agent: Agent, seed: int) -> Played:
        x, y, allowed = self.starts[seed % len(self.starts)]
        env = self.make_env(agent, allowed)
        start = Placement.of(self.size, gaze_env(env).display.size).to_display(np.array([x, y]))
        played = play_on_image(agent, env, seed, self.size, {"start": start})[1]
        found_at = self.found_at(played.scanpath, allowed)
        measures = {"saccades_allowed": allowed, "found_at_saccade": found_at}
        return Played(measures, played.scanpath.part(0, (found_at or allowed) + 1), played.priority)

    def forced_env(self, agent: Agent, limit_ms: float) -> gym.Env:
        return self.make_env(agent) if self._task_of(agent) == VISUAL_SEARCH else super().forced_env(agent, limit_ms)

    def found_at(self, scanpath: Scanpath, allowed: int) -> int | None:
        """The environment's rule, for an agent or a person: the first allowed saccade that lands in the box."""
        xy = scanpath.xy[1 : allowed + 1]
        landings = np.flatnonzero(((xy >= self.box[:2]) & (xy < self.box[2:])).all(axis=1))
        return int(landings[0]) + 1 if landings.size else None

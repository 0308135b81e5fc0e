"""One pair of images as a benchmark trial."""

import copy
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from ....core.agent import Agent
from ....core.digests import digest, file_digest, settings_digest
from ....core.errors import AgentError, InputError
from ....core.scanpath import Scanpath
from ....playing.episode import Episode, check_conditions, play
from ....scenes.files import FileScenes
from ....scenes.pair import Scenes
from ....task.lookup import make_env
from ....task.registry import CHANGE_BLINDNESS, FLICKER
from ...engine.suite import Played, task_of


@dataclass(frozen=True)
class FlickerStage:
    name: str
    scene: str
    """Stages that show the same scene are resampled together."""
    source: Scenes
    index: int
    env_kwargs: Mapping[str, Any]

    def fingerprint(self) -> str:
        source: Any = self.source
        if isinstance(source, FileScenes):
            source = source.files[self.index].box, list(map(file_digest, source.files[self.index].paths))
        return digest(self.name, settings_digest(self.env_kwargs), source)

    def make_env(self, agent: Agent) -> gym.Env:
        env_id = task_of(agent, CHANGE_BLINDNESS, FLICKER)
        settings = {**agent.env_kwargs, **self.env_kwargs, "scenes": self.source}
        self._check_can_report(agent, env_id, settings)
        return make_env(env_id, settings)

    def play(self, agent: Agent, seed: int) -> Played:
        with self.make_env(agent) as env:
            check_conditions(agent, env)
            episode = play(agent, env, seed, {"scene": self.index})
        return Played(self.measures(episode), episode.scanpath)

    def measures(self, episode: Episode) -> dict[str, Any]:
        conditions, times = episode.conditions, (episode.rt_ms, episode.first_look_ms)
        limit_ms, has_change = conditions["time_limit_ms"], episode.info["has_change"]
        return trial_measures(episode.scanpath, episode.outcome, has_change, *times, limit_ms, episode.reward) | {
            "display_width": conditions["display_size"][0],
            "display_height": conditions["display_size"][1],
            "pixels_per_degree": conditions["pixels_per_degree"],
        }

    def _check_can_report(self, agent: Agent, env_id: str, settings: Mapping[str, Any]) -> None:
        """An agent that is built for this task must not lose its way of reporting. A blind baseline never had one."""
        is_imposed = self.env_kwargs.get("report") == "button" and agent.env_kwargs.get("report") != "button"
        if is_imposed and agent.env_id and not has_button(agent, make_env(env_id, settings)):
            raise InputError("it reports by gaze, and would never press the button; leave out --set report=button")


class _FirstAction(gym.Wrapper):
    """Keeps the first action that reaches the task, and ends the episode there."""

    only_watches = True
    action: Any = ()

    def step(self, action: Any) -> Any:
        self.action = action
        observation, reward, terminated, _, info = self.env.step(action)
        return observation, reward, terminated, True, info


def has_button(agent: Agent, env: gym.Env) -> bool:
    """Whether the agent's action has a third number, when the task offers it a button."""
    # A policy that trained without the button may not fit this task. Any other fault shows again in its first trial.
    with _FirstAction(env) as watched, suppress(AgentError, InputError):
        play(copy.copy(agent), watched, 0, None)
    return np.shape(watched.action) == (3,)


def trial_measures(
    scanpath: Scanpath,
    outcome: str,
    has_change: bool,
    rt_ms: float | None,
    first_look_ms: float | None,
    limit_ms: float,
    reward: float,
) -> dict[str, Any]:
    """One trial's row, an agent's or a person's."""
    hit = outcome == "hit"
    # The fixation in which a report begins is the report, and no longer search.
    searched = max(np.searchsorted(scanpath.start_ms, rt_ms, "right") - 1, 1) if rt_ms else None
    search_ms = scanpath.duration_ms[:searched]
    return {
        "outcome": outcome,
        "has_change": has_change,
        "rt_s": (rt_ms if hit and rt_ms else limit_ms) / 1000,
        "first_look_s": None if first_look_ms is None else first_look_ms / 1000,
        "first_saccade_hit": hit and len(search_ms) == 1,
        "search_fixations": len(search_ms),
        "fixation_ms": float(search_ms.mean()),
        "reward": round(reward, 9),
    }

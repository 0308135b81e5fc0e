"""One pair of images as a benchmark trial."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import gymnasium as gym

from ..agent import Agent
from ..episode import run
from ..errors import InputError
from ..flicker.scenes.files import FileScenes
from ..flicker.scenes.pair import Scenes
from ..registry import CHANGE_BLINDNESS, FLICKER, make_env
from .suite import Played


@dataclass(frozen=True)
class FlickerStage:
    name: str
    scene: str
    """Stages that show the same scene are resampled together."""
    source: Scenes
    index: int
    env_kwargs: Mapping[str, Any]

    def fingerprint(self) -> str:
        digest = hashlib.sha256(repr((self.name, sorted(self.env_kwargs.items()))).encode())
        if isinstance(self.source, FileScenes):
            files = self.source.files[self.index]
            for part in (repr(files.box).encode(), *(path.read_bytes() for path in files.paths)):
                digest.update(part)
        else:
            digest.update(repr(self.source).encode())
        return digest.hexdigest()

    def make_env(self, agent: Agent) -> gym.Env:
        env_id = agent.env_id or CHANGE_BLINDNESS
        if env_id not in (CHANGE_BLINDNESS, FLICKER):
            raise InputError(f"{type(agent).__name__} plays {env_id}, not a flicker task; choose another suite")
        return make_env(env_id, {**agent.env_kwargs, **self.env_kwargs, "scenes": self.source})

    def play(self, agent: Agent, seed: int) -> Played:
        with self.make_env(agent) as env:
            episode = run(agent, env, seed, options={"scene": self.index})
        scanpath, hit = episode.scanpath, episode.outcome == "hit"
        reported_ms = episode.rt_ms or 0.0
        # What follows the start of a report is the report, and no longer search.
        search_ms = scanpath.duration_ms[scanpath.start_ms < reported_ms] if episode.rt_ms else scanpath.duration_ms
        measures = {
            "outcome": episode.outcome,
            "has_change": episode.info["has_change"],
            "rt_s": (reported_ms if hit else episode.conditions["time_limit_ms"]) / 1000,
            "first_look_s": None if episode.first_look_ms is None else episode.first_look_ms / 1000,
            "first_saccade_hit": hit and len(search_ms) == 1,
            "search_fixations": len(search_ms),
            "fixation_ms": float(search_ms.mean()),
            "reward": round(episode.reward, 9),
            "display_width": episode.conditions["display_size"][0],
            "display_height": episode.conditions["display_size"][1],
            "pixels_per_degree": episode.conditions["pixels_per_degree"],
        }
        return Played(measures, scanpath)

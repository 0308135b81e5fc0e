"""Scoring a game's player by its return, and by what is left of that when its gaze is taken from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from ....core import arguments
from ....core.agent import Agent
from ....core.digests import digest, settings_digest
from ....core.errors import InputError
from ....playing.episode import check_conditions, play
from ....playing.games import game_conditions, game_for, make_game, split_settings
from ....wrappers.actions import cell_center
from ....wrappers.foveate import game_id
from ...bootstrap import pooled_mean
from ...engine.suite import Metric, Played, Scores, Suite, SuiteOptions, Trials

_EPISODES, _MOST_EPISODES = 20, 1_000_000
_GAZE_STREAM = 3


class ImposedGaze(gym.Wrapper):
    """Beneath `Foveate`, it holds gaze at the "center", or moves it at "random" among a policy's own choices."""

    only_watches = True

    def __init__(self, env: gym.Env, kind: str, seed: int):
        super().__init__(env)
        self._kind, self._rng = kind, np.random.default_rng([seed, _GAZE_STREAM])

    def imposed_gaze(self, viewer: Any) -> np.ndarray:
        if self._kind == "center":
            return np.zeros(2, np.float32)
        grid = viewer.gaze_grid
        shares = cell_center(int(self._rng.integers(grid[0] * grid[1])), grid) if grid else self._rng.random(2)
        return (2 * shares - 1).astype(np.float32)


@dataclass(frozen=True)
class EpisodeStage:
    name: str
    game: str
    settings: Mapping[str, Any]
    source: str

    def fingerprint(self) -> str:
        return digest(self.name, self.source)

    def play(self, agent: Agent, seed: int) -> Played:
        with game_for(agent, self.game, self.settings) as env:
            episode = play(agent, env, seed, None)
        measures = {"outcome": episode.outcome, "reward": episode.reward, "steps": episode.steps}
        for kind in ("center", "random"):
            with game_for(agent, self.game, self.settings, partial(ImposedGaze, kind=kind, seed=seed)) as env:
                measures[f"reward.{kind}"] = play(agent, env, seed, None).reward
        return Played(measures, episode.scanpath)


class ReturnSuite(Suite):
    """Whole episodes of any game under `Foveate`."""

    puts_on_wrappers = True
    metrics: Mapping[str, Metric] = {
        "reward": Metric("Return", "{:.1f}", "The mean sum of an episode's rewards."),
        "steps": Metric("Steps", "{:.0f}", "An episode's mean length, in steps of the bare game."),
        "reward.center": Metric("Gaze held", "{:.1f}", "The return of the same policy, with its gaze at the center."),
        "reward.random": Metric("Gaze at random", "{:.1f}", "The same, with its gaze moved at random."),
    }
    notes = (
        "Each episode is played three times from one seed. A policy's gaze matters if it earns less with it held or "
        "moved at random. An agent that only looks, such as random, has the game played for it at random.",
    )
    stages: Sequence[EpisodeStage]

    def __init__(self, options: SuiteOptions, game: Any):
        if not isinstance(game, str) or options.data or options.split:
            raise InputError("--foveate plays a game by its Gymnasium id; give one, and leave out --data and --split")
        with make_game(game, split_settings(options.env_kwargs)[0]) as env:
            self.name = game_id(env)
        source = digest(game, settings_digest({"": game if ":" in game else "", **options.env_kwargs}))
        count = arguments.whole("limit", options.limit or _EPISODES, 1, _MOST_EPISODES)
        self.stages = [EpisodeStage(f"episode {n}", game, dict(options.env_kwargs), source) for n in range(count)]
        self.found = f"{count} episode{'s' * (count > 1)} of {self.name}"

    def conditions(self, agent: Agent) -> dict[str, Any]:
        with game_for(agent, self.stages[0].game, self.stages[0].settings) as env:
            check_conditions(agent, env)
            conditions = game_conditions(agent, env)
        return conditions

    def score(self, trials: Trials) -> Scores:
        totals = np.zeros((len(self.stages), 1 + len(self.metrics)))
        for index, played in trials():
            totals[index] += [1, *(played.measures[key] for key in self.metrics)]
        return {key: pooled_mean(own, totals[:, 0]) for key, own in zip(self.metrics, totals.T[1:], strict=True)}

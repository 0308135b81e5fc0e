"""Scoring a game's player by its return, and by what is left of that when its gaze is taken from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from ....core import Agent, Array, InputError, arguments
from ....core.digests import digest, settings_digest
from ....playing.environments import check_conditions, make_env_for
from ....playing.games import game_conditions, make_game, split_settings
from ....playing.rollout import rollout
from ....wrappers.actions import cell_center
from ....wrappers.forced_gaze import ForcedGaze
from ....wrappers.foveate import Foveate, game_id
from ...bootstrap import mean_of
from ...engine.suite import Conditions, Metric, Played, Scores, Suite, SuiteOptions, Trials

_EPISODES = 20
_MOST_EPISODES = 1_000_000
_GAZE_STREAM = 3


def _random_gaze(rng: np.random.Generator, game: Foveate) -> Array:
    """Draw one of the places that the policy's own action could choose."""
    grid = game.gaze_grid
    if grid:
        cell = int(rng.integers(grid[0] * grid[1]))
        shares = cell_center(cell, grid)
    else:
        shares = rng.random(2)
    return (2 * shares - 1).astype(np.float32)


@dataclass(frozen=True)
class EpisodeStage:
    """One seed of a game, played with free gaze, with gaze held, and with gaze at random."""

    name: str
    game: str
    settings: Mapping[str, Any]
    source: str

    def fingerprint(self) -> str:
        return digest(self.name, self.source)

    def make_game(self, agent: Agent, beneath: Any = None) -> gym.Env:
        return make_env_for(agent, self.game, self.settings, foveate=True, beneath=beneath)

    def play(self, agent: Agent, seed: int) -> Played:
        with self.make_game(agent) as env:
            episode = rollout(agent, env, seed).finish()
        measures = {"outcome": episode.outcome, "reward": episode.reward, "steps": episode.steps}

        rng = np.random.default_rng([seed, _GAZE_STREAM])
        gazes: dict[str, Any] = {
            "center": lambda _: np.zeros(2, np.float32),
            "random": partial(_random_gaze, rng),
        }
        for name, next_gaze in gazes.items():
            force = partial(ForcedGaze, next_gaze=next_gaze, is_exact=False)
            with self.make_game(agent, force) as env:
                measures[f"reward.{name}"] = rollout(agent, env, seed).finish().reward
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
    stages: Sequence[Any]  # Its stages have no GazeEnv, so they only stand for `Stage`s.

    def __init__(self, options: SuiteOptions, game: Any):
        if not isinstance(game, str) or options.data or options.split:
            raise InputError("--foveate plays a game by its Gymnasium id; give one, and leave out --data and --split")
        settings = dict(options.env_kwargs)
        of_game, _ = split_settings(settings)
        with make_game(game, of_game) as env:
            self.name = game_id(env)

        code = game if ":" in game else ""
        source = digest(game, settings_digest({"": code, **settings}))
        count = arguments.whole("limit", options.limit or _EPISODES, 1, _MOST_EPISODES)
        self.stages = [EpisodeStage(f"episode {n}", game, settings, source) for n in range(count)]
        self.found = f"{count} episodes of {self.name}" if count > 1 else f"1 episode of {self.name}"

    def conditions(self, agent: Agent) -> Conditions:
        with self.stages[0].make_game(agent) as env:
            check_conditions(agent, env)
            conditions = game_conditions(agent, env)
        return conditions

    def score(self, trials: Trials) -> Scores:
        return {key: mean_of(trials.table[key]) for key in self.metrics}

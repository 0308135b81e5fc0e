"""A game's own policy watches a recording, through the wrappers, eye and frame skip that it plays with."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, cast

import gymnasium as gym
import numpy as np

from ....core.agent import Agent
from ....core.errors import InputError
from ....human.recorded_game import RecordedGame
from ....playing.adapters import WrappedAgent
from ....playing.episode import play
from ....playing.games import game_conditions, game_for
from ....playing.teacher_forcing import checked_priority
from ....task.registry import ENVIRONMENTS


def is_a_player(agent: Agent) -> bool:
    """As against an agent of our tasks, or one that only looks."""
    if agent.env_id:
        return agent.env_id not in ENVIRONMENTS
    return isinstance(agent, WrappedAgent) and bool(agent.wrappers)


@dataclass(frozen=True, eq=False)
class Stretch:
    """Consecutive frames."""

    frames: Sequence[bytes]
    gaze: np.ndarray
    """The person's on each, from -1 to 1."""
    scored: np.ndarray
    """Indices into those."""
    game: str | None

    def conditions(self, agent: Agent) -> dict[str, Any]:
        """With `frames_a_look`, from one choice of gaze to the next."""
        with self._env(agent, is_forced=False) as env:
            seen = agent.put_on_wrappers(env) if isinstance(agent, WrappedAgent) else env
            conditions, replayed = game_conditions(agent, env), cast(RecordedGame, env.unwrapped)
            seen.reset(seed=0)
            first = replayed.frame
            seen.step(np.zeros(seen.action_space.shape or (), seen.action_space.dtype)[()])
        return conditions | {"frames_a_look": (replayed.frame - first) * conditions["gaze_every"]}

    def watch(self, agent: Agent, seed: int, is_forced: bool) -> tuple[np.ndarray, list[np.ndarray | None]]:
        """For each scored frame, its gaze and its map. An action's gaze is for the frames up to the next choice."""
        frames, gazes, maps = list[int](), list[np.ndarray](), list[np.ndarray | None]()
        with self._env(agent, is_forced) as env:
            replayed: Any = env.unwrapped

            def note(*_: Any) -> None:
                if replayed.viewer._moves_gaze:
                    frames.append(replayed.frame)
                    gazes.append(replayed.viewer.gaze)
                    maps.append(checked_priority(agent))

            play(agent, env, seed, None, after_act=note)
        choices = (np.searchsorted(frames, self.scored) - 1).clip(0)
        return np.array([*gazes, replayed.viewer.gaze])[choices + 1], [maps[index] for index in choices]

    def _env(self, agent: Agent, is_forced: bool) -> gym.Env:
        if not (game := agent.env_id or self.game):
            raise InputError("it names no game, and nor does the recording's folder; give the game's id as its env_id")

        def replayed(env: gym.Env) -> gym.Env:
            with closing(env):
                return RecordedGame(env, self.frames, self.gaze if is_forced else None)

        return game_for(agent, game, {}, replayed)

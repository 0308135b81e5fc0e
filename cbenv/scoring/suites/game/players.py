"""A game's own policy watches a recording, through the wrappers, eye and frame skip that it plays with."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from ....core.agent import Agent
from ....core.errors import InputError
from ....human.recorded_game import RecordedGame
from ....playing.adapters import WrappedAgent, with_wrappers
from ....playing.environments import make_env_for
from ....playing.games import game_conditions
from ....playing.rollout import rollout
from ....playing.teacher_forcing import checked_priority
from ....task.registry import ENVIRONMENTS


def is_a_player(agent: Agent) -> bool:
    """Whether an agent plays a game, as against one of our tasks or one that only looks."""
    if agent.env_id:
        return agent.env_id not in ENVIRONMENTS
    return isinstance(agent, WrappedAgent) and bool(agent.wrappers)


@dataclass(frozen=True, eq=False)
class Stretch:
    """Consecutive frames of a recording."""

    frames: Sequence[bytes]
    gaze: np.ndarray
    """The person's gaze on each frame, from -1 to 1."""
    scored: np.ndarray
    """The indices of the frames that count."""
    game: str | None

    def conditions(self, agent: Agent) -> dict[str, Any]:
        """The game's conditions, with `frames_a_look`: the frames from one choice of gaze to the next."""
        with self._make_game(agent, is_forced=False) as env:
            conditions = game_conditions(agent, env)
            recorded: Any = env.unwrapped
            wrapped = with_wrappers(agent, env)
            wrapped.reset(seed=0)
            first = recorded.frame
            space = wrapped.action_space
            action = np.zeros(space.shape or (), space.dtype)
            wrapped.step(action[()])  # A Discrete action must be a scalar.
        conditions["frames_a_look"] = (recorded.frame - first) * conditions["gaze_every"]
        return conditions

    def watch(self, agent: Agent, seed: int, is_forced: bool) -> tuple[np.ndarray, list[np.ndarray | None]]:
        """Give the agent's gaze and map for each scored frame. A choice holds for the frames up to the next one."""
        frames = []
        gazes = []
        maps = []
        with self._make_game(agent, is_forced) as env:
            recorded: Any = env.unwrapped
            steps = rollout(agent, env, seed)
            for _ in steps:
                if steps.viewer._moves_gaze:
                    frames.append(recorded.frame)
                    gazes.append(steps.viewer.gaze)
                    maps.append(checked_priority(agent))
        gazes.append(steps.viewer.gaze)

        choices = (np.searchsorted(frames, self.scored) - 1).clip(0)
        return np.array(gazes)[choices + 1], [maps[index] for index in choices]

    def _make_game(self, agent: Agent, is_forced: bool) -> gym.Env:
        game = agent.env_id or self.game
        if not game:
            raise InputError("it names no game, and nor does the recording's folder; give the game's id as its env_id")

        def replace_with_recording(env: gym.Env) -> gym.Env:
            with closing(env):
                recorded = RecordedGame(env, self.frames)
            return recorded.with_gaze(self.gaze) if is_forced else recorded

        return make_env_for(agent, game, foveate=True, beneath=replace_with_recording)

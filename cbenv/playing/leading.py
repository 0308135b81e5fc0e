"""Leading an agent along someone else's scanpath."""

from typing import Any

import gymnasium as gym
import numpy as np

from ..core.agent import Agent, Observation
from ..flicker.envs import FlickerEnv
from ..task.gaze_env import Step, gaze_env
from .episode import play

LONGEST_LOOK_MS = 2000


def expectations(agent: Agent, env: gym.Env, xy: np.ndarray, seed: int, **options: Any) -> list[np.ndarray | None]:
    """The agent's priority map at each of some fixations on the display, made before it is moved to the next.

    Its own actions are dropped. Where a step is only part of a fixation, each lasts until the agent would move.
    """
    world, maps = gaze_env(env), list[np.ndarray | None]()
    leader = _Leader(env, [world.display.to_action(point) for point in xy])
    patience_ms = LONGEST_LOOK_MS if isinstance(world, FlickerEnv) else 0

    def after_act(observation: Observation, action: Any) -> None:
        holds = isinstance(observation, dict) and np.array_equal(np.ravel(action)[:2], observation.get("gaze", ()))
        if not (holds and world.time_ms - leader.since_ms < patience_ms):
            maps.append(checked_priority(agent))
            leader.index, leader.since_ms = len(maps), world.time_ms

    play(agent, leader, seed, {"start": xy[0], **options}, after_act=after_act)
    return maps


def checked_priority(agent: Agent) -> np.ndarray | None:
    """A copy of its map."""
    if (values := agent.priority_map()) is None:
        return None
    values = np.array(values, float)
    if values.ndim != 2 or not values.size or not np.isfinite(values).all():
        raise ValueError("priority_map() must return a 2-D array of finite numbers, or None")
    return values


class _Leader(gym.Wrapper):
    only_watches = True

    def __init__(self, env: gym.Env, gazes: list[np.ndarray]):
        super().__init__(env)
        self._gazes, self.index, self.since_ms = gazes, 0, 0.0

    def step(self, action: Any) -> Step:
        observation, reward, is_over, _, info = self.env.step(self._gazes[min(self.index, len(self._gazes) - 1)])
        return observation, float(reward), is_over, self.index == len(self._gazes), info

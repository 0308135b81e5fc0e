"""What stands between an agent and the task."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np

from ..core.display import checked_gaze
from ..core.errors import AgentError, InputError, InputWarning, describe
from ..task.gaze_env import GazeEnv

_LIKE_PIXELS = 50
"""Far beyond what an unsquashed policy gives."""


class Referee(gym.Wrapper):
    """Lies under an agent's own wrappers, so that whatever they do, the scene, reward and outcome are the task's."""

    only_watches = True

    def __init__(self, env: gym.Env, seed: int | None, options: dict[str, Any] | None):
        super().__init__(env)
        self.start: dict[str, Any] = {"seed": seed, "options": options}
        self.steps, self.reward, self.is_over = 0, 0.0, False
        self._is_tasks_turn = False

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        """Once the episode has begun, a wrapper cannot start another."""
        if not self.steps:
            self._is_tasks_turn = True
            self._observation, self.info = self.env.reset(**self.start)
            self._is_tasks_turn = False
        return self._observation, dict(self.info)

    def step(self, action: Any) -> Any:
        if self.is_over:
            return self._observation, 0.0, True, False, dict(self.info)
        self._is_tasks_turn = True
        check_action(action, self.env, self.steps)
        self._observation, reward, terminated, truncated, self.info = self.env.step(action)
        self.steps, self.reward, self.is_over = self.steps + 1, self.reward + float(reward), terminated or truncated
        self._is_tasks_turn = False
        return self._observation, reward, terminated, truncated, dict(self.info)

    @contextmanager
    def blaming_wrappers(self, moment: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._is_tasks_turn or isinstance(error, AgentError | OSError):
                raise
            raise AgentError(f"the agent's wrappers raised {moment}: {describe(error)}") from error


@contextmanager
def blame_agent(moment: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise AgentError(f"the agent raised {moment}: {describe(error)}") from error


@contextmanager
def naming(agent: str, problem: str = "") -> Iterator[None]:
    """Where there are several agents, an error says which."""
    try:
        yield
    except (InputError, AgentError) as error:
        if str(error).startswith(f"agent {agent!r}"):
            raise
        kind = AgentError if isinstance(error, AgentError) else InputError
        raise kind(f"agent {agent!r}{problem}: {error}") from error


def check_action(action: Any, env: gym.Env, step: int) -> None:
    space = env.action_space
    try:
        if not isinstance(space, gym.spaces.Box):
            if action not in space:
                raise ValueError(f"{action!r:.80} is not in {space}")
        elif (
            space.shape != (2,) == np.shape(action)
            and (space is env.unwrapped.action_space or space == env.unwrapped.action_space)
            and isinstance(env.unwrapped, GazeEnv)
        ):
            checked_gaze(action)  # It gives no answer.
        elif space.shape != (2,):
            if np.shape(action) != space.shape:
                raise ValueError(f"{action!r:.80} does not have the shape {space.shape}")
            if np.isnan(np.asarray(action, float)).any():
                raise ValueError(f"{action!r:.80} contains NaN")
        else:
            checked_gaze(action)
            if np.abs(action).max() > _LIKE_PIXELS and space.high.max() <= 1:
                message = "an action looks like pixels, but gaze runs from -1 to 1, so it was clipped to the edge"
                warnings.warn(message, InputWarning, stacklevel=2)
    except ValueError as error:
        raise AgentError(f"the agent returned a bad action at step {step}: {' '.join(str(error).split())}") from None

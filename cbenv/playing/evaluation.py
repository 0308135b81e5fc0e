"""The wrapper that lies between a task and an agent's own wrappers, and the checks on an agent's actions."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box

from ..core import AgentError, describe
from ..core.display import checked_gaze
from ..task.gaze_env import GazeEnv, Options

_LIKE_PIXELS = 50
"""Far beyond what an unsquashed policy gives."""

_KNOWN_TO_AN_AGENT = {
    "action_space",
    "observation_space",
    "spec",
    "metadata",
    "render_mode",
    "conditions",
    "answers",
    "display",
    "retina",
    "gaze",
    "gaze_grid",
    "time_ms",
    "step_ms",
    "time_limit_ms",
    "schedule",
}


class _WithoutStimulus:
    """A task as an agent's wrappers find it in `unwrapped`: its settings and its eye, but nothing of its stimulus.

    This stops a wrapper that reads the answer. It is no sandbox, and private names stay open to our own wrappers.
    """

    def __init__(self, task: GazeEnv):
        self._task = task
        self._window = None  # `gaze_env` looks for this, to tell that a task's constructor has run.

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """`isinstance` then takes this for the task."""
        return type(self._task)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in _KNOWN_TO_AN_AGENT or name in self._task.conditions:
            return getattr(self._task, name)
        raise AttributeError(f"an agent's wrappers see only observations, and cannot read the task's {name!r}")


class EvaluationWrapper(gym.Wrapper):
    """Lies under an agent's own wrappers, so that whatever they do, the scene, reward and outcome are the task's.

    They get no `info`, no picture from `render` and nothing of the stimulus, since each of those can hold the answer.
    """

    only_watches = True
    """It changes no observation or action, so it is not among the wrappers that a policy is saved with."""

    def __init__(self, env: gym.Env, seed: int | None, options: Options):
        super().__init__(env)
        self._seed = seed
        self._options = options
        self.steps = 0
        self.reward = 0.0
        self.is_over = False
        self._is_tasks_turn = False

        task = env.unwrapped
        self._is_game = not isinstance(task, GazeEnv)
        self._unwrapped: Any = _WithoutStimulus(task) if isinstance(task, GazeEnv) else task

    @property
    def unwrapped(self) -> Any:
        return self._unwrapped

    def get_wrapper_attr(self, name: str) -> Any:
        if not self._is_game and hasattr(self.env.unwrapped, name):
            return getattr(self._unwrapped, name)
        return self.env.get_wrapper_attr(name)

    def render(self) -> Any:
        """Only a game renders, since its `Foveate` may take the screen from here."""
        if not self._is_game:
            raise AgentError("the agent's wrappers called render, whose picture shows the answer; use the observation")
        return self.env.render()

    def reset(self, *, seed: int | None = None, options: Options = None) -> tuple[Any, dict]:
        """Start the episode with the seed and options given at first. Once it has begun, no wrapper can restart it."""
        if not self.steps:
            self._is_tasks_turn = True
            self._observation, self._info = self.env.reset(seed=self._seed, options=self._options)
            self._is_tasks_turn = False
        return self._observation, {}

    def step(self, action: Any) -> Any:
        if self.is_over:
            return self._observation, 0.0, True, False, {}

        check_action(action, self.env, self.steps)
        self._is_tasks_turn = True
        self._observation, reward, terminated, truncated, self._info = self.env.step(action)
        self._is_tasks_turn = False

        self.steps += 1
        self.reward += float(reward)
        self.is_over = terminated or truncated
        return self._observation, reward, terminated, truncated, {}

    @contextmanager
    def blaming_wrappers(self, moment: str) -> Iterator[None]:
        """Turn an error from above this wrapper into an `AgentError`. The task's own errors pass."""
        try:
            yield
        except Exception as error:
            if self._is_tasks_turn or isinstance(error, AgentError | OSError):
                raise
            raise AgentError(f"the agent's wrappers raised {moment}: {describe(error)}") from error


@contextmanager
def blame_agent(moment: str) -> Iterator[None]:
    """Turn whatever an agent's code raises into an `AgentError`."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise AgentError(f"the agent raised {moment}: {describe(error)}") from error


def check_action(action: Any, env: gym.Env, step: int) -> None:
    space = env.action_space
    try:
        if isinstance(space, Box):
            _check_numbers(action, space, env.unwrapped)
        elif action not in space:
            raise ValueError(f"{action!r:.80} is not in {space}")
    except ValueError as error:
        cause = " ".join(str(error).split())
        raise AgentError(f"the agent returned a bad action at step {step}: {cause}") from None


def _check_numbers(action: Any, space: Box, task: gym.Env) -> None:
    # In a task with answers, an action of two numbers looks without answering.
    gives_no_answer = np.shape(action) == (2,) and isinstance(task, GazeEnv)
    if space.shape == (2,) or (gives_no_answer and (space is task.action_space or space == task.action_space)):
        checked_gaze(action)
    elif np.shape(action) != space.shape:
        raise ValueError(f"{action!r:.80} does not have the shape {space.shape}")
    elif np.isnan(np.asarray(action, float)).any():
        raise ValueError(f"{action!r:.80} contains NaN")

    gaze = np.ravel(action)[:2].tolist()
    is_far = max(map(abs, gaze)) > _LIKE_PIXELS
    if is_far and space.high.flat[:2].max() <= 1:
        raise ValueError(f"{gaze} looks like pixels, but gaze runs from -1 to 1; convert it with Display.to_action")

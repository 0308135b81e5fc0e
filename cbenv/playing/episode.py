"""One agent plays one episode."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.agent import Agent, Policy, as_agent, start_episode
from ..core.display import checked_gaze
from ..core.errors import AgentError, InputError, InputWarning, describe
from ..core.scanpath import Scanpath
from ..task.gaze_env import gaze_env
from ..task.lookup import TaskName, find_task, is_task, make_env, task_class, task_id
from ..task.registry import newest

_AGENT_STREAM = 1
_LIKE_PIXELS = 50
"""Far beyond what an unsquashed policy gives."""


@dataclass(frozen=True)
class Episode:
    outcome: str
    """The last info's `outcome`, such as `hit`, `miss` or `finished`; `unfinished` if a wrapper cut it short."""
    reward: float
    scanpath: Scanpath
    steps: int
    conditions: dict[str, Any]
    """The environment's arguments."""
    info: dict[str, Any]
    """The last step's info."""

    @property
    def rt_ms(self) -> float | None:
        """When the dwell that ended the trial began."""
        return self._time("rt_ms")

    @property
    def first_look_ms(self) -> float | None:
        """In a flicker trial, when gaze first lay on the change, reported or not."""
        return self._time("first_look_ms")

    def _time(self, key: str) -> float | None:
        return self.info[key] if self.info.get(key, -1) >= 0 else None

    def __str__(self) -> str:
        when = "" if self.rt_ms is None else f" at {self.rt_ms / 1000:.1f} s"
        game = (
            f", score {self.info['score']:.0f}, damage {self.info['damage']}"
            if {"score", "damage"} <= self.info.keys()
            else ""
        )
        return f"{self.outcome.replace('_', ' ')}{when}{game}, fixations {len(self.scanpath)}, reward {self.reward:.2f}"


def run(
    agent: Policy,
    env: gym.Env,
    seed: int | None = None,
    *,
    options: dict[str, Any] | None = None,
    video: str | os.PathLike[str] | None = None,
    window: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Episode:
    """Play one episode. `seed` fixes the environment and the agent, and `options` goes to `env.reset`.

    `video` names an .mp4 or .gif file, and `window` shows the play as it happens. Both include the agent's maps.
    """
    player, world = as_agent(agent), gaze_env(env)
    seed = None if seed is None else arguments.whole("seed", seed)
    check_conditions(player, env)
    with ExitStack() as stack:
        recorder = None
        if video is not None or window:
            from .recorder import recording

            recorder = stack.enter_context(recording(world, video, window, overwrite, progress))
        observation, info = env.reset(seed=seed, options=options)
        with blame_agent("in reset"):
            start_episode(player, _agent_seed(seed))
        total, steps, done = 0.0, 0, False
        while not done:
            with blame_agent(f"at step {steps}"):
                action = player.act(observation)
            if recorder:
                recorder.before_step(steps, blame_agent(f"in maps() at step {steps}")(player.maps))
            _check_action(action, env, steps)
            observation, reward, terminated, truncated, info = env.step(action)
            total, steps, done = total + float(reward), steps + 1, terminated or truncated
            if recorder:
                recorder.after_step()
        if recorder:
            recorder.finish()
    return Episode(info.get("outcome") or "unfinished", total, world.scanpath, steps, dict(world.conditions), info)


def _agent_seed(seed: int | None) -> int | None:
    # With the environment's own seed, an agent's draws would echo the ones that hid the change.
    return None if seed is None else int(np.random.SeedSequence([seed, _AGENT_STREAM]).generate_state(1)[0])


@contextmanager
def blame_agent(moment: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise AgentError(f"the agent raised {moment}: {describe(error)}") from error


def _check_action(action: Any, env: gym.Env, step: int) -> None:
    try:
        if isinstance(env.action_space, gym.spaces.Box):
            checked_gaze(action)
            if np.abs(action).max() > _LIKE_PIXELS:
                message = "an action looks like pixels, but gaze runs from -1 to 1, so it was clipped to the edge"
                warnings.warn(message, InputWarning, stacklevel=3)
        elif action not in env.action_space:
            raise ValueError(f"{action!r:.80} is not in {env.action_space}")
    except ValueError as error:
        raise AgentError(f"the agent returned a bad action at step {step}: {' '.join(str(error).split())}") from None


def env_for(agent: Agent, task: TaskName, imposed: Mapping[str, Any]) -> gym.Env:
    """A task with the arguments that the agent asks for, except where others are imposed."""
    spec = find_task(task)
    _check_task(agent, spec.id, task_class(spec))
    return make_env(spec, {**agent.env_kwargs, **imposed})


def _check_task(agent: Agent, env_id: str, kind: type | None) -> None:
    if agent.env_id is not None and kind is not None and not is_task(env_id, kind, agent.env_id):
        raise InputError(f"the agent cannot play {env_id}; run it on {newest(agent.env_id)}")


def check_conditions(agent: Agent, env: gym.Env) -> None:
    """Refuse another task than the agent's, and warn of other viewing conditions."""
    name = type(agent).__name__
    _check_task(agent, task_id(env), type(gaze_env(env)))
    given = gaze_env(env).conditions
    for key, wanted in {**agent.assumptions(task_id(env)), **agent.env_kwargs}.items():
        if key in given and not np.all(np.asarray(given[key]) == np.asarray(wanted)):
            message = f"{name} asks for {key}={wanted} but gets {given[key]}, so it may not play as designed"
            warnings.warn(message, InputWarning, stacklevel=3)

"""Teacher forcing: moving an agent's gaze along someone else's scanpath, whatever it chooses."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ..core import Agent, AgentError, Array, InputError
from ..flicker.envs import FlickerEnv
from ..task.declarations import Settings
from ..task.gaze_env import GazeEnv, Options, gaze_env
from ..wrappers.chain import Wrap
from ..wrappers.forced_gaze import ForcedGaze
from ..wrappers.layout import Layout, layout_of
from .adapters import WrappedAgent, lay_out, player_of, with_wrappers
from .evaluation import EvaluationWrapper, blame_agent
from .rollout import rollout

LONGEST_LOOK_MS = 2000

Maps = list[Array | None]
"""An array for each fixation, or None where the agent gave none."""
Forced = tuple[Array, int, Settings]
"""Fixations on the display, a seed, and any options of `reset`."""


class Predictions(NamedTuple):
    """What an agent expected at each fixation of a scanpath, before it was moved to the next."""

    maps: Maps
    duration_cdfs: Maps
    """Empty unless they were asked for, and the agent was stepped one observation at a time."""


class Replay(NamedTuple):
    """A scanpath as an episode, with a step for each saccade."""

    observations: list[Any]
    gazes: Array
    """Where each observation was made from."""
    actions: Array
    areas: Array
    """The share of the display that each action stands for."""
    rewards: Array
    terminated: bool


def forced_predictions(
    agent: Agent,
    env: gym.Env,
    paths: Sequence[Forced],
    times_ms: Array | None = None,
) -> Iterator[Predictions]:
    """Yield `expectations` for each scanpath.

    Forced observations do not depend on the agent, so one that `takes_batches` is given them all at once.
    """
    layout = lay_out(agent, with_wrappers(agent, env))
    player: Any = player_of(agent)
    if not layout or not getattr(player, "takes_batches", False) or isinstance(env.unwrapped, FlickerEnv):
        for path in paths:
            yield expectations(agent, env, *path, times_ms)
        return

    wrap = agent.put_on_wrappers if isinstance(agent, WrappedAgent) else None
    with blame_agent("under teacher forcing"):
        replays = [replay(env, wrap, *path) for path in paths]
        episodes = []
        for replayed in replays:
            end = -1 if replayed.terminated else None  # No action follows an episode's last observation.
            episodes.append(replayed.observations[:end])
        batch = player.probabilities_along(episodes)
    for replayed, distributions in zip(replays, batch, strict=True):
        maps: Maps = []
        for gaze, distribution in zip(replayed.gazes, distributions, strict=False):
            layout.gaze = gaze
            maps.append(None if distribution is None else layout.priority_map(distribution))
        yield Predictions(maps, [])


def expectations(
    agent: Agent,
    env: gym.Env,
    xy: Array,
    seed: int,
    options: Options = None,
    times_ms: Array | None = None,
) -> Predictions:
    """Move an agent through some fixations on the display, and collect its priority map at each.

    Where a step is only part of a fixation, each fixation lasts until the agent would move. With `times_ms`, its
    `duration_cdf` at those times is read once it has first acted at each fixation.
    """
    task = gaze_env(env)
    maps: Maps = []
    cdfs: Maps = []
    forced = ForcedGaze(env, lambda _: task.display.to_action(xy[len(maps)]))
    patience_ms = LONGEST_LOOK_MS if isinstance(task, FlickerEnv) else 0
    landed_ms = 0.0

    options = {"start": xy[0]} | (options or {})
    for observation, action in rollout(agent, forced, seed, options):
        if times_ms is not None and len(cdfs) == len(maps):
            with blame_agent("in duration_cdf()"):
                cdf = agent.duration_cdf(times_ms.copy())
                cdfs.append(None if cdf is None else np.array(cdf, float))
        if task.time_ms - landed_ms < patience_ms and holds_gaze(task, observation, action):
            continue
        maps.append(checked_priority(agent))
        landed_ms = task.time_ms
        if len(maps) == len(xy):
            break
    return Predictions(maps, cdfs)


def replay(
    env: gym.Env,
    wrap: Wrap | None,
    xy: Array,
    seed: int,
    options: Settings,
) -> Replay:
    """Play a scanpath with no agent. Under wrappers the actions are theirs, but gaze goes exactly where it went."""
    task = gaze_env(env)
    targets = list(map(task.display.to_action, xy))
    observations: list[Any] = []
    forced = ForcedGaze(env, lambda _: targets[len(observations)])
    env = EvaluationWrapper(forced, seed, {"start": xy[0], **options})
    if wrap:
        env = wrap(env)
    layout = checked_layout(env)

    observations.append(env.reset(seed=seed)[0])
    gazes = [task.gaze]
    actions = []
    areas = []
    rewards = []
    terminated = False
    while not terminated and len(observations) < len(xy):
        layout.gaze = task.gaze
        target = targets[len(observations)].clip(-1, 1)
        action, area = layout.action_toward(target) if wrap else (target, 0.25)
        observation, reward, terminated, _, _ = env.step(action)
        observations.append(observation)
        gazes.append(task.gaze)
        actions.append(action)
        areas.append(area)
        rewards.append(reward)
    return Replay(
        observations,
        np.array(gazes),
        np.array(actions),
        np.array(areas),
        np.array(rewards),
        terminated,
    )


def holds_gaze(task: GazeEnv, observation: Any, action: Any) -> bool:
    """Whether an action starts no saccade."""
    gaze = np.ravel(action)[:2]
    eye = task._viewer.eye
    if eye and gaze.shape == (2,) and gaze.dtype.kind == "f":
        return eye.is_in_flight or eye.would_hold(task.display.to_pixels(gaze))
    return isinstance(observation, dict) and np.array_equal(gaze, observation.get("gaze", ()))


def checked_layout(env: gym.Env) -> Layout:
    layout = layout_of(env)
    if layout is None:
        raise InputError("these wrappers mix or reverse x and y, so gaze cannot be followed; use one that does not")
    return layout


def checked_priority(agent: Agent) -> Array | None:
    """A copy of the agent's priority map, if it has one."""
    with blame_agent("in priority_map()"):
        values = agent.priority_map()
        if values is None:
            return None
        values = np.array(values, float)
    if values.ndim != 2 or not values.size or not np.isfinite(values).all():
        raise AgentError("priority_map() must return a 2-D array of finite numbers, or None")
    if values.min() < 0:
        raise AgentError("priority_map() has negative values, as a log density or logits do; return their exponential")
    return values

"""Moving an agent's gaze along someone else's scanpath, whatever it chooses."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ..core.agent import Agent, Observation
from ..core.errors import InputError
from ..flicker.envs import FlickerEnv
from ..task.gaze_env import GazeEnv, Step, gaze_env
from ..wrappers.chain import Wrap
from ..wrappers.layout import layout_of
from .adapters import WrappedAgent, lay_out, player_of
from .episode import play
from .referee import Referee, blame_agent

LONGEST_LOOK_MS = 2000

Forced = tuple[np.ndarray, int, dict[str, Any]]
"""Fixations on the display, a seed, and any options of `reset`."""


class Replay(NamedTuple):
    observations: list[Any]
    gazes: np.ndarray
    """Where each observation was made from."""
    actions: np.ndarray
    areas: np.ndarray
    """The share of the display that each action stands for."""
    rewards: np.ndarray
    terminated: bool


def replay(env: gym.Env, wrap: Wrap | None, xy: np.ndarray, seed: int, options: dict[str, Any]) -> Replay:
    """A step for each saccade. Under wrappers, the actions are theirs, but gaze still goes exactly where it went."""
    forcing = _Forcing(env, xy)
    referee = Referee(forcing, seed, {"start": xy[0], **options})
    seen = wrap(referee) if wrap else referee
    world = gaze_env(env)
    if (layout := layout_of(seen)) is None:
        raise InputError("these wrappers change the action in a way that cannot be followed; use cbenv's own")
    observations, gazes = [seen.reset(seed=seed)[0]], [world.gaze]
    actions, areas, rewards, is_over = [], [], [], False
    while not is_over and len(observations) < len(xy):
        forcing.index, layout.gaze = len(observations), world.gaze
        target = forcing.gazes[forcing.index].clip(-1, 1)
        action, area = layout.action_toward(target) if wrap else (target, 0.25)
        observation, reward, is_over, _, _ = seen.step(action)
        observations.append(observation)
        gazes.append(world.gaze)
        actions.append(action)
        areas.append(area)
        rewards.append(reward)
    return Replay(observations, np.array(gazes), np.array(actions), np.array(areas), np.array(rewards), is_over)


def forced_maps(
    agent: Agent, env: gym.Env, paths: Sequence[Forced], on_landing: Callable[[int], None] = lambda index: None
) -> Iterator[list[np.ndarray | None]]:
    """`expectations` for each scanpath.

    Forced observations do not depend on the agent, so one that `takes_batches` is given them all at once.
    """
    wrap = agent.put_on_wrappers if isinstance(agent, WrappedAgent) else None
    layout, player = lay_out(agent, wrap(env) if wrap else env), player_of(agent)
    if not (layout and getattr(player, "takes_batches", False)) or isinstance(gaze_env(env), FlickerEnv):
        yield from (expectations(agent, env, xy, seed, on_landing, **options) for xy, seed, options in paths)
        return
    with blame_agent("under teacher forcing"):
        replays = [replay(env, wrap, *path) for path in paths]
        episodes = [own.observations[: len(own.observations) - own.terminated] for own in replays]
        batch = player.probabilities_along(episodes)  # type: ignore[attr-defined]
    for own, distributions in zip(replays, batch, strict=True):
        maps: list[np.ndarray | None] = []
        for gaze, distribution in zip(own.gazes, distributions, strict=False):
            layout.gaze = gaze
            maps.append(None if distribution is None else layout.priority_map(distribution))
        yield maps


def expectations(
    agent: Agent,
    env: gym.Env,
    xy: np.ndarray,
    seed: int,
    on_landing: Callable[[int], None] = lambda index: None,
    **options: Any,
) -> list[np.ndarray | None]:
    """The agent's priority map at each of some fixations on the display, made before it is moved to the next.

    Its own actions are dropped. Where a step is only part of a fixation, each lasts until the agent would move.
    `on_landing` is given each fixation's index, once the agent has first acted there.
    """
    world, maps, forcing, since_ms = gaze_env(env), list[np.ndarray | None](), _Forcing(env, xy), 0.0
    patience_ms, landings = LONGEST_LOOK_MS if isinstance(world, FlickerEnv) else 0, 0

    def after_act(observation: Observation, action: Any) -> None:
        nonlocal since_ms, landings
        if landings == len(maps):
            on_landing(landings)
            landings += 1
        if not (world.time_ms - since_ms < patience_ms and holds_gaze(world, observation, action)):
            maps.append(checked_priority(agent))
            forcing.index, since_ms = len(maps), world.time_ms

    play(agent, forcing, seed, {"start": xy[0], **options}, after_act=after_act)
    return maps


def holds_gaze(world: GazeEnv, observation: Any, action: Any) -> bool:
    if world._eye and (gaze := np.ravel(action)[:2]).shape == (2,) and gaze.dtype.kind == "f":
        return world._eye.is_in_flight or world._eye.would_hold(world.display.to_pixels(gaze))
    return isinstance(observation, dict) and np.array_equal(np.ravel(action)[:2], observation.get("gaze", ()))


def checked_priority(agent: Agent) -> np.ndarray | None:
    """A copy of its map."""
    if (values := agent.priority_map()) is None:
        return None
    values = np.array(values, float)
    if values.ndim != 2 or not values.size or not np.isfinite(values).all():
        raise ValueError("priority_map() must return a 2-D array of finite numbers, or None")
    if values.min() < 0:
        raise ValueError("priority_map() has negative values, as a log density or logits do; return their exponential")
    return values


class _Forcing(gym.Wrapper):
    """Each step goes to the fixation `index`. One past the last ends the episode, with nothing more to see."""

    only_watches = True

    def __init__(self, env: gym.Env, xy: np.ndarray):
        super().__init__(env)
        self.gazes, self.index = [gaze_env(env).display.to_action(point) for point in xy], 0

    def reset(self, **settings: Any) -> Any:
        self._observation, self._info = self.env.reset(**settings)
        if eye := gaze_env(self)._eye:
            eye.is_replayed = True
        return self._observation, self._info

    def step(self, action: Any) -> Step:
        if self.index == len(self.gazes):
            return self._observation, 0.0, False, True, self._info
        total, eye = 0.0, gaze_env(self)._eye
        while True:  # A saccade may outlast a step.
            self._observation, reward, is_over, _, self._info = self.env.step(self.gazes[self.index])
            total += float(reward)
            if is_over or not (eye and eye.is_in_flight):
                return self._observation, total, is_over, False, self._info

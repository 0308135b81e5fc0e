"""Any Gymnasium id as a game under `Foveate`."""

import copy
import inspect
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import gymnasium as gym
import numpy as np

from ..core.agent import Agent, Observation, start_episode
from ..core.errors import InputError, describe
from ..core.user_code import import_owner
from ..wrappers.chain import viewer_of
from ..wrappers.foveate import Foveate, foveate_in, game_id
from .adapters import WrappedAgent

_PACKAGES = {"ALE/": "ale_py", "NoFrameskip-v": "ale_py", "MiniGrid-": "minigrid", "BabyAI-": "minigrid"}
"""By a part of the ids that each registers when it is imported."""


def split_settings(settings: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of `gym.make`, and those of `Foveate`."""
    eyes = {key: value for key, value in settings.items() if key in inspect.signature(Foveate.__init__).parameters}
    return {key: value for key, value in settings.items() if key not in eyes}, eyes


def make_game(name: str, settings: Mapping[str, Any]) -> gym.Env:
    """`gym.make` for a name that a user typed: an id, `module:Id` or `file.py:Id`. It renders, if it can."""
    owner, _, env_id = name.rpartition(":")
    package = next((package for part, package in _PACKAGES.items() if part in env_id), "")
    if not owner and package and not find_spec(package):
        raise InputError(f"{env_id} needs a package that is missing; run pip install {package.replace('_', '-')}")
    try:
        if owner or package:
            import_owner(owner) if owner else import_module(package)
        env = gym.make(env_id, disable_env_checker=True, **settings)
        if "render_mode" not in settings and "rgb_array" in env.metadata.get("render_modes", ()):
            env.close()
            env = gym.make(env_id, disable_env_checker=True, render_mode="rgb_array", **settings)
    except gym.error.UnregisteredEnv as error:
        raise InputError(f"{' '.join(str(error).split())} If a module registers it, give module:{env_id}") from None
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name} cannot be made: {describe(error):.300}") from error
    return env


def make_foveated(name: str, settings: Mapping[str, Any]) -> Foveate:
    of_game, eyes = split_settings(settings)
    return Foveate(make_game(name, of_game), **eyes)


def trained_on_game(agent: Agent) -> bool:
    return isinstance(agent, WrappedAgent) and Foveate.__name__ in agent.wrappers.split(", ")


def game_for(
    agent: Agent, name: str, settings: Mapping[str, Any], beneath: Callable[[gym.Env], gym.Env] = lambda env: env
) -> gym.Env:
    """A game under `Foveate`, or bare if the agent brings its own. `beneath` is given the bare game first."""
    asked = agent.env_kwargs if name.rpartition(":")[2] == agent.env_id else {}
    of_game, eyes = split_settings({**asked, **settings})
    game = beneath(make_game(name, of_game))
    given = split_settings(settings)[1]
    if not trained_on_game(agent) and (given or not _wraps_in_foveate(agent, game)):
        return Foveate(game, **eyes)
    if given:
        raise InputError(f"the agent brings the Foveate that it trained with; leave out {', '.join(given)}")
    return game


def game_conditions(agent: Agent, env: gym.Env) -> dict[str, Any]:
    """The game's id and arguments, and those of the `Foveate` that the agent plays it under."""
    viewer = viewer_of(agent.put_on_wrappers(env) if isinstance(agent, WrappedAgent) else env)
    return {"env": game_id(env), **game_arguments(env), **viewer.conditions}


def _wraps_in_foveate(agent: Agent, game: gym.Env) -> bool:
    if not isinstance(agent, WrappedAgent):
        return False
    try:
        return foveate_in(agent.put_on_wrappers(game)) is not None
    except InputError:  # Its wrappers need a retina beneath them.
        return False


def game_arguments(env: gym.Env) -> dict[str, Any]:
    """Those that the game was made with, less its id's own."""
    spec = env.unwrapped.spec
    usual = gym.registry[spec.id].kwargs if spec and spec.id in gym.registry else {}
    given = spec.kwargs if spec else {}
    return {key: value for key, value in given.items() if key != "render_mode" and repr(usual.get(key)) != repr(value)}


class PlayingAtRandom(Agent):
    """Where an agent's action is gaze alone, adds a random one for the game."""

    def __init__(self, agent: Agent, game: Foveate):
        self._agent, self._game, self._moves = agent, game, copy.deepcopy(game.env.action_space)
        self._takes_two_floats = isinstance(game.action_space, gym.spaces.Box) and game.action_space.shape == (2,)

    def reset(self, seed: int | None = None) -> None:
        start_episode(self._agent, seed)
        self._moves.seed(None if seed is None else seed + 1)

    def act(self, observation: Observation) -> Any:
        action = self._agent.act(observation)
        is_gaze = isinstance(action, np.ndarray) and action.shape == (2,) and action.dtype.kind == "f"
        if is_gaze and abs(action).max() <= 1 and not self._takes_two_floats:
            return self._game.action_for(action, self._moves.sample())
        return action

    def maps(self) -> dict[str, np.ndarray | None]:
        return self._agent.maps()

"""Any Gymnasium id as a game under `Foveate`."""

import copy
import inspect
from importlib.util import find_spec
from typing import Any

import gymnasium as gym
import numpy as np

from ..core import Agent, Array, InputError, Observation, loading
from ..core.agent import start_episode
from ..core.user_code import import_owner
from ..task.declarations import Settings
from ..task.lookup import Arguments
from ..wrappers.chain import viewer_of
from ..wrappers.foveate import Foveate, foveate_in, game_id
from .adapters import WrappedAgent, with_wrappers

_PACKAGES = {"ALE/": "ale_py", "NoFrameskip-v": "ale_py", "MiniGrid-": "minigrid", "BabyAI-": "minigrid"}
"""For a part of an id, the package that registers such ids when it is imported."""


def split_settings(settings: Arguments) -> tuple[Settings, Settings]:
    """Split settings into the arguments of `gym.make`, and those of `Foveate`."""
    known = inspect.signature(Foveate.__init__).parameters
    of_game = dict(settings)
    of_eye = {key: of_game.pop(key) for key in settings if key in known}
    return of_game, of_eye


def make_game(name: str, settings: Arguments) -> gym.Env:
    """`gym.make` for a name that a user typed: an id, `module:Id` or `file.py:Id`. The game renders, if it can."""
    owner, _, env_id = name.rpartition(":")
    for part, package in _PACKAGES.items():
        if not owner and part in env_id:
            if not find_spec(package):
                raise InputError(f"{name} needs a package that is missing; run pip install {package.replace('_', '-')}")
            owner = package

    with loading(name):
        if owner:
            import_owner(owner)
        try:
            env = gym.make(env_id, disable_env_checker=True, **settings)
        except gym.error.UnregisteredEnv as error:
            cause = " ".join(str(error).split())
            raise InputError(f"{cause} If a module registers it, give module:{env_id}") from None
        if "render_mode" not in settings and "rgb_array" in env.metadata.get("render_modes", ()):
            env.close()
            env = gym.make(env_id, disable_env_checker=True, render_mode="rgb_array", **settings)
    return env


def make_foveated(name: str, settings: Arguments) -> Foveate:
    of_game, of_eye = split_settings(settings)
    return Foveate(make_game(name, of_game), **of_eye)


def trained_on_game(agent: Agent) -> bool:
    """Whether an agent's file lists `Foveate` among its wrappers."""
    return isinstance(agent, WrappedAgent) and "Foveate" in agent.wrappers.split(", ")


def wraps_in_foveate(agent: Agent, game: gym.Env) -> bool:
    """Whether an agent's wrappers put `Foveate` on a bare game."""
    try:
        return foveate_in(with_wrappers(agent, game)) is not None
    except InputError:  # Its wrappers need a retina beneath them.
        return False


def game_conditions(agent: Agent, env: gym.Env) -> Settings:
    """The game's id and arguments, and those of the `Foveate` that the agent plays it under."""
    viewer = viewer_of(with_wrappers(agent, env))
    return {"env": game_id(env), **game_arguments(env), **viewer.conditions}


def game_arguments(env: gym.Env) -> Settings:
    """The arguments that a game was made with, less those that its id gives."""
    spec = env.unwrapped.spec
    if not spec:
        return {}
    usual = gym.registry[spec.id].kwargs if spec.id in gym.registry else {}
    given = {}
    for key, value in spec.kwargs.items():
        if key != "render_mode" and repr(value) != repr(usual.get(key)):
            given[key] = value
    return given


class PlayingAtRandom(Agent):
    """Where an agent's action is gaze alone, this adds a random action for the game."""

    def __init__(self, agent: Agent, game: Foveate):
        self._agent = agent
        self._game = game
        self._moves = copy.deepcopy(game.env.action_space)
        space = game.action_space
        self._takes_two_floats = isinstance(space, gym.spaces.Box) and space.shape == (2,)

    def reset(self, seed: int | None = None) -> None:
        start_episode(self._agent, seed)
        self._moves.seed(None if seed is None else seed + 1)

    def act(self, observation: Observation) -> Any:
        action = self._agent.act(observation)
        is_gaze = isinstance(action, np.ndarray) and action.shape == (2,) and action.dtype.kind == "f"
        if is_gaze and abs(action).max() <= 1 and not self._takes_two_floats:
            return self._game.action_for(action, self._moves.sample())
        return action

    def maps(self) -> dict[str, Array | None]:
        return self._agent.maps()

"""Making the environment that an agent asks for, and checking one that it is given."""

import warnings
from typing import Any

import gymnasium as gym
import numpy as np

from ..core import Agent, Eye, InputError, InputWarning
from ..task.gaze_env import GazeEnv, gaze_env
from ..task.lookup import Arguments, TaskName, find_task, is_task, make_env, task_class, task_id
from ..task.registry import TIER_IDS, is_our_id, without_tier
from ..wrappers.chain import Wrap
from ..wrappers.foveate import Foveate, foveate_in, game_id
from .adapters import WrappedAgent
from .games import game_arguments, make_game, split_settings, trained_on_game, wraps_in_foveate


def make_env_for(
    agent: Agent,
    task: TaskName,
    settings: Arguments | None = None,
    defaults: Arguments | None = None,
    *,
    foveate: bool = False,
    beneath: Wrap | None = None,
) -> gym.Env:
    """Make a task for an agent. Its arguments are `defaults`, overridden by the agent's, and those by `settings`.

    With `foveate`, the task is any game. It comes under `Foveate`, or bare if the agent's wrappers bring their own.
    `beneath` is applied to the bare game first.
    """
    settings = settings or {}
    defaults = defaults or {}
    asked = agent.env_kwargs
    if not foveate:
        spec = find_task(task)
        cls = task_class(spec)
        asked = asked_by(agent, spec.id, {**spec.kwargs, **defaults, **asked, **settings})
        is_guest = cls is not None and _is_guest(agent, spec.id, cls)
        if cls and (is_guest or _is_other_task(agent, spec.id, cls)):
            # What it asks of its own task, such as a dwell, may mean nothing in this one.
            asked = {name: asked[name] for name in asked if name in cls.defaults()}
        env = make_env(spec, {**defaults, **asked, **settings})
        if is_guest:
            _check_fit(agent, env)
        return env

    if str(task).rpartition(":")[2] != agent.env_id:
        asked = {}
    of_game, of_eye = split_settings({**defaults, **asked, **settings})
    _, imposed_eye = split_settings(settings)
    game = make_game(str(task), of_game)
    if beneath:
        game = beneath(game)
    if trained_on_game(agent):
        if imposed_eye:
            raise InputError(f"the agent brings the Foveate that it trained with; leave out {', '.join(imposed_eye)}")
        return game
    if not imposed_eye and wraps_in_foveate(agent, game):
        return game
    return Foveate(game, **of_eye)


def asked_by(agent: Agent, env_id: str, given: Arguments) -> dict[str, Any]:
    """Give the arguments that an agent asks of a task. One that can take the task's eye takes a tier's rules too."""
    dropped = set()
    if _takes_the_tasks_eye(agent, env_id, given):
        dropped = {*agent._own_eye, *(gym.spec(env_id).kwargs if env_id in TIER_IDS else ())}
    return {name: value for name, value in agent.env_kwargs.items() if name not in dropped}


def check_conditions(agent: Agent, env: gym.Env) -> None:
    """Refuse another task than the agent's, and warn of other viewing conditions."""
    game = foveate_in(env)
    if game or (isinstance(agent, WrappedAgent) and not isinstance(env.unwrapped, GazeEnv)):
        env_id = game_id(env)
        given = game_arguments(env) | (game.conditions if game else {})
        if is_our_id(agent.env_id):
            _is_guest(agent, env_id, Foveate)
    else:
        task = gaze_env(env)
        env_id = task_id(env)
        given = task.conditions
        if _is_guest(agent, env_id, type(task)):
            _check_fit(agent, env)

    for message in cautions(agent, env_id, given):
        warnings.warn(f"{type(agent).__name__} {message}", InputWarning, stacklevel=3)


def cautions(agent: Agent, env_id: str, given: Arguments) -> list[str]:
    """Give a phrase for each condition that does not suit the agent."""
    clashes = []
    if not _takes_the_tasks_eye(agent, env_id, given):
        clashes = unmet({**agent.assumptions(without_tier(env_id)), **agent.env_kwargs}, given)
    phrases = [f"{clash}, so it may not play as designed" for clash in clashes]
    for key, value in agent._misled_by.items():
        if given.get(key) == value:
            phrases.append(f"is misled by {key}={value}, and may do worse than random")
    return phrases


def unmet(wanted: Arguments, given: Arguments) -> list[str]:
    """Give a phrase for each condition that is not as an agent wants it."""
    return [
        f"asks for {key}={value} but gets {given[key]}"
        for key, value in wanted.items()
        if key in given and not is_same(given[key], value)
    ]


def is_same(one: Any, other: Any) -> bool:
    """Compare two values of a condition, such as a list with a tuple."""
    if isinstance(one, Eye):
        one = one.as_argument()
    if isinstance(other, Eye):
        other = other.as_argument()
    try:
        return bool(np.all(np.asarray(one) == np.asarray(other)))
    except ValueError:  # Lists of unequal lengths.
        return repr(one) == repr(other)


def _takes_the_tasks_eye(agent: Agent, env_id: str, given: Arguments) -> bool:
    return bool(agent._own_eye and (given.get("eye") or env_id in agent._other_env_ids))


def _is_guest(agent: Agent, env_id: str, cls: type) -> bool:
    """Whether an agent made for one of our tasks is on a user's task. Any other mismatch is refused."""
    is_guess = isinstance(agent, WrappedAgent) and agent.assumed
    if agent.env_id is None or is_guess or is_task(env_id, cls, agent.env_id) or _is_other_task(agent, env_id, cls):
        return False
    if not is_our_id(agent.env_id) or is_our_id(env_id) or cls is Foveate:
        raise InputError(f"the agent cannot play {env_id}; run it on {agent.env_id}")
    return True


def _is_other_task(agent: Agent, env_id: str, cls: type) -> bool:
    return any(is_task(env_id, cls, other) for other in agent._other_env_ids)


def _check_fit(agent: Agent, env: gym.Env) -> None:
    """Refuse a task that does not give the observations of the agent's own task, or take its actions."""
    home = gaze_env(make_env(str(agent.env_id), agent.env_kwargs))
    task = gaze_env(env)
    given = task.observation_space.spaces
    needs = []
    for key, space in home.observation_space.spaces.items():
        if key not in given:
            needs.append(f"the observation {key!r}")
        elif space.shape[2:] != given[key].shape[2:]:
            needs.append(f"{key!r} to have the shape (height, width, {space.shape[-1]}), not {given[key].shape}")
    gaze_alone = gym.spaces.Box(-1, 1, (2,), np.float32)
    if home.action_space not in (task.action_space, gaze_alone):
        needs.append(f"to act in {home.action_space}")
    if needs:
        raise InputError(f"the agent cannot play {task_id(env)}, since it needs {needs[0]}; run it on {agent.env_id}")

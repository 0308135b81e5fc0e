"""What a Stable-Baselines3 model trained on: read from its live environment, or else guessed from its spaces."""

import gc
from dataclasses import dataclass, field, replace
from typing import Any

import gymnasium as gym
import numpy as np

from cbenv.core.errors import InputError, describe
from cbenv.playing.games import game_arguments
from cbenv.task.declarations import EYES
from cbenv.task.gaze_env import gaze_env
from cbenv.task.lookup import make_env, task_id
from cbenv.task.registry import ENVIRONMENTS
from cbenv.vision import Retina
from cbenv.wrappers.chain import WRAPPED_MARK, Layer, shaping_wrappers, take_layers, wrapper_names
from cbenv.wrappers.foveate import foveate_in, game_id

from .shapes import task_that_gives
from .task import Task, retina_facts
from .vector_steps import Step, read_steps

_VISITOR = "_cbenv_visitor"


@dataclass(frozen=True)
class Setup:
    env_id: str | None = None
    env_kwargs: dict[str, Any] = field(default_factory=dict)
    """The viewing conditions that were given as arguments."""
    eyes: dict[str, Any] = field(default_factory=dict)
    """Those and the defaults."""
    layers: list[Layer] = field(default_factory=list)
    vector_steps: list[Step] = field(default_factory=list)
    map_task: Task | None = None
    """For a `PriorityMapPolicy`, if it trained as `cbenv train` would have it."""


def read_setup(envs: Any) -> Setup:
    """From the first of a `VecEnv`'s environments."""
    base = envs.unwrapped
    if hasattr(base, "envs"):
        setup = _setup_of(base.envs[0])
    else:
        base.set_attr(_VISITOR, _Visitor(), indices=0)
        (setup,) = base.env_method(_VISITOR, indices=0)
        if isinstance(setup, str):
            raise InputError(f"the model's environment cannot be read: {setup}")
    steps = read_steps(envs)
    is_plain = all("images" in step for step in steps)
    return replace(setup, vector_steps=steps, map_task=setup.map_task if is_plain else None)


class _Visitor:
    """Reads an environment in another process, since a `VecEnv` can only set attributes there and call them."""

    def __call__(self) -> Setup | str:
        # An exception would end the worker, and the user's training with it.
        try:
            envs = (value for value in gc.get_objects() if issubclass(type(value), gym.Env))
            env = next(env for env in envs if vars(env).get(_VISITOR) is self)
            delattr(env, _VISITOR)
            return _setup_of(env)
        except Exception as error:
            return describe(error)


def _setup_of(env: gym.Env) -> Setup:
    if game := foveate_in(env):
        return Setup(game_id(env), game_arguments(env), dict(game.conditions), take_layers(env))
    world = gaze_env(env)
    env_id, asked = task_id(env), world.viewing_arguments()
    wrappers = {type(layer).__name__: getattr(layer, "_saved_kwargs", {}) for layer in shaping_wrappers(env)}
    is_usual = [name for name in wrapper_names(env) if name != "HeldGaze"] in (
        ["RetinalCells"],
        ["Remember", "GazeGrid"],
        ["FollowPlayer", "GazeGrid"],
    )
    is_usual &= "HeldGaze" not in wrapper_names(env)[1:]
    map_task = Task(env_id, {}, asked, wrappers, retina_facts(world.retina)) if is_usual else None
    eyes = world.conditions_of(EYES) | {"display_size": world.display.size}
    eyes.pop("retina_noise", None)  # Unless the policy asks for some, the suites of photos turn it off.
    return Setup(env_id, asked, eyes, take_layers(env), map_task=map_task)


def guess_setup(model: Any, has_map: bool) -> Setup | None:
    """For a model that records nothing. None if it shows that it trained under wrappers."""
    spaces = getattr(model.observation_space, "spaces", {})
    # SB3 moves an image's channels to the front.
    shapes = {key: (*space.shape[1:], *space.shape[:1]) for key, space in spaces.items()}
    env_id = task_that_gives(shapes, ENVIRONMENTS)
    if env_id is None or hasattr(model.observation_space, WRAPPED_MARK) or _saw_normalised(model):
        return None
    size = shapes["retina"][1::-1]
    asked: dict[str, Any] = {} if size == Retina.size else {"retina_size": size}
    if not has_map:
        return Setup(env_id, asked) if model.action_space == make_env(env_id, {}).action_space else None
    task = Task.of(env_id, asked)
    spread = model.policy_kwargs.get("spread", task.spread)
    if not np.allclose(spread, task.spread):
        task = Task.of(env_id, asked | {"beta": spread[0] / task.retina["display_size"][0]})
    return Setup(env_id, task.env_kwargs, map_task=replace(task, wrappers={}))


def _saw_normalised(model: Any) -> bool:
    """`VecNormalize` leaves the spaces of vectors as they are, but a model keeps its last observation."""
    last = getattr(model, "_last_obs", None) or {}
    spaces = model.observation_space.spaces
    return any((values < spaces[key].low).any() or (values > spaces[key].high).any() for key, values in last.items())

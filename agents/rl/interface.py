"""What `cbenv train` needs of a policy: its wrappers, its network and its settings. Nothing here needs torch."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from cbenv.core import Array, InputError
from cbenv.core.arguments import settings_in, without_settings
from cbenv.core.plugins import find_plugin, is_ours, plugins
from cbenv.flicker.envs import FlickerEnv
from cbenv.task import registry
from cbenv.wrappers import HeldGaze, PacedGaze, RetinalCells
from cbenv.wrappers.chain import game_in

from .bare_network import BareNetwork

NEEDS_RETINA = "a priority-map policy looks through the retina; leave observation at its default"


@dataclass(frozen=True)
class Recipe:
    """PPO's settings."""

    steps: int = 100_000
    gamma: float = 0.5
    """It is low, because a look pays off within a few steps or not at all."""
    gae_lambda: float = 0.8
    learning_rate: float = 5e-3
    """The rate at the start. It falls evenly to a tenth."""
    entropy_bonus: float = 0.01
    envs: int = 16
    steps_an_update: int = 2048
    batch_size: int = 128
    epochs: int = 2
    normalizes: bool = True
    """Whether advantages are scaled in each batch. Where rewards are rare, that makes noise of a batch with none."""

    def ppo_arguments(self) -> dict[str, Any]:
        """Give the same under the names that `--ppo` takes."""
        return {
            "learning_rate": self.learning_rate,
            "final_learning_rate": self.learning_rate / 10,
            "n_envs": self.envs,
            "n_steps": self.steps_an_update // self.envs,
            "batch_size": self.batch_size,
            "n_epochs": self.epochs,
            "gamma": self.gamma,
            "gae_lambda": self.gae_lambda,
            "normalize_advantage": self.normalizes,
            "ent_coef": self.entropy_bonus,
        }


FINDING_CHANGES = Recipe(
    learning_rate=6e-3,
    entropy_bonus=0.001,
    envs=32,
    batch_size=64,
    epochs=1,
    normalizes=False,
)
RECIPES = {
    # Hits are rare at first, so each should be learned from at once.
    registry.CHANGE_BLINDNESS: replace(FINDING_CHANGES, gamma=0.2, steps_an_update=256, batch_size=32),
    registry.FLICKER: replace(FINDING_CHANGES, steps=150_000, gamma=0.8),
    registry.VISUAL_SEARCH: Recipe(steps=200_000),
    registry.PLATFORMER: Recipe(
        steps=150_000,
        gamma=0.85,
        gae_lambda=0.9,
        learning_rate=2e-3,
    ),
    registry.PLATFORMER_CONTROL: Recipe(
        steps=150_000,
        gamma=0.9,
        gae_lambda=0.9,
        learning_rate=1e-3,
    ),
}
"""They were tuned for a small network with a logit for each cell."""

RECURRENT = replace(FINDING_CHANGES, gamma=0.8, learning_rate=3e-3, steps_an_update=512, batch_size=128)
"""Gradients flow back through each environment's share of an update, which here is 16 steps."""


SB3Policy = tuple[Any, dict]
"""The `policy` and the `policy_kwargs` of Stable-Baselines3's PPO."""


class Policy(ABC):
    """A kind of gaze policy. For a torch network of your own, subclass `GazeNetwork`, which writes `sb3_policy`.

    Its public class attributes that are numbers, text or booleans are its settings, as in `--policy name,key=value`.
    """

    remembers: ClassVar[bool] = False
    bare_network: ClassVar[type[BareNetwork] | None] = None
    """What plays its `policy.npz`. Only ours have one."""
    _default_for: ClassVar[type | None] = None
    """It is the default on this class of task, if `--memory` is as it `remembers`."""
    _made_for: ClassVar[tuple[type, ...]] = ()
    """It is the default on these classes of task, with or without `--memory`."""
    _track: ClassVar = "designed"
    """The scorecard's track, if it is one of ours."""
    _recipe: ClassVar[Recipe | None] = None
    """Its settings for PPO, if they are the same on every task."""

    @classmethod
    def wrap(cls, env: gym.Env) -> gym.Env:
        """Put on the wrappers that it trains and plays in. By default, it chooses a cell of the retinal image."""
        return RetinalCells(held_for_a_cycle(env))

    @classmethod
    @abstractmethod
    def sb3_policy(cls, env: gym.Env) -> SB3Policy:
        """Give the `policy` and the `policy_kwargs` of Stable-Baselines3's PPO, for the wrapped environment."""

    @classmethod
    def recipe(cls, env_id: str) -> Recipe:
        """Give PPO's settings for a task."""
        return cls._recipe or RECIPES.get(env_id, Recipe())

    @classmethod
    def augment(cls, observations: Any, actions: Array, rng: np.random.Generator) -> tuple:
        """Vary a batch of people's observations and actions, before it is learned from. Not if it is recurrent."""
        return observations, actions


PolicyClass = type[Policy]
"""Training takes a policy as its class."""


def find_policy(name: Any) -> PolicyClass:
    """Find a policy by its registered name, `file.py:Class`, `module:Class` or class. A text may add `,key=value`."""
    settings = {}
    if isinstance(name, str):
        settings = settings_in(name)
        name = without_settings(name)
    cls = find_plugin("policies", name, Policy)
    if not settings:
        return cls

    defaults = settings_of(cls)
    for key, value in settings.items():
        if key not in defaults:
            remedy = f"choose from {', '.join(defaults)}" if defaults else "leave it out"
            raise InputError(f"the policy {name!r} has no setting {key!r}; {remedy}")
        wanted = type(defaults[key])
        if wanted is str:
            settings[key] = str(value)
        elif type(value) is not wanted and (type(value), wanted) != (int, float):
            raise InputError(f"the policy's {key} cannot be {value!r}; give a value like its default, {defaults[key]}")
    settings["__module__"] = cls.__module__
    return type(cls)(cls.__name__, (cls,), settings)


def settings_of(cls: PolicyClass) -> dict[str, Any]:
    """Give the class attributes that `--policy name,key=value` may set."""
    settings = {}
    for base in reversed(cls.__mro__):
        if issubclass(base, Policy):
            for key, value in vars(base).items():
                if key[0] != "_" and isinstance(value, int | float | str):
                    settings[key] = value
    del settings["remembers"]
    return settings


def default_policy(env: gym.Env, remembers: bool) -> str:
    """Name the one of our policies that suits an environment. The task's nearest class decides."""
    task = game_in(env) or env.unwrapped
    defaults = {}
    for name, entry in plugins("policies").items():
        if is_ours(entry):
            policy = entry.load()
            if isinstance(task, policy._made_for):
                return name
            if policy.remembers == remembers:
                defaults[policy._default_for] = name
    return next(defaults[cls] for cls in type(task).__mro__ if cls in defaults)


def held_for_a_cycle(env: gym.Env, watches: bool = False) -> gym.Env:
    """On a flicker, make each look last long enough to see both images. An agent that `watches` sees every step."""
    task = env.unwrapped
    if not isinstance(task, FlickerEnv):
        return env
    cycle_ms = 2 * (task.schedule.image_ms + task.schedule.blank_ms)
    wrapper = PacedGaze if watches else HeldGaze
    return wrapper(env, max(round(cycle_ms / task.step_ms), 2))


def keys_of(env: gym.Env) -> set[str]:
    """Give the keys of an environment's observation, which has none unless it is a `Dict`."""
    return set(getattr(env.observation_space, "spaces", ()))


def check_has_retina(env: gym.Env) -> None:
    if "retina" not in keys_of(env):
        raise InputError(NEEDS_RETINA)

"""What `cbenv train` needs of a policy: its wrappers, its network and its settings. Nothing here needs torch."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import gymnasium as gym
import numpy as np

from cbenv.core.arguments import settings_in, without_settings
from cbenv.core.errors import InputError
from cbenv.core.plugins import find_plugin, is_ours, plugins
from cbenv.flicker.envs import FlickerEnv
from cbenv.task.registry import CHANGE_BLINDNESS, FLICKER, PLATFORMER, PLATFORMER_CONTROL, VISUAL_SEARCH
from cbenv.wrappers import HeldGaze, RetinalCells

if TYPE_CHECKING:
    from .twin import Twin

NEEDS_RETINA = "a priority-map policy looks through the retina; leave observation at its default"


@dataclass(frozen=True)
class Recipe:
    """PPO's settings."""

    steps: int = 100_000
    gamma: float = 0.5
    """Low, because a look pays off within a few steps or not at all."""
    gae_lambda: float = 0.8
    learning_rate: float = 5e-3
    """At the start. It falls evenly to a tenth."""
    entropy_bonus: float = 0.01
    envs: int = 16
    steps_an_update: int = 2048
    batch_size: int = 128
    epochs: int = 2
    normalizes: bool = True
    """Whether advantages are scaled in each batch. Where rewards are rare, that makes noise of a batch with none."""


FINDING_CHANGES = Recipe(learning_rate=6e-3, entropy_bonus=0.001, envs=32, batch_size=64, epochs=1, normalizes=False)
RECIPES = {
    # Hits are rare at first, so each should be learned from at once.
    CHANGE_BLINDNESS: replace(FINDING_CHANGES, gamma=0.2, steps_an_update=256, batch_size=32),
    FLICKER: replace(FINDING_CHANGES, steps=150_000, gamma=0.8),
    VISUAL_SEARCH: Recipe(steps=200_000),
    PLATFORMER: Recipe(steps=150_000, gamma=0.85, gae_lambda=0.9, learning_rate=2e-3),
    PLATFORMER_CONTROL: Recipe(steps=150_000, gamma=0.9, gae_lambda=0.9, learning_rate=1e-3),
}
"""For a small network with a logit for each cell."""


class Policy(ABC):
    """A kind of gaze policy. For a torch network of your own, subclass `GazeNetwork`, which writes `sb3_policy`.

    Its public class attributes that are numbers, text or booleans are its settings, as in `--policy name,key=value`.
    """

    remembers: ClassVar[bool] = False
    _made_for: ClassVar[tuple[type, ...]] = ()
    """The tasks on which it is the default, with or without `--memory`."""
    twin: ClassVar["type[Twin] | None"] = None
    """Its network in NumPy, with which saved weights play without torch. Only ours have one."""

    @classmethod
    def wrap(cls, env: gym.Env) -> gym.Env:
        """The wrappers that it trains and plays in. By default, it chooses a cell of the retinal image."""
        return RetinalCells(held_for_a_cycle(env))

    @classmethod
    @abstractmethod
    def sb3_policy(cls, env: gym.Env) -> tuple[Any, dict[str, Any]]:
        """For the wrapped environment: the `policy` and the `policy_kwargs` of Stable-Baselines3's PPO."""

    @classmethod
    def recipe(cls, env_id: str) -> Recipe:
        return RECIPES.get(env_id, Recipe())

    @classmethod
    def augment(cls, observations: Any, actions: np.ndarray, rng: np.random.Generator) -> tuple[Any, np.ndarray]:
        """Vary a batch of people's choices, before it is learned from."""
        return observations, actions

    @classmethod
    def _is_default(cls, env: gym.Env) -> bool:
        """Whether it is the one for this environment, among ours with or without memory."""
        return False


def find_policy(name: Any) -> type[Policy]:
    """From a registered name, `file.py:Class`, `module:Class` or a class. A text may end with `,key=value`."""
    if not isinstance(name, str) or not (settings := settings_in(name)):
        return find_plugin("policies", name, Policy)
    kind = find_plugin("policies", without_settings(name), Policy)
    known = settings_of(kind)
    for key, value in settings.items():
        if key not in known:
            remedy = f"choose from {', '.join(known)}" if known else "leave it out"
            raise InputError(f"the policy {without_settings(name)!r} has no setting {key!r}; {remedy}")
        if isinstance(known[key], str):
            settings[key] = str(value)
        elif type(value) is not type(known[key]) and (type(value), type(known[key])) != (int, float):
            raise InputError(f"the policy's {key} cannot be {value!r}; give a value like its default, {known[key]}")
    return type(kind)(kind.__name__, (kind,), settings | {"__module__": kind.__module__})


def settings_of(kind: type[Policy]) -> dict[str, Any]:
    own = (base for base in kind.__mro__[::-1] if issubclass(base, Policy))
    values = {key: value for base in own for key, value in vars(base).items() if key[0] != "_" and key != "remembers"}
    return {key: value for key, value in values.items() if isinstance(value, int | float | str)}


def default_policy(env: gym.Env, remembers: bool) -> str:
    ours = {name: entry.load() for name, entry in plugins("policies").items() if is_ours(entry)}
    usual = (name for name, kind in ours.items() if kind.remembers == remembers and kind._is_default(env))
    return next((name for name, kind in ours.items() if isinstance(env.unwrapped, kind._made_for)), None) or next(usual)


def held_for_a_cycle(env: gym.Env) -> gym.Env:
    """Where a step shows one screen of a flicker, each look lasts long enough to see both images."""
    if not isinstance(task := env.unwrapped, FlickerEnv):
        return env
    return HeldGaze(env, max(round(2 * (task.schedule.image_ms + task.schedule.blank_ms) / task.step_ms), 2))


def check_has_retina(env: gym.Env) -> None:
    if "retina" not in getattr(env.observation_space, "spaces", {}):
        raise InputError(NEEDS_RETINA)

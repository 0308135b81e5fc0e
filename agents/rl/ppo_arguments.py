"""The arguments of Stable-Baselines3's PPO that a run may set."""

import inspect
from collections.abc import Mapping
from typing import Any

from stable_baselines3 import PPO
from stable_baselines3.common.utils import LinearSchedule

from cbenv.core import InputError, arguments

from .interface import Recipe

_SET_BY_THE_RUN = ("policy", "env", "seed", "device", "tensorboard_log", "rollout_buffer_class", "_init_setup_model")
_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(PPO).parameters.items()
    if name not in _SET_BY_THE_RUN
} | {"n_envs": 1, "final_learning_rate": 0.0}


def resolved(recipe: Recipe, given: Mapping[str, Any]) -> dict[str, Any]:
    """Lay a user's arguments over a recipe's. A learning rate that they give is constant, as in PPO."""
    settings = recipe.ppo_arguments()
    if "learning_rate" in given:
        del settings["final_learning_rate"]
    for name, value in given.items():
        arguments.choice("an argument of PPO", name, _DEFAULTS)
        settings[name] = _checked(name, value)
    return settings


def for_ppo(settings: Mapping[str, Any], policy_kwargs: dict) -> dict[str, Any]:
    """Turn resolved settings into keywords of `PPO`."""
    keywords = dict(settings)
    del keywords["n_envs"]
    if "final_learning_rate" in keywords:
        keywords["learning_rate"] = LinearSchedule(keywords["learning_rate"], keywords.pop("final_learning_rate"), 1)
    keywords["policy_kwargs"] = policy_kwargs | keywords.get("policy_kwargs", {})
    return keywords


def _checked(name: str, value: Any) -> Any:
    default = _DEFAULTS[name]
    if name.endswith("kwargs"):
        if not isinstance(value, dict):
            raise InputError(f"{name} must be a dict, not {value!r}")
        return value
    if value is default or (callable(value) and name in ("learning_rate", "clip_range")):
        return value
    if isinstance(default, bool):
        return arguments.choice(name, value, [True, False])
    if isinstance(default, int):
        return arguments.whole(name, value, min(default, 1))
    if name in ("gamma", "gae_lambda"):
        return arguments.number(name, value, 0, 1)
    return arguments.number(name, value, 0)

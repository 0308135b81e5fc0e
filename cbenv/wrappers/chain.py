"""Taking the wrappers off one environment, and putting them on another."""

import copy
import io
import pickle
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import gymnasium as gym
import numpy as np
from gymnasium import wrappers

from ..core.errors import InputError, describe
from ..core.user_code import files_by_value, make_importable
from ..task.gaze_env import gaze_env

Wrap = Callable[[gym.Env], Any]
"""From a bare environment to a wrapped one, or to a Stable-Baselines3 `VecEnv` of one."""

WRAPPED_MARK = "cbenv_wrapper"
"""An attribute of the observation space. SB3 saves that with a model, whose spaces would not otherwise tell."""
USE_WRAP = "give wrap=, a function from a bare environment to the wrapped one, to cbenv.as_agent or cbenv.save_agent"

_BOOKKEEPING = {"Autoreset", "HumanRendering", "Monitor", "OrderEnforcing", "PassiveEnvChecker", "TimeLimit"}
_BOOKKEEPING |= {"NormalizeReward", "RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "DictInfoToList"}
_LIBRARIES = ("cbenv", "gymnasium", "stable_baselines3")


class Layer(NamedTuple):
    """One wrapper, apart from its environment."""

    name: str
    recipe: bytes | None
    problem: str = ""
    """Why there is no recipe."""


def shaping_wrappers(env: gym.Env) -> list[gym.Wrapper]:
    """From the innermost, those that may change observations or actions. Rewards and time limits are the task's."""
    found = []
    while isinstance(env, gym.Wrapper):
        found += [env] if is_shaping(env) else []
        env = env.env
    return found[::-1]


def viewer_of(env: gym.Env) -> Any:
    """What has the retina, the display and the gaze: a game's `Foveate`, or else the task."""
    return game_in(env) or gaze_env(env)


def game_in(env: Any) -> Any:
    """The `Foveate` among an environment's wrappers, if there is one."""
    while isinstance(env, gym.Wrapper) and not hasattr(env, "action_for"):
        env = env.env
    return env if isinstance(env, gym.Wrapper) else None


def is_shaping(wrapper: Any) -> bool:
    only_rewards = type(wrapper).step in (gym.RewardWrapper.step, gym.vector.VectorRewardWrapper.step)
    is_bookkeeping = _is_library(wrapper) and _name(wrapper) in _BOOKKEEPING
    return not (only_rewards or is_bookkeeping or getattr(type(wrapper), "only_watches", False))


def wrapper_names(env: gym.Env) -> list[str]:
    return list(map(_name, shaping_wrappers(env)))


def take_layers(env: gym.Env) -> list[Layer]:
    layers = []
    for wrapper in shaping_wrappers(env):
        try:
            layers.append(Layer(_name(wrapper), _recipe(wrapper)))
        except Exception as error:  # Pickling a user's object can raise anything.
            layers.append(Layer(_name(wrapper), None, describe(error)))
    return layers


def put_on_layers(layers: Sequence[Layer], env: gym.Env) -> gym.Env:
    """Add those that the environment lacks."""
    for layer in layers[_already_on([layer.name for layer in layers], env) :]:
        if layer.recipe is None:
            raise cannot_rebuild(layer.name, layer.problem)
        try:
            env = _frozen(_rebuilt(layer.recipe, env))
        except InputError:
            raise
        except Exception as error:
            raise cannot_rebuild(layer.name, describe(error)) from error
    return env


def wrapped_by(wrap: Wrap, env: gym.Env) -> gym.Env:
    """`wrap(env)`, unless the environment has those wrappers already."""
    if wrapper_names(env) and not isinstance(trial := _call(wrap, env.unwrapped), SingleVecEnv):
        names = wrapper_names(trial)
        if names and _already_on(names, env) == len(names):
            return env
    own, wrapped = shaping_wrappers(env), _call(wrap, env)
    for wrapper in shaping_wrappers(wrapped)[len(own) :]:
        _frozen(wrapper)
    return wrapped


def cannot_rebuild(name: str, cause: str) -> InputError:
    return InputError(f"the wrapper {name} cannot be rebuilt ({cause:.160}); {USE_WRAP}")


def mark_as_wrapped(wrapper: gym.Wrapper) -> None:
    wrapper.observation_space = copy.copy(wrapper.observation_space)
    setattr(wrapper.observation_space, WRAPPED_MARK, type(wrapper).__name__)


class SingleVecEnv(gym.Wrapper):
    """A Stable-Baselines3 `VecEnv` of one environment, as a Gymnasium one."""

    only_watches = True

    def __init__(self, envs: Any):
        super().__init__(envs.unwrapped.envs[0])
        self._envs, self.observation_space, self.action_space = envs, envs.observation_space, envs.action_space
        while hasattr(envs, "venv"):
            if "obs_rms" in vars(envs):
                moments = envs.obs_rms.values() if isinstance(envs.obs_rms, dict) else [envs.obs_rms]
                if envs.norm_obs and any(part.count < 1 for part in moments):
                    raise InputError("VecNormalize has no statistics; in wrap=, use VecNormalize.load")
                envs.training = False
            envs = envs.venv

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        return self._first(self._envs.reset()), {}

    def step(self, action: Any) -> Any:
        observations, rewards, dones, infos = self._envs.step(np.asarray(action)[None])
        return self._first(observations), rewards[0], dones[0], False, infos[0]

    @staticmethod
    def _first(batch: Any) -> Any:
        return {key: values[0] for key, values in batch.items()} if isinstance(batch, dict) else batch[0]


def _call(wrap: Wrap, env: gym.Env) -> gym.Env:
    try:
        wrapped = wrap(env)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"wrap raised {describe(error)}") from error
    if getattr(wrapped, "num_envs", 0) == 1 and hasattr(wrapped, "step_async") and hasattr(wrapped.unwrapped, "envs"):
        wrapped = SingleVecEnv(wrapped)
    if not isinstance(wrapped, gym.Env) or wrapped.unwrapped is not env.unwrapped:
        raise InputError(f"wrap must return the environment that it is given, inside wrappers, not {wrapped!s:.80}")
    return wrapped


def _already_on(names: Sequence[str], env: gym.Env) -> int:
    """How many of the first names the environment has, in that order."""
    count = 0
    for name in wrapper_names(env):
        count += count < len(names) and name == names[count]
    return count


def _frozen(wrapper: Any) -> Any:
    if isinstance(wrapper, wrappers.NormalizeObservation):
        if wrapper.obs_rms.count < 1:
            raise InputError("NormalizeObservation has no statistics; in wrap=, set its obs_rms to those of training")
        wrapper.update_running_mean = False
    return wrapper


def _recipe(wrapper: gym.Wrapper) -> bytes:
    """A library's wrapper is made again from its arguments, which outlast its versions. Any other is copied."""
    wrapper._cached_spec = None
    # TimeAwareObservation reads a time limit that a bare environment lacks.
    if _is_library(wrapper) and hasattr(wrapper, "_saved_kwargs") and _name(wrapper) != "TimeAwareObservation":
        statistics = {name: value for name, value in vars(wrapper).items() if name == "obs_rms"}
        # As text, a path can be shortened when the recipe is stored.
        given = {
            name: str(value) if isinstance(value, Path) else value for name, value in wrapper._saved_kwargs.items()
        }
        content: Any = type(wrapper), given, statistics
    else:
        content = wrapper

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, value: Any) -> str | None:
            if not isinstance(value, gym.Env) or value is wrapper:
                return None
            if value is not wrapper.env and value is not wrapper.unwrapped:
                raise pickle.PicklingError(f"it holds another environment, {type(value).__name__}")
            return "unwrapped" if value is wrapper.unwrapped else "env"

    with files_by_value():
        Pickler(buffer := io.BytesIO()).dump(content)
    return buffer.getvalue()


def _rebuilt(recipe: bytes, env: gym.Env) -> gym.Env:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name: str) -> gym.Env:
            return env if name == "env" else env.unwrapped

    make_importable()
    content = Unpickler(io.BytesIO(recipe)).load()
    if isinstance(content, gym.Wrapper):
        content.env = env
        return content
    kind, arguments, statistics = content
    wrapper = kind(env, **arguments)
    vars(wrapper).update(statistics)
    return wrapper


def _name(wrapper: gym.Env) -> str:
    return type(wrapper).__name__


def _is_library(wrapper: gym.Env) -> bool:
    return type(wrapper).__module__.partition(".")[0] in _LIBRARIES

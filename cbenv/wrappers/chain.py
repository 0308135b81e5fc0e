"""Reading the wrappers of one environment, and putting the same ones on another."""

import copy
import io
import pickle
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import cloudpickle
import gymnasium as gym
import numpy as np

from ..core import InputError, describe, loading, noting
from ..core.user_code import files_by_value, is_our_code, make_importable
from ..task.gaze_env import gaze_env

Wrap = Callable[[gym.Env], Any]
"""A function from a bare environment to a wrapped one, or to a Stable-Baselines3 `VecEnv` of one."""

WRAPPED_MARK = "cbenv_wrapper"
"""An attribute that our wrappers set on the observation space, so that a plain SB3 zip shows that it had some."""
USE_WRAP = "give wrap=, a function from a bare environment to the wrapped one, to cbenv.as_agent or cbenv.save_agent"

_BOOKKEEPING = {
    "Autoreset",
    "DictInfoToList",
    "HumanRendering",
    "Monitor",
    "NormalizeReward",
    "OrderEnforcing",
    "PassiveEnvChecker",
    "RecordEpisodeStatistics",
    "RecordVideo",
    "RenderCollection",
    "TimeLimit",
}


class WrapperSpec(NamedTuple):
    """One wrapper, apart from its environment."""

    name: str
    arguments: dict[str, Any] | None = None
    """They are known for our wrappers and for SB3's vector wrappers. Any other has None."""
    recipe: bytes | None = None
    """The pickle from which it is rebuilt."""
    problem: str = ""
    """Why it cannot be rebuilt, if it cannot."""
    is_vector: bool = False

    def check(self) -> None:
        if self.problem:
            raise InputError(f"the wrapper {self.name} cannot be rebuilt ({self.problem:.160}); {USE_WRAP}")


def shaping_wrappers(env: gym.Env) -> list[gym.Wrapper]:
    """List the wrappers that may change observations or actions, from the innermost."""
    found: list[gym.Wrapper] = []
    while isinstance(env, gym.Wrapper):
        if is_shaping(env):
            found.insert(0, env)
        env = env.env
    return found


def is_shaping(wrapper: Any) -> bool:
    """Tell whether a policy depends on a wrapper. Rewards, time limits and recording belong to the task."""
    cls = type(wrapper)
    if cls.step in (gym.RewardWrapper.step, gym.vector.VectorRewardWrapper.step):
        return False
    if _is_library(cls) and cls.__name__ in _BOOKKEEPING:
        return False
    return not getattr(cls, "only_watches", False)


def viewer_of(env: gym.Env) -> Any:
    """Find what has the retina, the display and the gaze: a game's `Foveate`, or else the task."""
    return game_in(env) or gaze_env(env)


def game_in(env: Any) -> Any:
    """Find the `Foveate` among an environment's wrappers, if there is one."""
    while isinstance(env, gym.Wrapper):
        if hasattr(env, "action_for"):
            return env
        env = env.env
    return None


def mark_as_wrapped(wrapper: gym.Wrapper) -> None:
    """Call this in a wrapper whose spaces could pass for a bare task's, so that its model never plays without it."""
    wrapper.observation_space = copy.copy(wrapper.observation_space)
    setattr(wrapper.observation_space, WRAPPED_MARK, type(wrapper).__name__)


def wrapper_names(env: gym.Env) -> list[str]:
    return [type(wrapper).__name__ for wrapper in shaping_wrappers(env)]


def wrapper_specs(env: gym.Env) -> list[WrapperSpec]:
    specs = []
    for wrapper in shaping_wrappers(env):
        name = type(wrapper).__name__
        arguments = None
        if is_our_code(wrapper):
            arguments = getattr(wrapper, "_saved_kwargs", {})
        try:
            specs.append(WrapperSpec(name, arguments, _recipe(wrapper)))
        except Exception as error:  # Pickling a user's object can raise anything.
            specs.append(WrapperSpec(name, problem=describe(error)))
    return specs


def put_on_specs(specs: Sequence[WrapperSpec], env: gym.Env) -> gym.Env:
    """Rebuild those of the wrappers that the environment lacks. Vector wrappers are left to the policy."""
    present = _count_present([spec.name for spec in specs], env)
    for spec in specs[present:]:
        spec.check()
        if spec.recipe:
            with noting(USE_WRAP), loading(f"the wrapper {spec.name}"):
                env = _rebuilt(spec.recipe, spec.arguments or {}, env)
            _freeze(env)
    return env


def wrapped_by(wrap: Wrap, env: gym.Env) -> gym.Env:
    """Give `wrap(env)`, unless the environment has those wrappers already."""
    present = len(shaping_wrappers(env))
    if present:
        trial = call_wrap(wrap, env.unwrapped)
        names = wrapper_names(trial)
        if names and _count_present(names, env) == len(names) and not isinstance(trial, SingleVecEnv):
            return env

    wrapped = call_wrap(wrap, env)
    for wrapper in shaping_wrappers(wrapped)[present:]:
        _freeze(wrapper)
    return wrapped


def call_wrap(wrap: Wrap, env: gym.Env, name: str = "wrap") -> gym.Env:
    """Call a user's function, and check what it gives."""
    with loading(name):
        wrapped = wrap(env)
    if hasattr(wrapped, "step_async") and wrapped.num_envs == 1 and hasattr(wrapped.unwrapped, "envs"):
        wrapped = SingleVecEnv(wrapped)
    if not isinstance(wrapped, gym.Env) or wrapped.unwrapped is not env.unwrapped:
        raise InputError(f"{name} must return the environment that it is given, inside wrappers, not {wrapped!s:.80}")
    return wrapped


class SingleVecEnv(gym.Wrapper):
    """A Stable-Baselines3 `VecEnv` of one environment, as a Gymnasium one."""

    only_watches = True

    def __init__(self, envs: Any):
        super().__init__(envs.unwrapped.envs[0])
        self._envs = envs
        self.observation_space = envs.observation_space
        self.action_space = envs.action_space

        while hasattr(envs, "venv"):
            if "obs_rms" in vars(envs):
                _check_statistics(envs, "use VecNormalize.load")
                envs.training = False
            envs = envs.venv

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        return _first(self._envs.reset()), {}

    def step(self, action: Any) -> Any:
        observations, rewards, dones, infos = self._envs.step(np.asarray(action)[None])
        return _first(observations), rewards[0], dones[0], False, infos[0]


def _first(batch: Any) -> Any:
    if isinstance(batch, dict):
        return {key: batch[key][0] for key in batch}
    return batch[0]


def _count_present(names: Sequence[str], env: gym.Env) -> int:
    """Count how many of the first names the environment has, in that order."""
    count = 0
    for name in wrapper_names(env):
        if count < len(names) and name == names[count]:
            count += 1
    return count


def _freeze(wrapper: Any) -> None:
    """Keep a normalizer's statistics as they were at the end of training."""
    if isinstance(wrapper, gym.wrappers.NormalizeObservation):
        _check_statistics(wrapper, "set its obs_rms to those of training")
        wrapper.update_running_mean = False


def _check_statistics(normalizer: Any, remedy: str) -> None:
    moments = normalizer.obs_rms
    parts = moments.values() if isinstance(moments, dict) else [moments]
    if getattr(normalizer, "norm_obs", True) and any(part.count < 1 for part in parts):
        raise InputError(f"{type(normalizer).__name__} has no statistics; in wrap=, {remedy}")


def _recipe(wrapper: Any) -> bytes:
    """Pickle a library's wrapper as its class, arguments and statistics, which outlast versions. Copy any other."""
    cls = type(wrapper)
    wrapper._cached_spec = None
    content = wrapper
    # TimeAwareObservation reads a time limit that a bare environment lacks.
    if _is_library(cls) and hasattr(wrapper, "_saved_kwargs") and cls.__name__ != "TimeAwareObservation":
        arguments = {} if is_our_code(cls) else wrapper._saved_kwargs  # Ours are in the spec.
        statistics = {"obs_rms": wrapper.obs_rms} if "obs_rms" in vars(wrapper) else {}
        content = cls, arguments, statistics

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, value: Any) -> str | None:
            if value is wrapper.unwrapped:
                return "unwrapped"
            if value is wrapper.env:
                return "env"
            if isinstance(value, gym.Env) and value is not wrapper:
                raise pickle.PicklingError(f"it holds another environment, {type(value).__name__}")
            return None

    buffer = io.BytesIO()
    with files_by_value():
        Pickler(buffer).dump(content)
    return buffer.getvalue()


def _rebuilt(recipe: bytes, arguments: dict[str, Any], env: gym.Env) -> gym.Env:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name: str) -> gym.Env:
            return env if name == "env" else env.unwrapped

    make_importable()
    content = Unpickler(io.BytesIO(recipe)).load()
    if isinstance(content, gym.Wrapper):
        if arguments:  # A copy of one of ours may name a folder that has since moved.
            return type(content)(env, **arguments)
        content.env = env
        return content

    cls, pickled_arguments, statistics = content
    wrapper = cls(env, **arguments | pickled_arguments)
    vars(wrapper).update(statistics)
    return wrapper


def _is_library(cls: type) -> bool:
    return is_our_code(cls) or cls.__module__.startswith(("gymnasium.", "stable_baselines3."))

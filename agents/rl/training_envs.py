"""The environments that a policy trains in, and those that it is evaluated in as it does."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import gymnasium as gym
from stable_baselines3.common import env_util
from stable_baselines3.common.atari_wrappers import ClipRewardEnv

from cbenv.core import InputError, InputWarning
from cbenv.playing.environments import make_env_for
from cbenv.playing.games import make_foveated
from cbenv.playing.shadowing import Shadowed
from cbenv.scenes.datasets import stimuli_in
from cbenv.task.batch import can_be_batched
from cbenv.task.gaze_env import GazeEnv
from cbenv.task.lookup import make_env
from cbenv.wrappers.chain import call_wrap
from cbenv.wrappers.vector import batched_forms

from .imitation.teachers import new_teacher
from .interface import PolicyClass, keys_of
from .vec_env import make_vec_env


@dataclass(frozen=True)
class TrainingEnvs:
    """Makes copies of one task, or of one game under `Foveate`."""

    name: str
    arguments: dict[str, Any]
    is_game: bool
    teacher: Any = None

    def bare(self) -> gym.Env:
        make = make_foveated if self.is_game else make_env
        return make(self.name, self.arguments)

    @property
    def has_button(self) -> bool:
        """Whether the task has a single answer, which a policy may give or hold back."""
        task = self.bare().unwrapped
        return isinstance(task, GazeEnv) and len(task._answers) == 1

    def wrapped(self, policy: PolicyClass, env: gym.Env | None = None) -> gym.Env:
        return call_wrap(policy.wrap, env or self.bare(), f"{policy.__name__}.wrap")

    def vector(self, policy: PolicyClass, count: int, threads: int = 1) -> Any:
        """Make an SB3 `VecEnv`. It is a native batch, unless the task or a wrapper has no batched form."""
        bare = self.bare()
        if self.teacher is not None:
            return env_util.make_vec_env(lambda: self.wrapped(policy, self._shadowed()), count)
        if not self.is_game and can_be_batched(bare):
            wrappers = batched_forms(self.wrapped(policy, bare), bare)
            if wrappers is not None:
                return make_vec_env(self.name, count, wrappers=wrappers, num_threads=threads, **self.arguments)

        # As is usual on Atari, it learns from each reward's sign. The learning curve keeps the game's score.
        clipping = ClipRewardEnv if hasattr(bare.unwrapped, "ale") else None
        return env_util.make_vec_env(partial(self.wrapped, policy), count, wrapper_class=clipping)

    def held_out(self) -> Self | None:
        """Give the same task on scenes that training never shows, if there are any."""
        task = self.bare().unwrapped
        if self.is_game or not isinstance(task, GazeEnv):
            return None
        untaught = replace(self, teacher=None)
        if "split" not in task.defaults():  # Among endless scenes, those of other seeds are new.
            return untaught if task.scene_count == GazeEnv.scene_count else None
        arguments = self.arguments
        if arguments.get("split") not in ("train", "fitting", None):
            return None

        scenes = arguments.get("scenes", arguments.get("level"))
        try:
            if scenes is not None and not stimuli_in(scenes, "dev"):
                return None
        except InputError:
            return None
        split = "test" if scenes is None else "dev"
        return replace(untaught, arguments=arguments | {"split": split})

    def _shadowed(self) -> gym.Env:
        teacher = new_teacher(self.teacher)
        return Shadowed(self.bare(), teacher, make_env_for(teacher, self.name, defaults=self.arguments))


def warn_of_unread_keys(envs: TrainingEnvs, policy: PolicyClass, network: Any) -> None:
    """Warn of any key of the observation, but the optional ones, that neither a wrapper nor the network reads."""
    read = set()

    class Recording(dict):
        def __getitem__(self, key: str) -> Any:
            read.add(key)
            return super().__getitem__(key)

        def get(self, key: str, default: Any = None) -> Any:
            read.add(key)
            return super().get(key, default)

    def recording(observation: Any) -> Any:
        return Recording(observation) if isinstance(observation, dict) else observation

    bare = envs.bare()
    env = envs.wrapped(policy, bare)
    dropped = set()
    wrapper: Any = env
    while wrapper is not bare:
        inner = wrapper.env
        dropped |= keys_of(inner) - keys_of(wrapper)
        wrapper.env = gym.wrappers.TransformObservation(inner, recording, None)
        wrapper = inner
    observation, _ = env.reset(seed=0)
    unread = dropped - read

    read.clear()
    if isinstance(observation, dict):
        observation = dict(observation)
    extractor = getattr(network, "pi_features_extractor", network.features_extractor)
    extractor = getattr(extractor, "own", extractor)
    with extractor.register_forward_pre_hook(lambda _, inputs: (recording(inputs[0]), *inputs[1:])):
        network.predict(observation, deterministic=True)
    unread |= keys_of(env) - read

    names = " or ".join(sorted(unread - {"gaze", "time", "chooses", "transients"}))
    if names:
        message = f"{policy.__name__} never reads the observation's {names}, so it cannot learn from it"
        warnings.warn(message, InputWarning, stacklevel=2)

"""The environments that a policy trains in, and is evaluated in as it does."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import gymnasium as gym

from cbenv.core.errors import InputError, InputWarning, describe
from cbenv.playing.games import make_foveated
from cbenv.scenes.datasets import stimuli_in
from cbenv.task.batch import can_be_batched
from cbenv.task.gaze_env import GazeEnv
from cbenv.task.lookup import make_env
from cbenv.wrappers.vector import batched_forms

from .interface import Policy


@dataclass(frozen=True)
class TrainingEnvs:
    name: str
    arguments: dict[str, Any]
    is_game: bool

    def bare(self) -> gym.Env:
        if self.is_game:
            return make_foveated(self.name, self.arguments)
        return make_env(self.name, self.arguments)

    @property
    def has_button(self) -> bool:
        """One answer, which it may give or hold back."""
        return len(getattr(self.bare().unwrapped, "_answers", ())) == 1

    def wrapped(self, policy: type[Policy], env: gym.Env | None = None) -> gym.Env:
        env = self.bare() if env is None else env
        try:
            wrapped = policy.wrap(env)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{policy.__name__}.wrap raised {describe(error)}") from error
        if getattr(wrapped, "unwrapped", None) is not env.unwrapped:
            raise InputError(f"{policy.__name__}.wrap gave {wrapped!s:.60}; give its environment, inside any wrappers")
        return wrapped

    def vector(self, policy: type[Policy], count: int, threads: int = 1) -> Any:
        """A batch, unless the task or a wrapper has no batched form."""
        from stable_baselines3.common.atari_wrappers import ClipRewardEnv
        from stable_baselines3.common.env_util import make_vec_env as make_loop

        from .vec_env import make_vec_env

        bare = self.bare()
        is_batchable = not self.is_game and can_be_batched(bare)
        if not is_batchable or (wrappers := batched_forms(self.wrapped(policy, bare), bare)) is None:
            # As is usual on Atari, it learns from each reward's sign. The learning curve keeps the game's score.
            clipping = ClipRewardEnv if hasattr(bare.unwrapped, "ale") else None
            return make_loop(partial(self.wrapped, policy), count, wrapper_class=clipping)
        return make_vec_env(self.name, count, wrappers=wrappers, num_threads=threads, **self.arguments)

    def held_out(self) -> "TrainingEnvs | None":
        """On scenes that training never shows, if there are any."""
        task = self.bare().unwrapped
        if self.is_game or not isinstance(task, GazeEnv):
            return None
        given = self.arguments.get("scenes", self.arguments.get("level"))
        if "split" not in task.defaults():  # Among endless scenes, those of other seeds are new.
            return self if task.scene_count == GazeEnv.scene_count else None
        if self.arguments.get("split", "train") not in ("train", "fitting", None):
            return None
        if given is None:
            return replace(self, arguments=self.arguments | {"split": "test"})
        try:
            return replace(self, arguments=self.arguments | {"split": "dev"}) if stimuli_in(given, "dev") else None
        except InputError:
            return None


def warn_of_unread_keys(envs: TrainingEnvs, policy: type[Policy], network: Any) -> None:
    """Each key must be read by a wrapper or by the network. Gaze and time need not be."""
    read, layers = set[str](), [envs.wrapped(policy, bare := envs.bare())]
    while layers[-1] is not bare:
        layers.append(layers[-1].env)  # type: ignore[attr-defined]

    class Noting(dict):
        def __getitem__(self, key: str) -> Any:
            read.add(key)
            return super().__getitem__(key)

        def get(self, key: str, default: Any = None) -> Any:
            read.add(key)
            return super().get(key, default)

    def note(seen: Any) -> Any:
        return Noting(seen) if isinstance(seen, dict) else seen

    dropped = set[str]()
    for layer in layers[:-1]:
        inner, own = (set(getattr(env.observation_space, "spaces", ())) for env in (layer.env, layer))  # type: ignore[attr-defined]
        dropped |= inner - own
        layer.env = gym.wrappers.TransformObservation(layer.env, note, None)  # type: ignore[attr-defined]
    seen = layers[0].reset(seed=0)[0]
    unread, read = dropped - read, set()
    extractor = getattr(network, "pi_features_extractor", network.features_extractor)
    with extractor.register_forward_pre_hook(lambda _, inputs: note(inputs[0])):
        network.predict(dict(seen) if isinstance(seen, dict) else seen, deterministic=True)
    unread |= set(seen if isinstance(seen, dict) else ()) - read
    if unread := unread - {"gaze", "time"}:
        message = (
            f"{policy.__name__} never reads the observation's {' or '.join(sorted(unread))}, so it cannot learn from it"
        )
        warnings.warn(message, InputWarning, stacklevel=2)

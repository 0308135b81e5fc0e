"""An agent from a Stable-Baselines3 `model.zip`."""

import json
import pickle
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any

import cloudpickle
import gymnasium as gym
import numpy as np

from cbenv.core import arguments
from cbenv.core.agent import Agent, Observation, PredictorAgent, is_sb3_model, start_episode
from cbenv.core.errors import InputError
from cbenv.core.lazy import needs_extra
from cbenv.task.registry import ENVIRONMENTS
from cbenv.vision import Retina
from cbenv.wrappers.actions import WRAPPED_MARK

from .ppo import PPOGaze
from .shapes import task_that_gives
from .task import Task
from .weights import Weights

# A zip does not name its algorithm, so it is told by the policy's module and a setting that only it has.
_ALGORITHMS = [
    ("recurrent", None, "sb3_contrib", "RecurrentPPO"),
    ("tqc", None, "sb3_contrib", "TQC"),
    ("", "cg_max_steps", "sb3_contrib", "TRPO"),
    ("", "clip_range", "stable_baselines3", "PPO"),
    ("", "gae_lambda", "stable_baselines3", "A2C"),
    ("", "target_entropy", "stable_baselines3", "SAC"),
    ("", "policy_delay", "stable_baselines3", "TD3"),
]


class SavedModel(Agent):
    """A Stable-Baselines3 model.zip, or the model itself. Loading a zip can run code, so load only those you trust.

    By default a `PriorityMapPolicy` draws its gaze from its map, and any other policy is deterministic.
    """

    def __init__(self, path: Any, deterministic: bool | None = None):
        is_live = is_sb3_model(path)
        model, file = (path, "the model") if is_live else (_open(arguments.path("path", path)), str(path))
        has_map = type(getattr(model.policy, "features_extractor", None)).__name__ == "PriorityNetwork"
        self.deterministic = not has_map if deterministic is None else deterministic
        if has_map:
            task = Task.from_json(model.cbenv_task) if hasattr(model, "cbenv_task") else _implied_task(model, file)
            self._player: Agent = PPOGaze(weights_of(model, task), self.deterministic)
        elif isinstance(model.action_space, gym.spaces.Box) or model.action_space.shape == (3,):
            task = _implied_task(model, file)
            self._player = PredictorAgent(_detached(model.policy) if is_live else model.policy, self.deterministic)
        else:
            raise _unknown_wrappers(file)
        self.env_id, self.env_kwargs = task.env_id, task.env_kwargs

    def assumptions(self, env_id: str) -> Mapping[str, Any]:
        return self._player.assumptions(env_id)

    def reset(self, seed: int | None = None) -> None:
        start_episode(self._player, seed)
        if seed is not None and not self.deterministic and isinstance(self._player, PredictorAgent):
            import_module("torch").manual_seed(seed)

    def act(self, observation: Observation) -> Any:
        return self._player.act(observation)

    def priority_map(self) -> np.ndarray | None:
        return self._player.priority_map()

    def maps(self) -> dict[str, np.ndarray | None]:
        return self._player.maps()


def weights_of(model: Any, task: Task) -> Weights:
    """Those of a model with a `PriorityMapPolicy`."""
    tensors = model.policy.features_extractor.state_dict()
    return Weights(task, {name: tensor.cpu().numpy() for name, tensor in tensors.items()})


def read_settings(file: Path) -> dict[str, Any]:
    """What a zip says of its model. Reading this runs no code."""
    try:
        with zipfile.ZipFile(file) as archive:
            settings = json.loads(archive.read("data"))
        return settings | {"policy_module": settings["policy_class"]["__module__"]}
    except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError):
        raise InputError(f"{file} is not a Stable-Baselines3 model; give a file written by model.save") from None


def _detached(policy: Any) -> Any:
    """A copy that can itself be copied. After learning, a policy holds tensors of a graph, which deepcopy refuses."""
    return pickle.loads(cloudpickle.dumps(policy))


def _implied_task(model: Any, file: str) -> Task:
    """A zip that `cbenv train` did not write tells only the shapes of its observations."""
    spaces = getattr(model.observation_space, "spaces", {})
    # SB3 moves an image's channels to the front.
    shapes = {key: (*space.shape[1:], *space.shape[:1]) for key, space in spaces.items()}
    if hasattr(model.observation_space, WRAPPED_MARK) or not (env_id := task_that_gives(shapes, ENVIRONMENTS)):
        raise _unknown_wrappers(file)
    size = shapes["retina"][1::-1]
    settings: dict[str, Any] = {} if size == Retina.size else {"retina_size": size}
    task = Task.of(env_id, settings)
    spread = model.policy_kwargs.get("spread", task.spread)
    if not np.allclose(spread, task.spread):
        task = Task.of(env_id, settings | {"beta": spread[0] / task.retina["display_size"][0]})
    return replace(task, wrappers={})


def _unknown_wrappers(file: str) -> InputError:
    return InputError(
        f"{file} was trained with other observations or actions than a plain cbenv environment's; "
        "load it in Python, and pass it to cbenv.run with the same wrappers, or adapt it as docs/training.md shows"
    )


def _open(path: Path) -> Any:
    file = path.expanduser().absolute()
    if not file.is_file():
        raise InputError(f"there is no file {file}; check the path")
    return _load(file, file.stat().st_mtime_ns)


@lru_cache(maxsize=4)
def _load(file: Path, modified_ns: int) -> Any:
    settings = read_settings(file)
    for in_module, setting, package, name in _ALGORITHMS:
        if in_module in settings["policy_module"] and (setting is None or setting in settings):
            with needs_extra("train"):
                algorithm = getattr(import_module(package), name)
            try:
                # Acting needs no replay buffer, which would take gigabytes. Nor may loading reseed the process.
                return algorithm.load(file, device="cpu", custom_objects={"buffer_size": 1, "seed": None})
            except (ValueError, RuntimeError, KeyError, zlib.error) as error:
                raise InputError(f"{file} cannot be loaded ({error!s:.200}); save the model again") from error
    raise InputError(f"cannot tell which algorithm wrote {file}; load it in a file of your own, and give file.py:model")

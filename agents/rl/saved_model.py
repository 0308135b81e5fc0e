"""An agent from a Stable-Baselines3 model, live or in a zip."""

import os
import pickle
import warnings
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import cloudpickle
import gymnasium as gym
import numpy as np

from cbenv.core import arguments
from cbenv.core.agent import Observation
from cbenv.core.errors import AssumptionWarning, InputError, InputWarning
from cbenv.core.user_code import import_name
from cbenv.files.atomic import refuse_to_replace
from cbenv.playing.adapters import PredictorAgent, WrappedAgent, is_sb3_model
from cbenv.wrappers.chain import USE_WRAP, SingleVecEnv, Wrap, cannot_rebuild, put_on_layers, wrapped_by, wrapper_names

from .model_files import open_model, write_model
from .ppo import PPOGaze
from .setup import Setup, guess_setup, read_setup
from .task import Task
from .vector_steps import VectorSteps
from .weights import Weights

_MAP_NETWORKS = ("PriorityNetwork", "MemoryNetwork", "ControlNetwork")


class SavedModel(WrappedAgent):
    """A Stable-Baselines3 model.zip, or the model itself. Loading a zip can run code, so load only those you trust.

    By default a `PriorityMapPolicy` draws its gaze from its map, and any other policy is deterministic. `wrap` is as in
    `cbenv.as_agent`, and may be named as `file.py:function`.
    """

    def __init__(self, path: Any, deterministic: bool | None = None, *, wrap: Wrap | str | None = None):
        is_live = is_sb3_model(path)
        self._source = "the model" if is_live else str(path)
        model, setup, saved_wrap = (
            (path, _live_setup(path), None) if is_live else open_model(arguments.path("path", path))
        )
        self._wrap_of_user = _named_wrap(wrap) if isinstance(wrap, str) else wrap or saved_wrap
        has_map = type(getattr(model.policy, "features_extractor", None)).__name__ in _MAP_NETWORKS
        self._setup = setup = setup or self._unrecorded_setup(model, has_map, is_live)
        self.env_id, self.env_kwargs = setup.env_id, setup.env_kwargs

        task, self._mapper = setup.map_task, None
        if (
            has_map
            and task
            and not self._wrap_of_user
            and np.allclose(getattr(model.policy.features_extractor, "spread", task.spread), task.spread)
        ):
            self._mapper = PPOGaze(weights_of(model, task), bool(deterministic))
        self.deterministic = not self._mapper if deterministic is None else deterministic
        self._predictor = _Predictor(_detached(model.policy) if is_live else model.policy, deterministic is not False)
        self.player = self._mapper or self._predictor
        self.wrappers = "" if self._mapper else self._wrapper_names()
        _warn_of_lost_cnn(model)

    @classmethod
    def save(cls, model: Any, path: str | os.PathLike[str], wrap: Wrap | None, overwrite: bool) -> Path:
        """`cbenv.save_agent`"""
        file = arguments.path("path", path)
        file = file if file.suffix.lower() == ".zip" else file.with_name(f"{file.name}.zip")
        refuse_to_replace(file, overwrite)
        if model.get_env() is None:
            raise InputError("the model has no environment to read; give it the one it trained on with model.set_env")
        setup = read_setup(model.get_env())
        if wrap is None:
            _refuse_unknown(setup)
            if broken := [layer for layer in setup.layers if layer.recipe is None]:
                raise cannot_rebuild(broken[0].name, broken[0].problem)
        _warn_of_lost_cnn(model)
        write_model(model, setup if wrap is None else replace(setup, layers=[]), wrap, file)
        return file

    def put_on_wrappers(self, env: gym.Env) -> gym.Env:
        if self._mapper and not {"RetinalCells", "Remember", "FollowPlayer"} & set(wrapper_names(env)):
            self.player = self._mapper  # It does the work of its wrappers itself, and has a map to show.
            return env
        if self._wrap_of_user:
            env = wrapped_by(self._wrap_of_user, env)
        elif self.env_id is None and not wrapper_names(env):
            raise self._needs_wrappers()
        else:
            _refuse_unknown(self._setup)
            env = put_on_layers(self._setup.layers, env)
        self.player = self._predictor
        self._predictor.steps = [] if isinstance(env, SingleVecEnv) else self._setup.vector_steps
        if problem := self._predictor.misfit(env):
            raise InputError(f"{self._source} {problem}; play it with the eyes that it trained with, or {USE_WRAP}")
        return env

    def assumptions(self, env_id: str) -> Mapping[str, Any]:
        return self._mapper.assumptions(env_id) if self._mapper else self._setup.eyes

    def _unrecorded_setup(self, model: Any, has_map: bool, is_live: bool) -> Setup:
        if hasattr(model, "cbenv_task") and has_map:  # From `cbenv train`.
            task = Task.from_json(model.cbenv_task)
            return Setup(task.env_id, task.env_kwargs, map_task=task)
        guess = guess_setup(model, has_map)
        if guess is None and not is_live and not self._wrap_of_user:
            raise self._needs_wrappers()
        if guess:
            arguments_text = "".join(f", {name}={value}" for name, value in guess.env_kwargs.items())
            wrappers = (
                "the given wrappers" if self._wrap_of_user else "RetinalCells alone" if has_map else "no wrappers"
            )
            self.assumed = (
                f"{self._source} records no task, eyes or wrappers, so it is assumed to have trained on {guess.env_id} "
                f"with default arguments{arguments_text}, {wrappers} and no VecNormalize; cbenv.save_agent records them"
            )
            warnings.warn(self.assumed, AssumptionWarning, stacklevel=2)
        return guess or Setup()

    def _needs_wrappers(self) -> InputError:
        return InputError(
            f"{self._source} records no wrappers, but trained with other observations or actions than a bare task's; "
            "save it live with cbenv.save_agent, or give the same wrappers as wrap= (model.zip,wrap=file.py:wrap)"
        )

    def _wrapper_names(self) -> str:
        own = ["wrap(env)"] if self._wrap_of_user else [layer.name for layer in self._setup.layers]
        return ", ".join(own + [step["name"] for step in self._setup.vector_steps if "images" not in step])


class _Predictor(PredictorAgent):
    def __init__(self, policy: Any, deterministic: bool):
        self.steps: list[dict[str, Any]] = []
        super().__init__(policy, deterministic)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._seen = VectorSteps(self.steps)
        if seed is not None and not self.deterministic:
            import_module("torch").manual_seed(seed)

    def act(self, observation: Observation) -> Any:
        return super().act(self._seen(observation))

    def misfit(self, env: gym.Env) -> str:
        """How an environment's spaces differ from the policy's, if they do."""
        if env.action_space != self.policy.action_space:
            return f"acts in {self.policy.action_space}, not {env.action_space}"
        wanted = _shapes(_zeros(self.policy.observation_space))
        try:
            given = _shapes(VectorSteps(self.steps)(_zeros(env.observation_space)))
        except (KeyError, ValueError):
            given = _shapes(_zeros(env.observation_space))
        # `predict` moves an image's channels to the front if they are not there yet.
        fits = wanted.keys() == given.keys() and all(wanted[k] in (s, (*s[-1:], *s[:-1])) for k, s in given.items())
        return "" if fits else f"takes observations of the shapes {wanted}, not {given}"


def weights_of(model: Any, task: Task) -> Weights:
    """Those of a model with one of our policies."""
    tensors = model.policy.features_extractor.state_dict()
    return Weights(task, {name: tensor.cpu().numpy().copy() for name, tensor in tensors.items()})


def _live_setup(model: Any) -> Setup | None:
    return None if model.get_env() is None else read_setup(model.get_env())


def _named_wrap(text: str) -> Wrap:
    owner, _, name = text.rpartition(":")
    if not owner:
        raise InputError(f"wrap must be file.py:function or module:function, not {text!r}")
    return import_name(owner, name)


def _refuse_unknown(setup: Setup) -> None:
    if unknown := [step["name"] for step in setup.vector_steps if "is_unknown" in step]:
        raise cannot_rebuild(unknown[0], "it is not one of SB3's own vector wrappers")


def _detached(policy: Any) -> Any:
    """A copy that can itself be copied. After learning, a policy holds tensors of a graph, which deepcopy refuses."""
    return pickle.loads(cloudpickle.dumps(policy)).to("cpu")


def _zeros(space: Any) -> Any:
    if isinstance(space, gym.spaces.Dict):
        return {key: _zeros(part) for key, part in space.items()}
    return np.zeros(space.shape, space.dtype)


def _shapes(observation: Any) -> dict[str, tuple[int, ...]]:
    parts = observation if isinstance(observation, dict) else {"observation": observation}
    return {key: values.shape for key, values in parts.items()}


def _warn_of_lost_cnn(model: Any) -> None:
    spaces = getattr(model.observation_space, "spaces", {"": model.observation_space}).values()
    has_cnn = any(type(module).__name__.startswith("Conv") for module in model.policy.modules())
    if not has_cnn and any(len(space.shape or ()) == 4 for space in spaces):
        message = (
            "the model's views are stacked on a new axis, as by FrameStackObservation, so SB3 flattened "
            "them and gave it no CNN; train with cbenv.wrappers.StackViews or VecFrameStack instead"
        )
        warnings.warn(message, InputWarning, stacklevel=3)

"""An agent from a Stable-Baselines3 model, live or in a zip."""

import json
import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from cbenv.core import arguments
from cbenv.core.agent import Observation, Training
from cbenv.core.errors import AssumptionWarning, InputError, InputWarning
from cbenv.core.user_code import import_name
from cbenv.files import migrate
from cbenv.files.atomic import refuse_to_replace
from cbenv.playing.adapters import WrappedAgent, is_sb3_model
from cbenv.task.lookup import make_env
from cbenv.wrappers.chain import USE_WRAP, SingleVecEnv, Wrap, cannot_rebuild, put_on_layers, wrapped_by, wrapper_names
from cbenv.wrappers.layout import layout_of

from .model_files import detached, open_model, write_model
from .ppo import PPOGaze
from .predictor import Predictor
from .setup import Setup, guess_setups, read_setup
from .step_count import History, measured_steps_an_action
from .weights import twin_weights


class SavedModel(WrappedAgent):
    """A Stable-Baselines3 model.zip, or the model itself. Loading a zip can run code, so load only those you trust.

    It plays as it trained, drawing its actions, unless it is `deterministic`. `wrap` is as in `cbenv.as_agent`, and may
    be named as `file.py:function`. `backbone` is where the network of a `pretrained` policy now lies.
    """

    def __init__(
        self,
        path: Any,
        deterministic: bool | None = False,
        *,
        wrap: Wrap | str | None = None,
        backbone: str | os.PathLike[str] | None = None,
    ):
        is_live = is_sb3_model(path)
        self._source = "the model" if is_live else str(path)
        file = None if is_live else arguments.path("path", path)
        model, setup, saved_wrap = (path, _live_setup(path), None) if file is None else open_model(file)
        self._seen: Any = None
        self._wrap_of_user = _named_wrap(wrap) if isinstance(wrap, str) else wrap or saved_wrap
        is_recorded = setup is not None or hasattr(model, "cbenv_setup")
        self._setup = setup = (setup or self._unrecorded_setup(model, is_live)).located(file, backbone)
        self.env_id = None if self.preferred_env_ids else setup.env_id
        self.env_kwargs = setup.env_kwargs
        self._trained_on = {*setup.stimuli, *getattr(model, "cbenv_setup", {}).get("stimuli", ())}
        self._history = History.of(model)
        # Its spaces tell its eye, unless wrappers have changed them.
        self._knows_its_eye = is_recorded or not self._wrap_of_user
        # TD3 and DDPG have only one action for each observation.
        self.deterministic = bool(arguments.choice("deterministic", deterministic, [None, False, True]))
        self.deterministic |= hasattr(model, "target_policy_noise")

        weights = None if self._wrap_of_user else twin_weights(model, setup)
        # A subclass may choose otherwise than the twin would.
        is_twins = weights is not None and "twin_of" in vars(type(model.policy))
        self._twin = PPOGaze(weights, self.deterministic) if is_twins else None
        policy = detached(model.policy).to("cpu") if is_live else model.policy
        self._predictor = Predictor(policy, self.deterministic, model)
        self.player = self._twin or self._predictor
        self._twins_wrapper = weights.twin.wrappers[0] if weights else ""
        self.wrappers = "" if self._twin else self._wrapper_names()
        _warn_of_lost_cnn(model)

    @staticmethod
    def of_policy(policy: Any) -> Predictor:
        """For a model's `policy` alone, which records nothing of its training."""
        return Predictor(detached(policy).to("cpu"), deterministic=False)

    @classmethod
    def save(cls, model: Any, path: str | os.PathLike[str], wrap: Wrap | None, overwrite: bool) -> Path:
        """`cbenv.save_agent`"""
        file = arguments.path("path", path)
        file = file if file.suffix.lower() == ".zip" else file.with_name(f"{file.name}.zip")
        refuse_to_replace(file, overwrite)
        if model.get_env() is None:
            raise InputError("the model has no environment to read; give it the one it trained on with model.set_env")
        setup = read_setup(model.get_env())
        setup = replace(setup, stimuli=sorted({*setup.stimuli, *getattr(model, "cbenv_setup", {}).get("stimuli", ())}))
        if wrap is None:
            _refuse_unknown(setup)
            if broken := [layer for layer in setup.layers if layer.recipe is None]:
                raise cannot_rebuild(broken[0].name, broken[0].problem)
        _warn_of_lost_cnn(model)
        write_model(model, setup if wrap is None else replace(setup, layers=[]), wrap, file)
        return file

    def put_on_wrappers(self, env: gym.Env) -> gym.Env:
        if self._twin and self._twins_wrapper not in wrapper_names(env):
            self.player = self._twin  # It does the work of its wrappers itself.
            return env
        if self._wrap_of_user:
            env = wrapped_by(self._wrap_of_user, env)
        elif self._setup.env_id is None and not wrapper_names(env):
            raise self._needs_wrappers()
        else:
            _refuse_unknown(self._setup)
            env = put_on_layers(self._setup.layers, env)
        self.player = self._predictor
        self._predictor.steps = [] if isinstance(env, SingleVecEnv) else self._setup.vector_steps
        if problem := self._predictor.misfit(env):
            raise InputError(f"{self._source} {problem}; give it its eye settings from training, or {USE_WRAP}")
        return env

    def act(self, observation: Observation) -> Any:
        self._seen = observation
        return super().act(observation)

    def priority_map(self) -> np.ndarray | None:
        """In a loop of the user's own, nothing has said where its choices lie. It takes its usual environment."""
        env_id = self._setup.env_id or ""
        if self.player is self._predictor and "_layout" not in vars(self.player) and env_id in gym.registry:
            if not (layout := layout_of(self.put_on_wrappers(make_env(env_id, self.env_kwargs)))):
                return None
            layout.gaze = self._seen["gaze"] if isinstance(self._seen, dict) else layout.gaze
            return None if (own := self.player.action_probabilities()) is None else layout.priority_map(own)
        return super().priority_map()

    def assumptions(self, env_id: str) -> Mapping[str, Any]:
        return self._twin.assumptions(env_id) if self._twin else self._setup.eyes

    def _training(self, env_id: str) -> Training:
        steps_an_action: tuple[int, float] = self._setup.steps_an_action
        if self._wrap_of_user or self._setup.has_other_wrappers:
            try:
                measured = measured_steps_an_action(self.put_on_wrappers, make_env(env_id, self.env_kwargs))
            except Exception:  # A user's wrapper can raise anything on a task that is not its own.
                measured = 1, math.inf
            steps_an_action = max(steps_an_action[0], measured[0]), max(steps_an_action[1], measured[1])
        return self._history.training(*steps_an_action)._replace(knows_its_eye=self._knows_its_eye)

    def _unrecorded_setup(self, model: Any, is_live: bool) -> Setup:
        if hasattr(model, "cbenv_setup"):  # From `cbenv train`.
            return Setup.from_plain(model.cbenv_setup)
        if "wrappers" in (task := json.loads(getattr(model, "cbenv_task", "{}"))):
            return Setup(**migrate.early_policy_record(task))
        guesses = guess_setups(model)
        guess = guesses[0] if guesses else None
        env_ids = [str(fitting.env_id) for fitting in guesses]
        if len(guesses) > 1:  # The task or suite that the user names decides among them.
            self.preferred_env_ids = tuple(env_ids)
        if guess is None and not is_live and not self._wrap_of_user:
            raise self._needs_wrappers()
        if guess:
            arguments_text = "".join(f", {name}={value}" for name, value in guess.env_kwargs.items())
            wrappers = "".join(f"{name} alone" for name in guess.wrappers) or "no wrappers"
            wrappers = "the given wrappers" if self._wrap_of_user else wrappers
            self.assumed = (
                f"{self._source} records no task, eye settings or wrappers, so it is assumed to have trained on "
                f"{' or '.join(env_ids)} with default arguments{arguments_text}, {wrappers} and no VecNormalize; "
                "cbenv.save_agent records them"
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


def _warn_of_lost_cnn(model: Any) -> None:
    spaces = getattr(model.observation_space, "spaces", {"": model.observation_space}).values()
    has_cnn = any(type(module).__name__.startswith("Conv") for module in model.policy.modules())
    if not has_cnn and any(len(space.shape or ()) == 4 for space in spaces):
        message = (
            "the model's views are stacked on a new axis, as by FrameStackObservation, so SB3 flattened "
            "them and gave it no CNN; train with cbenv.wrappers.StackViews or VecFrameStack instead"
        )
        warnings.warn(message, InputWarning, stacklevel=3)

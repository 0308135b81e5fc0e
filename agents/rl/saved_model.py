"""An agent from a Stable-Baselines3 model, live or in a zip."""

import math
import warnings
from pathlib import Path
from typing import Any

import gymnasium as gym

from cbenv.core import Array, InputError, InputWarning, Observation, PathLike, arguments
from cbenv.core.agent import Training
from cbenv.core.digests import settings_digest
from cbenv.core.errors import AssumptionWarning
from cbenv.core.user_code import import_address
from cbenv.files.atomic import refuse_to_replace
from cbenv.playing.adapters import WrappedAgent, is_sb3_model
from cbenv.task.lookup import make_env
from cbenv.wrappers.chain import USE_WRAP, SingleVecEnv, Wrap, put_on_specs, wrapped_by, wrapper_names
from cbenv.wrappers.layout import layout_of

from .card import PolicyCard, StepRange, guess_cards, live_card, measured_steps_an_action, names_of, with_history
from .model_files import detached, open_model, write_agent
from .ppo import PPOGaze
from .predictor import Predictor, by_key
from .weights import weights_of

_NEEDS_WRAPPERS = (
    "records no wrappers, but trained with other observations or actions than a bare task's; "
    "save it live with cbenv.save_agent, or give the same wrappers as wrap= (model.zip,wrap=file.py:wrap)"
)


class SavedModel(WrappedAgent):
    """A Stable-Baselines3 model.zip, or the model itself. Loading a zip can run code, so load only those you trust.

    It plays as it trained, drawing its actions, unless it is `deterministic`. `wrap` is as in `cbenv.as_agent`, and may
    be named as `file.py:function`. `backbone` is where the network of a `pretrained` policy now lies.

    Its count of training steps is unknown with `target_kl`, a frame skip that varies, or an off-policy model's second
    `learn`.
    """

    _observation: Any = None

    def __init__(
        self,
        path: Any,
        deterministic: bool | None = False,
        *,
        wrap: Wrap | str | None = None,
        backbone: PathLike | None = None,
    ):
        if isinstance(wrap, str):
            if ":" not in wrap:
                raise InputError(f"wrap must be file.py:function or module:function, not {wrap!r}")
            wrap = import_address(wrap)
        if is_sb3_model(path):
            self._source = "the model"
            file = None
            model = path
            card = live_card(model)
            policy = detached(model.policy).to("cpu")
        else:
            self._source = str(path)
            file = arguments.path("path", path)
            model, card, saved_wrap = open_model(file)
            wrap = wrap or saved_wrap
            policy = model.policy
        self._wrap: Any = wrap
        _warn_of_lost_cnn(model)

        if not card.env_id:
            card = self._guessed_card(model)
        if file and not card.env_id and not wrap:
            raise InputError(f"{self._source} {_NEEDS_WRAPPERS}")
        card = with_history(card, model).located(file, backbone)
        self._card = card
        self._vector_wrappers = [spec for spec in card.wrappers if spec.is_vector]
        self.env_id = None if self.preferred_env_ids else card.env_id
        self.env_kwargs = card.env_kwargs
        self._trained_on = card.stimuli
        self._files_digest = settings_digest({"backbone": card.backbone})

        arguments.choice("deterministic", deterministic, [None, False, True])
        # TD3 and DDPG have only one action for each observation.
        self.deterministic = bool(deterministic) or hasattr(model, "target_policy_noise")
        self._predictor = Predictor(policy, self.deterministic, model)

        # Our own policies play faster as NumPy networks, which need no wrappers.
        weights = None if wrap else weights_of(model, card)
        self._numpy_player = PPOGaze(weights, self.deterministic) if weights else None
        self._first_wrapper = weights.network.wrappers[0] if weights else ""
        self.player = self._numpy_player or self._predictor
        if wrap:
            self.wrappers = ", ".join(["wrap(env)", *names_of(self._vector_wrappers)])
        elif not weights:
            self.wrappers = ", ".join(names_of(card.wrappers))

    @staticmethod
    def save(model: Any, path: PathLike, wrap: Wrap | None, overwrite: bool) -> Path:
        """Do the work of `cbenv.save_agent`."""
        file = arguments.path("path", path)
        if file.suffix.lower() != ".zip":
            file = file.with_name(f"{file.name}.zip")
        refuse_to_replace(file, overwrite)
        if model.get_env() is None:
            raise InputError("the model has no environment to read; give it the one it trained on with model.set_env")

        card = with_history(live_card(model), model)
        if wrap is None:
            for spec in card.wrappers:
                spec.check()
        _warn_of_lost_cnn(model)
        write_agent(model, card, wrap, file)
        return file

    def put_on_wrappers(self, env: gym.Env) -> gym.Env:
        if self._numpy_player and self._first_wrapper not in wrapper_names(env):
            self.player = self._numpy_player
            return env

        if self._wrap:
            env = wrapped_by(self._wrap, env)
        elif self._card.env_id or wrapper_names(env):
            env = put_on_specs(self._card.wrappers, env)
        else:
            raise InputError(f"{self._source} {_NEEDS_WRAPPERS}")

        self.player = self._predictor
        self._predictor.vector_wrappers = [] if isinstance(env, SingleVecEnv) else self._vector_wrappers
        problem = self._predictor.misfit(env)
        if problem:
            raise InputError(f"{self._source} {problem}; give it its eye settings from training, or {USE_WRAP}")
        return env

    def act(self, observation: Observation) -> Any:
        self._observation = observation
        return super().act(observation)

    def priority_map(self) -> Array | None:
        env_id = self._card.env_id or ""
        needs_layout = self.player is self._predictor and "_layout" not in vars(self.player)
        if not needs_layout or env_id not in gym.registry:
            return super().priority_map()

        # In a loop of the user's own, nothing has said where its choices lie. It takes its usual environment.
        layout = layout_of(self.put_on_wrappers(make_env(env_id, self.env_kwargs)))
        probabilities = self.player.action_probabilities()
        if layout is None or probabilities is None:
            return None
        if isinstance(self._observation, dict):
            layout.gaze = self._observation["gaze"]
        return layout.priority_map(probabilities)

    def assumptions(self, env_id: str) -> Any:
        if self._numpy_player:
            return self._numpy_player.assumptions(env_id)
        return self._card.eye_settings

    def _training(self, env_id: str) -> Training:
        measured: StepRange = 1, 1
        if self._wrap or self._card.has_foreign_wrappers:
            try:
                measured = measured_steps_an_action(self.put_on_wrappers, make_env(env_id, self.env_kwargs))
            except Exception:  # A user's wrapper can raise anything on a task that is not its own.
                measured = 1, math.inf
        return self._card.training(measured)

    def _guessed_card(self, model: Any) -> PolicyCard:
        """Guess the task of a model that records none, and warn of the guess. The card is blank if no task fits."""
        guesses = guess_cards(model)
        if not guesses:
            return PolicyCard()
        card, *others = guesses.values()
        if others:  # The task or suite that the user names decides among them.
            self.preferred_env_ids = tuple(guesses)

        settings = "".join(f", {name}={value}" for name, value in card.env_kwargs.items())
        wrappers = "no wrappers"
        if self._wrap:
            wrappers = "the given wrappers"
        elif card.wrappers:
            wrappers = f"{card.wrappers[0].name} alone"
        self.assumed = (
            f"{self._source} records no task, eye settings or wrappers, so it is assumed to have trained on "
            f"{' or '.join(guesses)} with default arguments{settings}, {wrappers} and no VecNormalize; "
            "cbenv.save_agent records them"
        )
        warnings.warn(self.assumed, AssumptionWarning, stacklevel=2)
        return card


def _warn_of_lost_cnn(model: Any) -> None:
    parts = by_key(model.observation_space).values()
    has_cnn = any(type(module).__name__.startswith("Conv") for module in model.policy.modules())
    if not has_cnn and any(len(part.shape or ()) == 4 for part in parts):
        message = (
            "the model's views are stacked on a new axis, as by FrameStackObservation, so SB3 flattened "
            "them and gave it no CNN; train with cbenv.wrappers.StackViews or VecFrameStack instead"
        )
        warnings.warn(message, InputWarning, stacklevel=3)

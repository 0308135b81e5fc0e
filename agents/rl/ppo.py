"""The agents that play the saved weights of a priority-map policy, without Stable-Baselines3."""

from pathlib import Path
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np
from scipy.special import softmax

from cbenv.core import Agent, Array, InputError, Observation, PathLike, arguments
from cbenv.core.action import Action
from cbenv.core.agent import Instructions, Training, gaze_action
from cbenv.core.digests import settings_digest
from cbenv.task.registry import (
    CHANGE_BLINDNESS,
    ENVIRONMENTS,
    FREE_VIEWING,
    PLATFORMER,
    PLATFORMER_CONTROL,
    TIERED_TASKS,
    VISUAL_SEARCH,
)
from cbenv.vision import Retina
from cbenv.vision.images import size_of
from cbenv.wrappers.actions import cell_center
from cbenv.wrappers.pacing import chooses

from ..backbone import load_backbone
from ..retina_shape import retina_shape
from .bare_network import BareNetwork
from .card import gives_shapes
from .interface import NEEDS_RETINA
from .predictor import shapes_of
from .weights import Weights, load_weights

_HERE = Path(__file__).parent


class PPOGaze(Agent):
    """Priority-map policies trained with PPO, for ChangeBlindness, VisualSearch and Platformer.

    It takes the shipped policy that fits its observations, or the `policy.npz` that `weights` names. Gaze is drawn from
    the map, as in training, unless it is `deterministic`. `backbone` is where the network of a `pretrained` policy
    now lies.
    """

    _shipped: ClassVar = {
        CHANGE_BLINDNESS: _HERE / "change_blindness.npz",
        VISUAL_SEARCH: _HERE / "visual_search.npz",
        PLATFORMER: _HERE / "platformer.npz",
    }
    _task = ""

    def __init__(
        self,
        weights: PathLike | Weights | None = None,
        deterministic: bool = False,
        backbone: PathLike | None = None,
    ):
        self.deterministic = arguments.choice("deterministic", deterministic, [False, True])
        self.preferred_env_ids = tuple(self._shipped)
        self._backbone = backbone
        if not isinstance(weights, Weights | None):
            weights = load_weights(arguments.path("weights", weights))
        self._given = weights
        if weights:
            self.env_id = weights.card.env_id
            self.env_kwargs = weights.card.env_kwargs

        first = self._weights_for(self.preferred_env_ids[0])
        self._has_memory = first.network.picture is not BareNetwork.picture
        source = first.card.backbone
        if source:
            load_backbone(source)  # So that a missing backbone is reported before any trial.
            self._files_digest = settings_digest({"backbone": source})
        self.reset()

    def assumptions(self, env_id: str) -> Any:
        retina = Retina()  # On a user's task, only its observations will tell which shipped policy plays.
        if self._given or env_id in ENVIRONMENTS:
            retina = Retina(**self._weights_for(env_id).card.retina)
        return retina_shape(retina, env_id)

    def take_instructions(self, instructions: Instructions) -> None:
        self._task = instructions.env_id

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._steps = 0
        self._probabilities = np.empty(0)
        self._earlier: Observation = {}

    def act(self, observation: Observation) -> Array:
        step = self._steps
        if not step:
            self._begin(observation)
        self._steps += 1

        # As under `HeldGaze`, it decides once in so many steps, and also sees the view from halfway through them.
        phase = step % self._held
        if self._held > 1 and (phase == self._held // 2 or not step):
            self._earlier = {"earlier_retina": observation["retina"]}
        moves = chooses(step, self._paced) if self._paced else phase == 0
        if moves or not step:
            self._action = self._decide(observation | self._earlier)
        elif self._paced:  # As under `PacedGaze`, it sees every step.
            self._network.watch(observation)

        # Under teacher forcing, the gaze to hold is not the one it chose.
        if not moves and (self._action.shape == (2,) or not step):
            self._action = np.append(observation["gaze"], 0 * self._action[2:])
        return self._action.copy()

    def priority_map(self) -> Array | None:
        """The probability of looking at each place, for each unit of the display's area."""
        if not self._probabilities.size:
            return None
        return self._network.on_display(self._probabilities)

    def maps(self) -> dict[str, Array | None]:
        if not self._has_memory:
            return super().maps()
        picture = self._network.picture() if self._probabilities.size else None
        return {"Memory": picture} | super().maps()

    @property
    def _trained_on(self) -> list[str]:  # type: ignore[override]
        stimuli = []
        for env_id in self._shipped:
            stimuli += self._weights_for(env_id).card.stimuli
        return stimuli

    def _training(self, env_id: str) -> Training:
        return self._weights_for(env_id).card.training()

    def _weights_for(self, env_id: str) -> Weights:
        if not self._given and env_id not in self._shipped:
            raise InputError(f"it has policies for {', '.join(self._shipped)}; make one for {env_id} with cbenv train")
        weights = self._given or load_weights(self._shipped[env_id])
        return weights._replace(card=weights.card.located(None, self._backbone))

    def _begin(self, observation: Observation) -> None:
        """Choose the weights that fit an episode's first observation."""
        if "retina" not in observation:
            raise InputError(NEEDS_RETINA)
        shapes = shapes_of(observation)
        fitting = [env_id for env_id in self._shipped if gives_shapes(shapes, env_id)]
        if self._task in fitting:
            fitting = [self._task]
        if fitting[1:] and not self._given:
            raise InputError(f"these observations may be from {' or '.join(fitting)}; call take_instructions first")
        self._weights = self._weights_for(fitting[0] if fitting else "these observations")

        card, arrays, _ = self._weights
        size = Retina(**card.retina).size
        if size_of(observation["retina"]) != size:
            raise InputError(f"this policy was trained with retina_size={size}; play it with the same")
        self._network: Any = self._weights.network(card, arrays)
        self._held = card.steps_an_action()[0]
        self._paced = card.arguments_of("PacedGaze").get("steps")

    def _decide(self, observation: Observation) -> Array:
        cells, buttons = self._network.logits(observation)
        self._probabilities = softmax(cells.astype(float))
        place = cell_center(self._choose(cells), size_of(cells))
        gaze = self._network.gaze_at(place)
        if buttons is None:
            return gaze_action(gaze, observation, 0)
        choice = self._choose(buttons)
        if "buttons" in observation:
            return gaze_action(gaze, observation, choice)
        return Action(gaze, choice).encoded(answers=len(buttons) - 1)

    def _choose(self, logits: Array) -> int:
        if not self.deterministic:  # The largest logit after Gumbel noise is a draw from their softmax.
            logits = logits + self.rng.gumbel(size=logits.shape)
        return int(logits.argmax())


def _by_task(learner: str) -> dict[str, Path]:
    return {env_id: _HERE / f"{learner}_{env_id[6:-3]}.npz" for env_id in TIERED_TASKS}


class ConvGaze(PPOGaze):
    """The reference learner `conv`, trained on reward alone, for the five tasks with tiers. It needs torch."""

    env_kwargs: Any = MappingProxyType({"eye": "human"})
    _shipped: ClassVar = _by_task("conv")


class RecurrentGaze(ConvGaze):
    """The reference learner `recurrent`, trained on reward alone, for the five tasks with tiers. It needs torch."""

    _shipped: ClassVar = _by_task("recurrent")


class RelevanceFromPixels(ConvGaze):
    """The learner `recurrent`, taught by `relevance,inhibition=3`. It plays the platformer through the retina."""

    env_id: str | None = PLATFORMER
    _shipped: ClassVar = {PLATFORMER: _HERE / "relevance_from_pixels.npz"}

    def __init__(self, weights: PathLike | Weights | None = None, deterministic: bool = True):
        """By default it looks at the peak of its map, since draws would often fall beside the small objects."""
        super().__init__(weights, deterministic)


class PPOControl(PPOGaze):
    """A policy with memory, trained with PPO to look and to work the buttons in PlatformerControl."""

    env_id: str | None = PLATFORMER_CONTROL
    _shipped: ClassVar = {PLATFORMER_CONTROL: _HERE / "control/platformer_control.npz"}


class ImitationGaze(PPOGaze):
    """Policies with memory, fitted to people's next fixations in target search and in free viewing."""

    _shipped: ClassVar = {
        CHANGE_BLINDNESS: _HERE / "imitation/viewing.npz",
        VISUAL_SEARCH: _HERE / "imitation/search.npz",
        FREE_VIEWING: _HERE / "imitation/viewing.npz",
    }

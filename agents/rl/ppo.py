"""Playing with a trained priority-map policy."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from scipy.special import softmax

from cbenv.core import arguments
from cbenv.core.action import Action
from cbenv.core.agent import Agent, Observation, Training, gaze_action
from cbenv.core.errors import InputError
from cbenv.task.registry import CHANGE_BLINDNESS, ENVIRONMENTS, PLATFORMER, VISUAL_SEARCH
from cbenv.vision import Retina
from cbenv.vision.images import size_of
from cbenv.wrappers.actions import cell_center

from ..retina_shape import retina_shape
from .interface import NEEDS_RETINA
from .shapes import tasks_that_give
from .twin import Twin
from .weights import Weights, load_weights

SHIPPED = {CHANGE_BLINDNESS: "change_blindness.npz", VISUAL_SEARCH: "visual_search.npz", PLATFORMER: "platformer.npz"}


class PPOGaze(Agent):
    """Priority-map policies trained with PPO, for ChangeBlindness, VisualSearch and Platformer.

    It takes the shipped policy that fits its observations, or the `policy.npz` that `weights` names. Gaze is drawn from
    the map, as in training, unless it is `deterministic`. `backbone` is where the network of a `pretrained` policy
    now lies.
    """

    _shipped: ClassVar = {env_id: Path(__file__).with_name(name) for env_id, name in SHIPPED.items()}

    def __init__(
        self,
        weights: str | os.PathLike[str] | Weights | None = None,
        deterministic: bool = False,
        backbone: str | os.PathLike[str] | None = None,
    ):
        self._backbone = backbone
        self.deterministic = arguments.choice("deterministic", deterministic, [False, True])
        self._given = (
            weights if isinstance(weights, Weights | None) else load_weights(arguments.path("weights", weights))
        )
        self.preferred_env_ids = tuple(self._shipped)
        if self._given:
            self.env_id, self.env_kwargs = self._given.setup.env_id, self._given.setup.env_kwargs
        own = self._weights_for(next(iter(self._shipped)))
        own.twin.prepare(own.setup)
        self.reset()

    def assumptions(self, env_id: str) -> Mapping[str, Any]:
        if not self._given and env_id not in ENVIRONMENTS:
            return retina_shape(Retina(), env_id)  # On a user's task, its observations decide which policy plays.
        return retina_shape(self._weights_for(env_id).setup.make_retina(), env_id)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._steps, self._probabilities = 0, np.empty(0)

    def act(self, observation: Observation) -> np.ndarray:
        if not self._steps:
            self._begin(observation)
        held = self._weights.setup.wrappers.get("HeldGaze", {}).get("steps", 1)
        phase, self._steps = self._steps % held, self._steps + 1
        if held > 1 and (phase == held // 2 or self._steps == 1):
            self._earlier = {"earlier_retina": observation["retina"]}
        if not phase:
            self._action = self._decide(observation | self._earlier)
        # Within a held action it keeps the gaze that it has, which is another's under teacher forcing.
        return observation["gaze"].copy() if phase and self._action.shape == (2,) else self._action.copy()

    def priority_map(self) -> np.ndarray | None:
        """The probability of looking at each place, for each unit of the display's area."""
        return self._twin.on_display(self._probabilities) if self._probabilities.size else None

    def maps(self) -> dict[str, np.ndarray | None]:
        if (self._given or load_weights(next(iter(self._shipped.values())))).twin.picture is Twin.picture:
            return super().maps()
        return {"Memory": self._twin.picture() if self._probabilities.size else None} | super().maps()

    @property
    def _trained_on(self) -> list[str]:  # type: ignore[override]
        every = [self._given] if self._given else map(load_weights, self._shipped.values())
        return [stimulus for weights in every for stimulus in weights.setup.stimuli]

    def _training(self, env_id: str) -> Training:
        return self._weights_for(env_id).training

    def _weights_for(self, env_id: str) -> Weights:
        if not self._given and env_id not in self._shipped:
            raise InputError(f"it has policies for {', '.join(self._shipped)}; make one for {env_id} with cbenv train")
        weights = self._given or load_weights(self._shipped[env_id])
        return weights._replace(setup=weights.setup.located(None, self._backbone))

    def _begin(self, observation: Observation) -> None:
        if "retina" not in observation:
            raise InputError(NEEDS_RETINA)
        shapes = {key: values.shape for key, values in observation.items()}
        env_id, _ = next(tasks_that_give(shapes, ((own, {}) for own in self._shipped)), ("these observations", {}))
        self._weights = self._weights_for(env_id)
        if shapes["retina"][1::-1] != (size := self._weights.setup.make_retina().size):
            raise InputError(f"this policy was trained with retina_size={size}; play it with the same")
        self._twin: Twin = self._weights.twin(self._weights.setup, self._weights.arrays)
        self._earlier = dict[str, np.ndarray]()

    def _decide(self, observation: Observation) -> np.ndarray:
        cells, buttons = self._twin.logits(observation)
        self._probabilities = softmax(cells.astype(float))
        gaze = self._twin.gaze_at(cell_center(self._choose(cells), size_of(cells)))
        if buttons is None or "buttons" in observation:
            return gaze_action(gaze, observation, 0 if buttons is None else self._choose(buttons))
        return Action(gaze, self._choose(buttons)).encoded(answers=len(buttons) - 1)

    def _choose(self, values: np.ndarray) -> int:
        """The largest logit after Gumbel noise is a draw from their softmax."""
        return int((values if self.deterministic else values + self.rng.gumbel(size=values.shape)).argmax())

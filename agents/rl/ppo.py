"""Playing with a trained priority-map policy."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import softmax

from cbenv.core import arguments
from cbenv.core.agent import Agent, Observation, gaze_action
from cbenv.core.display import Display
from cbenv.core.errors import InputError
from cbenv.task.registry import CHANGE_BLINDNESS, PLATFORMER, VISUAL_SEARCH, newest
from cbenv.vision.images import size_of
from cbenv.wrappers.actions import cell_center

from ..retina_shape import retina_shape
from .network import logits
from .shapes import task_that_gives
from .task import NEEDS_RETINA
from .weights import Weights, load_weights

SHIPPED = {CHANGE_BLINDNESS: "change_blindness.npz", VISUAL_SEARCH: "visual_search.npz", PLATFORMER: "platformer.npz"}

_MAP_GRID = (128, 96)


class PPOGaze(Agent):
    """Priority-map policies trained with PPO, for ChangeBlindness, VisualSearch and Platformer.

    It takes the shipped policy that fits its observations, or the `policy.npz` that `weights` names. Gaze is drawn from
    the map, as in training, unless it is `deterministic`.
    """

    def __init__(self, weights: str | os.PathLike[str] | Weights | None = None, deterministic: bool = False):
        self.deterministic = arguments.choice("deterministic", deterministic, [False, True])
        self._given = (
            weights if isinstance(weights, Weights | None) else load_weights(arguments.path("weights", weights))
        )
        if self._given:
            self.env_id, self.env_kwargs = self._given.task.env_id, self._given.task.env_kwargs
        self.reset()

    def assumptions(self, env_id: str) -> Mapping[str, Any]:
        return retina_shape(self._weights_for(env_id).task.make_retina(), env_id)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._steps, self._chances = 0, np.empty(0)

    def act(self, observation: Observation) -> np.ndarray:
        if not self._steps:
            self._begin(observation)
        held = self._weights.task.held_steps
        phase, self._steps = self._steps % held, self._steps + 1
        if held > 1 and (phase == held // 2 or self._steps == 1):
            self._earlier = {"earlier_retina": observation["retina"]}
        if not phase:
            self._action = self._decide(observation | self._earlier)
        return self._action.copy()

    def priority_map(self) -> np.ndarray | None:
        """The chance of looking at each place, for each unit of the display's area."""
        if not self._chances.size:
            return None
        xs, ys = self._retina.display_edges(self._gaze, size_of(self._chances))
        return self._retina.unwarp(self._chances / np.outer(np.diff(ys), np.diff(xs)), self._gaze, _MAP_GRID)

    def _weights_for(self, env_id: str) -> Weights:
        if not self._given and newest(env_id) not in SHIPPED:
            raise InputError(f"ppo has policies for {', '.join(SHIPPED)}; make one for {env_id} with cbenv train")
        return self._given or load_weights(Path(__file__).with_name(SHIPPED[newest(env_id)]))

    def _begin(self, observation: Observation) -> None:
        if "retina" not in observation:
            raise InputError(NEEDS_RETINA)
        shapes = {key: values.shape for key, values in observation.items()}
        self._weights = self._given or self._weights_for(task_that_gives(shapes, SHIPPED) or "these observations")
        self._retina, self._earlier = self._weights.task.make_retina(), dict[str, np.ndarray]()
        self._display = Display(self._retina.display_size)
        if shapes["retina"][1::-1] != self._retina.size:
            raise InputError(f"this policy was trained with retina_size={self._retina.size}; play it with the same")

    def _decide(self, observation: Observation) -> np.ndarray:
        cells, buttons = logits(self._weights.arrays, observation, self._weights.task.spread)
        self._chances, self._gaze = softmax(cells.astype(float)), self._display.to_pixels(observation["gaze"])
        on_retina = cell_center(self._choose(cells), size_of(cells)) * self._retina.size
        gaze = self._display.to_action(self._retina.to_display(on_retina, self._gaze))
        return gaze_action(gaze, observation, 0 if buttons is None else self._choose(buttons))

    def _choose(self, values: np.ndarray) -> int:
        """The largest logit after Gumbel noise is a draw from their softmax."""
        return int((values if self.deterministic else values + self.rng.gumbel(size=values.shape)).argmax())

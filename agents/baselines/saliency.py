"""Bottom-up attention alone."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cbenv.core import arguments
from cbenv.core.agent import Agent, Observation, gaze_action
from cbenv.core.arguments import Size
from cbenv.core.display import Display
from cbenv.vision import Retina, itti_koch
from cbenv.vision.saliency import SaliencyModel, saliency_model

from ..inhibition_of_return import InhibitionOfReturn
from ..retina_shape import retina_shape
from .blind import random_buttons

_MAP_WIDTH = 128


class SaliencySearcher(Agent):
    """Looks at the most salient place that it has not looked at lately (Itti, Koch & Niebur 1998).

    `inhibition_deg` is the sigma of the inhibition around each of the last `memory` fixations. `beta` and
    `display_size` tell it the retina's shape; the platformer's has the default shape too. Where the observation has an
    `earlier_retina`, Itti-Koch saliency includes flicker and motion.
    """

    def __init__(
        self,
        saliency: str | SaliencyModel = "itti_koch",
        inhibition_deg: float = 2.0,
        memory: int = 10,
        beta: float = Retina.beta,
        display_size: Size = Display.size,
    ):
        self._saliency = saliency_model(saliency)
        self.saliency = self._saliency.name
        self.inhibition_deg = arguments.positive("inhibition_deg", inhibition_deg)
        self.memory = arguments.whole("memory", memory)
        self._retina = Retina(beta=beta, display_size=display_size)
        self._display = Display(self._retina.display_size)
        if self._retina != Retina():
            self.env_kwargs: dict[str, Any] = {"beta": beta, "display_size": self._display.size}
        self.reset()

    def assumptions(self, env_id: str) -> Mapping[str, Any]:
        return retina_shape(self._retina, env_id)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._visited = InhibitionOfReturn(self.inhibition_deg * self._display.pixels_per_degree, self.memory)
        self._priority: np.ndarray | None = None

    def act(self, observation: Observation) -> np.ndarray:
        return gaze_action(self._choose_gaze(observation), observation, random_buttons(observation, self.rng))

    def _choose_gaze(self, observation: Observation) -> np.ndarray:
        gaze, (width, height) = self._display.to_pixels(observation["gaze"]), self._display.size
        grid = _MAP_WIDTH, max(1, _MAP_WIDTH * height // width)
        view = observation["retina"][..., :3]
        sees_motion = "earlier_retina" in observation and self.saliency == "itti_koch"
        on_retina = itti_koch(view, observation["earlier_retina"]) if sees_motion else self._saliency(view)
        saliency = self._retina.unwarp(on_retina, gaze, grid)
        if not saliency.any():  # A blank.
            return observation["gaze"].copy()
        self._visited.add(gaze)
        xs, ys = self._display.cell_centers(grid)
        self._priority = saliency * (1 - self._visited.map(xs, ys))
        row, column = np.unravel_index(self._priority.argmax(), self._priority.shape)
        return self._display.to_action((xs[0, column], ys[row, 0]))

    def priority_map(self) -> np.ndarray | None:
        return self._priority

"""The simplest searcher that uses its eyes."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import cv2
import numpy as np

from cbenv.core import arguments
from cbenv.core.agent import Agent, Observation
from cbenv.core.arguments import Size
from cbenv.core.display import Display
from cbenv.core.errors import InputError
from cbenv.task.registry import CHANGE_BLINDNESS
from cbenv.vision import Retina

from ..retina_shape import retina_shape

_MAP_WIDTH = 128


class DifferenceSearcher(Agent):
    """Looks at the largest smoothed difference in grey level between its two views.

    It has no memory and no limits of its own, so it measures how blind the retina makes an agent. `blur` is the
    smoothing's sigma in retinal pixels. `beta` and `display_size` tell it the retina's shape.
    """

    env_id = CHANGE_BLINDNESS
    _misled_by = MappingProxyType({"disruptor": "mudsplash"})  # The images differ most on a splash.

    def __init__(self, blur: float = 1.5, beta: float = Retina.beta, display_size: Size = Display.size):
        self.blur = arguments.positive("blur", blur)
        self._retina = Retina(beta=beta, display_size=display_size)
        self._display = Display(self._retina.display_size)
        if self._retina != Retina():
            self.env_kwargs = {"beta": beta, "display_size": self._display.size}
        self.reset()

    def assumptions(self, env_id: str) -> Mapping[str, Any]:
        return retina_shape(self._retina, env_id)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._difference: np.ndarray | None = None

    def act(self, observation: Observation) -> np.ndarray:
        views = observation["retina"].astype(np.float32)
        if views.shape[2] != 6:
            raise InputError(f"DifferenceSearcher needs both images in each observation; run it on {self.env_id}")
        brighter = (views[..., :3] - views[..., 3:]).mean(axis=2)
        difference = np.abs(cv2.GaussianBlur(brighter, (0, 0), self.blur, borderType=cv2.BORDER_CONSTANT))
        self._difference, self._gaze = difference, self._display.to_pixels(observation["gaze"])
        peak = np.array(np.unravel_index(difference.argmax(), difference.shape))
        on_retina = ((peak + 0.5) / difference.shape)[::-1] * self._retina.size
        return self._display.to_action(self._retina.to_display(on_retina, self._gaze))

    def priority_map(self) -> np.ndarray | None:
        if self._difference is None:
            return None
        width, height = self._display.size
        return self._retina.unwarp(self._difference, self._gaze, (_MAP_WIDTH, max(1, _MAP_WIDTH * height // width)))

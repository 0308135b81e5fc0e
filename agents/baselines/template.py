"""Search by template matching on what the retina has shown."""

from collections.abc import Mapping
from typing import Any

import cv2
import numpy as np

from cbenv.core import arguments
from cbenv.core.agent import Agent, Observation
from cbenv.core.display import Display, Point
from cbenv.task.registry import VISUAL_SEARCH
from cbenv.vision import Retina

from ..retina_shape import retina_shape

_CELL_PX = 8


class TemplateSearcher(Agent):
    """Pieces the scene together from its views, and looks where that best matches the target.

    Each view counts by how sharp and how quiet the retina is at each place. It never returns to a place that it has
    ruled out. It expects the default display and retina, and a target of `target_px` on the display.
    """

    env_id = VISUAL_SEARCH

    def __init__(self, target_px: int = 72):
        self.target_px = arguments.whole("target_px", target_px, 2 * _CELL_PX, 512)
        self._display, self._retina = Display(), Retina()
        self._grid = self._display.size[0] // _CELL_PX, self._display.size[1] // _CELL_PX
        self._xs, self._ys = self._display.cell_centers(self._grid)
        self.reset()

    def assumptions(self, env_id: str) -> Mapping[str, Any]:
        return retina_shape(self._retina, env_id)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._weighted, self._weights = np.zeros((*self._grid[::-1], 3)), np.zeros((*self._grid[::-1], 1))
        self._open = np.ones(self._grid[::-1], bool)
        self._priority: np.ndarray | None = None

    def act(self, observation: Observation) -> np.ndarray:
        gaze = self._display.to_pixels(observation["gaze"])
        self._add_view(observation["retina"], gaze)
        self._open &= np.maximum(abs(self._xs - gaze[0]), abs(self._ys - gaze[1])) > self.target_px / 2
        side = self.target_px // _CELL_PX | 1
        template = cv2.resize(observation["target"], (side, side), interpolation=cv2.INTER_AREA).astype(np.float32)
        scene = cv2.copyMakeBorder(
            (self._weighted / self._weights).astype(np.float32), *[side // 2] * 4, cv2.BORDER_REPLICATE
        )
        mismatch = cv2.matchTemplate(scene, template, cv2.TM_SQDIFF) / template.size
        self._priority = self._open / (1 + mismatch.clip(0))
        row, column = np.unravel_index(self._priority.argmax(), self._priority.shape)
        return self._display.to_action((self._xs[0, column], self._ys[row, 0]))

    def priority_map(self) -> np.ndarray | None:
        return self._priority

    def _add_view(self, view: np.ndarray, gaze: Point) -> None:
        dx, dy, retina = abs(self._xs - gaze[0]), abs(self._ys - gaze[1]), self._retina
        pixel_area = (1 + retina.beta * dx) * (1 + retina.beta * dy)
        weight = 1 / (pixel_area * (retina.noise[0] + retina.noise[1] * np.hypot(dx, dy)) ** 2)
        seen = retina.unwarp(view, gaze, self._grid)
        self._weighted += weight[..., None] * seen
        self._weights += weight[..., None]

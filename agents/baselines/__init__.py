"""Simple agents to measure the others against. Some are blind, and three look at the peak of one map."""

from types import MappingProxyType
from typing import Any

import cv2
import numpy as np

from cbenv.core import Agent, Array, Display, InputError, Observation, Point, Size, arguments
from cbenv.task.registry import CHANGE_BLINDNESS, VISUAL_SEARCH
from cbenv.vision import Retina, itti_koch
from cbenv.vision.saliency import SaliencyModel, saliency_model

from ..grid import Grid
from ..inhibition_of_return import InhibitionOfReturn
from ..retina_shape import retina_shape
from .blind import CenterGaze, FixedGaze, RandomGaze, RasterGaze, with_random_buttons

__all__ = [
    "CenterGaze",
    "DifferenceSearcher",
    "FixedGaze",
    "RandomGaze",
    "RasterGaze",
    "SaliencySearcher",
    "TemplateSearcher",
]

_MAP_WIDTH = 128
_CELL_PX = Display.size[0] // _MAP_WIDTH


class _PeakSearcher(Agent):
    """Knows the retina's shape, so that it can lay what it sees on a grid over the display."""

    _track = "designed"

    def __init__(self, beta: float, display_size: Size):
        self._retina = Retina(beta=beta, display_size=display_size)
        self._display = Display(self._retina.display_size)
        width, height = self._display.size
        rows = max(1, _MAP_WIDTH * height // width)
        self._grid = Grid(self._display, (_MAP_WIDTH, rows))
        if self._retina != Retina():
            self.env_kwargs = {"beta": beta, "display_size": self._display.size}
        self.reset()

    def assumptions(self, env_id: str) -> dict[str, Any]:
        return retina_shape(self._retina, env_id)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._priority: Array | None = None

    def priority_map(self) -> Array | None:
        return self._priority

    def _look_at_peak(self, priority: Array) -> Array:
        self._priority = priority
        return self._display.to_action(self._grid.center(priority.argmax()))


class DifferenceSearcher(_PeakSearcher):
    """Looks at the largest smoothed difference in grey level between its two views.

    It has no memory and no limits of its own, so it measures how blind the retina makes an agent. `blur` is the
    smoothing's sigma in retinal pixels. `beta` and `display_size` tell it the retina's shape.
    """

    env_id = CHANGE_BLINDNESS
    _misled_by = MappingProxyType({"disruptor": "mudsplash"})  # The images differ most on a splash.

    def __init__(
        self,
        blur: float = 1.5,
        beta: float = Retina.beta,
        display_size: Size = Display.size,
    ):
        self.blur = arguments.positive("blur", blur)
        super().__init__(beta, display_size)

    def act(self, observation: Observation) -> Array:
        views = observation["retina"].astype(np.float32)
        if views.shape[2] != 6:
            raise InputError(f"DifferenceSearcher needs both images in each observation; run it on {self.env_id}")
        brighter = (views[..., :3] - views[..., 3:]).mean(axis=2)
        smoothed = cv2.GaussianBlur(
            brighter,
            (0, 0),
            self.blur,
            borderType=cv2.BORDER_CONSTANT,
        )

        # This map stays on the retina, and is unwarped only when someone asks for it.
        self._priority = difference = abs(smoothed)
        self._gaze = self._display.to_pixels(observation["gaze"])
        peak = np.unravel_index(difference.argmax(), difference.shape)
        shares = np.add(peak, 0.5) / difference.shape
        target = self._retina.to_display(shares[::-1] * self._retina.size, self._gaze)
        return self._display.to_action(target)

    def priority_map(self) -> Array | None:
        if self._priority is None:
            return None
        return self._retina.unwarp(self._priority, self._gaze, self._grid.size)


class SaliencySearcher(_PeakSearcher):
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
        self._model = saliency_model(saliency)
        self.saliency = self._model.name
        self.inhibition_deg = arguments.positive("inhibition_deg", inhibition_deg)
        self.memory = arguments.whole("memory", memory)
        super().__init__(beta, display_size)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._visited = InhibitionOfReturn(self.inhibition_deg * self._display.pixels_per_degree, self.memory)

    def act(self, observation: Observation) -> Array:
        view = observation["retina"][..., :3]
        if "earlier_retina" in observation and self.saliency == "itti_koch":
            on_retina = itti_koch(view, observation["earlier_retina"])
        else:
            on_retina = self._model(view)

        action = observation["gaze"].copy()
        gaze = self._display.to_pixels(action)
        saliency = self._retina.unwarp(on_retina, gaze, self._grid.size)
        if saliency.any():  # Through a blank, it holds gaze.
            self._visited.fixations.append(gaze)
            inhibition = self._visited.map(self._grid.xs, self._grid.ys)
            action = self._look_at_peak(saliency * (1 - inhibition))
        return with_random_buttons(action, observation, self.rng)


class TemplateSearcher(_PeakSearcher):
    """Pieces the scene together from its views, and looks where that best matches the target.

    Each view counts by how sharp and how quiet the retina is at each place. It never returns to a place that it has
    ruled out. It expects the default display and retina, and a target of `target_px` on the display.
    """

    env_id = VISUAL_SEARCH

    def __init__(self, target_px: int = 72):
        self.target_px = arguments.whole("target_px", target_px, 2 * _CELL_PX, 512)
        super().__init__(Retina.beta, Display.size)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._weighted_views: Any = 0
        self._weights: Any = 0
        self._is_open = np.ones(self._grid.shape, bool)

    def act(self, observation: Observation) -> Array:
        gaze = self._display.to_pixels(observation["gaze"])
        scene = self._add_view(observation["retina"], gaze)

        side = self.target_px // _CELL_PX | 1
        template = cv2.resize(observation["target"], (side, side), interpolation=cv2.INTER_AREA)
        padded = cv2.copyMakeBorder(scene, *[side // 2] * 4, cv2.BORDER_REPLICATE)
        squares = cv2.matchTemplate(padded, template.astype(np.float32), cv2.TM_SQDIFF)
        mismatch = squares.clip(0) / template.size
        return self._look_at_peak(self._is_open / (1 + mismatch))

    def _add_view(self, view: Array, gaze: Point) -> Array:
        """Rule out the place at gaze, and return the weighted mean of all views so far."""
        dx, dy = map(np.abs, self._grid.offsets(gaze))
        self._is_open &= np.maximum(dx, dy) > self.target_px / 2

        retina = self._retina
        floor, growth = retina.noise
        noise = floor + growth * np.hypot(dx, dy)
        pixel_area = (1 + retina.beta * dx) * (1 + retina.beta * dy)
        weight = 1 / (pixel_area * noise**2)[..., None]
        self._weighted_views += weight * retina.unwarp(view, gaze, self._grid.size)
        self._weights += weight
        return (self._weighted_views / self._weights).astype(np.float32)

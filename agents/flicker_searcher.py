"""What the SPRT and the semantic searcher share: they watch the flicker, and report a change by holding gaze."""

import math
from abc import abstractmethod
from types import MappingProxyType
from typing import Any

import numpy as np

from cbenv.core import Agent, Array, Display, InputError, Observation, Point, Size, arguments
from cbenv.core.steady_gaze import SteadyGaze
from cbenv.task.registry import FLICKER
from cbenv.vision import Retina
from cbenv.vision.saliency import CheckedModel

from .glances import Glances
from .grid import Grid


class FlickerSearcher(Agent):
    """Follows its fixations through a retina with no noise. A subclass decides where to look, and when to report."""

    env_id = FLICKER
    _track = "designed"
    _misled_by = MappingProxyType({"disruptor": "mudsplash"})  # The images differ most on a splash.

    def __init__(
        self,
        saliency: CheckedModel,
        retina: Retina,
        pixels_per_degree: float,
        grid: Size,
        step_ms: float,
    ):
        arguments.positive("pixels_per_degree", pixels_per_degree)
        self.saliency = saliency
        self._retina = retina
        self._display = Display(retina.display_size, float(pixels_per_degree))
        self._grid = Grid(self._display, grid)
        self.env_kwargs: dict[str, Any] = {
            "step_ms": step_ms,
            "retina_size": retina.size,
            "beta": retina.beta,
            "retina_noise": 0,
        }
        if self._display != Display():
            self.env_kwargs |= FlickerSearcher.assumptions(self, FLICKER)
        self.reset()

    def assumptions(self, env_id: str) -> dict[str, Any]:
        return {"display_size": self._display.size, "pixels_per_degree": self._display.pixels_per_degree}

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.has_reported = False
        self._glances = Glances(self.saliency, self._retina)
        self._steady = SteadyGaze(self._display.pixels_per_degree)
        self._time_ms = 0.0
        self._gaze: Point | None = None
        self._heading: float | None = None
        """The direction of the last saccade, in radians."""

    def act(self, observation: Observation) -> Array:
        view = observation["retina"]
        if view.shape != (*self._retina.size[::-1], 3):
            raise InputError(f"{type(self).__name__} needs gym.make({FLICKER!r}, **agent.env_kwargs)")
        hold = observation["gaze"].copy()
        if self.has_reported:
            return hold

        gaze = self._display.to_pixels(hold)
        if gaze != self._gaze:
            if self._gaze:
                dx, dy = np.subtract(gaze, self._gaze)
                self._heading = math.atan2(dy, dx)
            self._gaze = gaze
            self._steady.look_at(gaze, self._time_ms)
            self._begin_fixation(gaze)

        target = self._step(view, gaze)
        return hold if target is None else self._display.to_action(target)

    @abstractmethod
    def _begin_fixation(self, gaze: Point) -> None:
        """Prepare for the first step with gaze at a new place."""

    @abstractmethod
    def _step(self, view: Array, gaze: Point) -> Array | None:
        """Take in a view and advance `_time_ms`. Return the target of a saccade, or None to hold gaze."""

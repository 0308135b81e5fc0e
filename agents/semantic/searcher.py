"""A model of a person in the flicker task: attend to what matters, remember only that, and check before reporting."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from types import MappingProxyType
from typing import Any

import cv2
import numpy as np

from cbenv.core import arguments
from cbenv.core.agent import Agent, Observation
from cbenv.core.arguments import Size
from cbenv.core.display import Display, Point
from cbenv.core.errors import InputError
from cbenv.core.steady_gaze import SteadyGaze
from cbenv.task.registry import FLICKER
from cbenv.vision import Retina
from cbenv.vision.saliency import SaliencyModel, saliency_model

from ..glances import Glances
from ..sprt.saccade_bias import human_bias
from .memory import SpotMemory
from .saliency import SemanticSaliency

_STEP_MS, _BETA = 50, 0.005
_CELL_PX = 8
_LONGEST_STAY_MS = 2000
"""Any longer in one place, and a look could be taken for a report."""
_CHECK_BLUR_PX = 2.0


@dataclass(frozen=True)
class SemanticParameters:
    """The semantic searcher's parameters."""

    spots: int = 6
    """How many places are attended, and so remembered, in one glimpse. Set to give people's median time."""
    span_deg: float = 3.0
    """The sigma of the region around gaze from which they are drawn."""
    inhibition: float = 0.5
    """The share of its priority that a place loses when it is compared and has not changed."""
    visible_levels: float = 12.0
    """The smallest difference that is noticed, in grey levels of one channel."""
    fixation_ms: float = 191.0
    """The median of a log-normal distribution, fitted to the training split of people's searches."""
    fixation_spread: float = 0.61
    """That distribution's sigma."""
    saccade_bias: bool = True
    """Whether saccades follow people's amplitudes and turns."""
    center_bias: bool = False
    """Whether importance keeps the pull toward the middle that three seconds of free viewing show."""
    checks: bool = True
    """Whether a noticed change is looked at across both images before it is reported."""

    def __post_init__(self) -> None:
        self.__dict__["spots"] = arguments.whole("spots", self.spots, 1, 10_000)
        for name in ("span_deg", "visible_levels", "fixation_ms"):
            arguments.positive(name, getattr(self, name))
        arguments.number("inhibition", self.inhibition, 0, 0.999)
        arguments.number("fixation_spread", self.fixation_spread, 0)
        for name in ("saccade_bias", "center_bias", "checks"):
            arguments.choice(name, getattr(self, name), [True, False])


class SemanticSearcher(Agent):
    """Searches the places that matter to people first, and remembers only what it attended.

    Any field of `SemanticParameters` may be given by name. `display_size` and `pixels_per_degree` tell it the task.
    """

    env_id = FLICKER
    _misled_by = MappingProxyType({"disruptor": "mudsplash"})  # The images differ most on a splash.

    def __init__(
        self,
        parameters: SemanticParameters | None = None,
        *,
        saliency: str | SaliencyModel = "semantic",
        display_size: Size = Display.size,
        pixels_per_degree: float = Display.pixels_per_degree,
        **changes: Any,
    ):
        self.parameters: SemanticParameters = arguments.with_changes(parameters or SemanticParameters(), changes)
        is_ours = saliency == "semantic"
        if self.parameters.center_bias and not is_ours:
            raise InputError("center_bias belongs to the semantic saliency model; leave out center_bias or saliency")
        self._model = saliency_model(SemanticSaliency(center_bias=self.parameters.center_bias) if is_ours else saliency)
        width, height = size = arguments.size("display_size", display_size, low=32)
        self._display = Display(size, arguments.positive("pixels_per_degree", pixels_per_degree))
        self._retina = Retina((width // 2, height // 2), _BETA, (0, 0), size)
        self._grid = width // _CELL_PX, height // _CELL_PX
        self._xs, self._ys = self._display.cell_centers(self._grid)
        self.env_kwargs = {"step_ms": _STEP_MS, "retina_size": self._retina.size, "beta": _BETA, "retina_noise": 0}
        if self._display != Display():
            self.env_kwargs |= self.assumptions(FLICKER)
        self.reset()

    @property
    def settings(self) -> dict[str, Any]:
        return asdict(self.parameters) | {"saliency": self._model.name}

    def assumptions(self, env_id: str) -> Mapping[str, Any]:
        return {"display_size": self._display.size, "pixels_per_degree": self._display.pixels_per_degree}

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.has_reported = False
        self._glances, self._memory = Glances(self._model, self._retina), SpotMemory(self._retina)
        self._steady = SteadyGaze(self._display.pixels_per_degree)
        self._importance, self._unchecked = np.ones(self._grid[::-1]), np.ones(self._grid[::-1])
        self._priority: np.ndarray | None = None
        self._gaze: Point | None = None
        self._heading: float | None = None
        self._time_ms, self._images_weighed, self._is_checking = 0.0, 0, False

    def act(self, observation: Observation) -> np.ndarray:
        view, hold = observation["retina"], observation["gaze"].copy()
        if view.shape != (*self._retina.size[::-1], 3):
            raise InputError(f"SemanticSearcher needs gym.make({FLICKER!r}, **agent.env_kwargs)")
        if self.has_reported:
            return hold
        gaze = self._display.to_pixels(hold)
        if gaze != self._gaze:
            self._begin_fixation(gaze)
        self._time_ms += _STEP_MS
        if self._glances.see(view, gaze) and (image := self._glances.image or 0) not in self._views:
            self._views[image] = view
            self._weigh_images()
            if (target := self._look(view, image, gaze)) is not None:
                return self._display.to_action(target)
        must_leave = self._time_ms - (self._steady.since_ms or 0) >= _LONGEST_STAY_MS
        if must_leave or (self._time_ms >= self._leave_at_ms and not self._is_checking and not self._takes_gist):
            self._is_checking = False
            return self._display.to_action(self._choose_target(gaze, must_leave))
        return hold

    def priority_map(self) -> np.ndarray | None:
        """The chance that each cell had of being the last saccade's target."""
        return self._priority

    def maps(self) -> dict[str, np.ndarray | None]:
        return {
            "Importance": self._importance,
            "Not yet ruled out": self._unchecked,
            "Saccade priority": self._priority,
        }

    @property
    def _takes_gist(self) -> bool:
        """The search waits for both images. Every run on a scene then gives the slow model the same two views."""
        return self._heading is None and self._images_weighed < 2

    def _begin_fixation(self, gaze: Point) -> None:
        if self._gaze is not None:
            self._heading = math.atan2(gaze[1] - self._gaze[1], gaze[0] - self._gaze[0])
        self._gaze, self._views = gaze, dict[int, np.ndarray]()
        self._steady.look_at(gaze, self._time_ms)
        duration_ms = self.parameters.fixation_ms * self.rng.lognormal(0, self.parameters.fixation_spread)
        self._leave_at_ms = self._time_ms + duration_ms - _STEP_MS / 2

    def _weigh_images(self) -> None:
        """The two maps are only ever averaged. Their difference would give the change away."""
        if len(seen := self._glances.seen) > self._images_weighed:
            maps = [cv2.resize(self._glances.on_display(i), self._grid, interpolation=cv2.INTER_AREA) for i in seen]
            self._importance = np.mean(
                [(values + 1e-6) / (values + 1e-6).sum() for values in maps], axis=0, dtype=float
            )
            self._images_weighed = len(seen)

    def _look(self, view: np.ndarray, image: int, gaze: Point) -> np.ndarray | None:
        """Take in a new view. Gives a place that draws gaze at once."""
        if self._takes_gist:
            return None
        return self._check(gaze) if self._is_checking else self._glimpse(view, image, gaze)

    def _glimpse(self, view: np.ndarray, image: int, gaze: Point) -> np.ndarray | None:
        """Compare what is remembered of the other image, and attend anew. Gives the place of a noticed change."""
        spots, differences = self._memory.compare(view, image, gaze)
        if len(spots) and differences.max() >= self.parameters.visible_levels:
            self._is_checking, self.has_reported = self.parameters.checks, not self.parameters.checks
            self._memory.forget()
            return spots[differences.argmax()]
        for spot in spots:
            self._rule_out(spot)
        chances = self._importance * self._unchecked * self._around(gaze, self.parameters.span_deg)
        self._memory.hold(self._draw(chances, self.parameters.spots), view, image, gaze)
        return None

    def _check(self, gaze: Point) -> np.ndarray | None:
        """Once both images have been seen from here: the middle of the change, if there is one."""
        if len(self._views) < 2:
            return None
        difference = cv2.GaussianBlur(self._views[0].astype(np.float32) - self._views[1], (0, 0), _CHECK_BLUR_PX)
        levels = self._retina.unwarp(np.maximum.reduce(cv2.split(np.abs(difference))), gaze, self._grid)
        levels *= self._around(gaze, 1.0)
        self._is_checking, self.has_reported = False, bool(levels.max() >= self.parameters.visible_levels)
        if not self.has_reported:
            self._rule_out(np.array(gaze))
            return None
        row, column = np.unravel_index(levels.argmax(), levels.shape)
        return np.array([self._xs[0, column], self._ys[row, 0]])

    def _rule_out(self, spot: np.ndarray) -> None:
        self._unchecked *= 1 - self.parameters.inhibition * self._around(spot, 1.0)
        self._unchecked /= self._unchecked.max()

    def _choose_target(self, gaze: Point, must_leave: bool) -> np.ndarray:
        dx, dy, is_biased = self._xs - gaze[0], self._ys - gaze[1], self.parameters.saccade_bias
        bias = human_bias().from_gaze(self._display, self._grid, gaze, self._heading) if is_biased else 1.0
        nearest = 2 * self._steady.radius_px if must_leave else _CELL_PX
        priority = (self._importance * self._unchecked * bias + np.finfo(float).tiny) * (dx**2 + dy**2 > nearest**2)
        self._priority = priority / priority.sum()
        return self._draw(self._priority, 1)[0]

    def _around(self, point: Point | np.ndarray, sigma_deg: float) -> np.ndarray:
        sigma = sigma_deg * self._display.pixels_per_degree
        across, down = (
            np.minimum(((places - at) / sigma) ** 2, 200)
            for places, at in zip((self._xs, self._ys), point, strict=True)
        )
        return np.exp(-across / 2) * np.exp(-down / 2)

    def _draw(self, weights: np.ndarray, count: int) -> np.ndarray:
        totals = np.cumsum(weights)
        rows, columns = divmod(np.searchsorted(totals, self.rng.random(count) * totals[-1]), self._grid[0])
        return np.column_stack([self._xs[0, columns], self._ys[rows, 0]])

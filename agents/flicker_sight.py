"""The flicker through a noisy eye, for the two published searchers, whose papers give them a clean one."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import NamedTuple

import cv2
import numpy as np

from cbenv.core import Agent, Array, Instructions, Observation
from cbenv.core.action import Action
from cbenv.core.eye import ROUNDING_MS
from cbenv.task.registry import CHANGE_BLINDNESS
from cbenv.vision import Retina

from .grid import Grid
from .sight import Glimpse, Sight

SHOWING_MS = 250
"""The views of one image are pooled for this long at most."""
CYCLE_MS = 4 * SHOWING_MS

# These were chosen on generated training scenes, in degrees and grey levels.
_BLUR_DEG = 0.4
_SPREAD_DEG = 0.3
_LEAST_NOISE = 1.0


class PublishedSearcher(Agent):
    """Asks for its paper's clean `_retina`. A task with any other eye is its `_noisy_task`, for a `NoisySearch`."""

    _other_env_ids: Collection[str] = (CHANGE_BLINDNESS,)
    _own_eye: Collection[str] = ("step_ms", "retina_size", "beta", "retina_noise")
    _retina: Retina
    _noisy_task: Instructions | None = None

    def take_instructions(self, instructions: Instructions) -> None:
        retina = instructions.retina
        is_other_eye = instructions.env_id == CHANGE_BLINDNESS or retina.size != self._retina.size or retina.is_noisy
        self._noisy_task = instructions if self._own_eye and is_other_eye else None


class Comparison(NamedTuple):
    """Two showings, seen from one place. Each array is (rows, columns, colors) on a grid over the display."""

    earlier: Array
    later: Array
    variance: Array
    """What the eye alone would give their difference."""


class NoisySearch(ABC):
    """One trial of either change task. A subclass weighs each comparison, and says where to look."""

    has_found = False
    """Whether the change seems to lie at gaze."""
    _earlier: Glimpse | None = None
    _showing: Glimpse | None = None
    _showing_ms = 0.0
    _earlier_ms = 0.0
    _shown_until_ms = 0.0
    _blank_ms = -np.inf

    def __init__(self, task: Instructions, grid: Grid, rng: np.random.Generator):
        self.task = task
        self.grid = grid
        self.rng = rng
        self.sight = Sight(task)
        self._cells_per_degree = task.display.pixels_per_degree * grid.size[0] / task.display.size[0]

    def act(self, observation: Observation) -> Array:
        comparison = self._see(observation)
        gaze = observation["gaze"].copy()
        target = self.decide(comparison) if comparison else None
        if target is not None:
            gaze = self.task.display.to_action(target)
            self._earlier = None
        return Action(gaze, int(self.has_found and bool(self.task.answers))).encoded(len(self.task.answers))

    @abstractmethod
    def decide(self, comparison: Comparison) -> Array | None:
        """Return the target of a saccade, or None to hold gaze."""

    def dwell_left_ms(self) -> float:
        """Return how much longer gaze must stay for that to count as a report."""
        if self.task.answers:
            return np.inf
        arrived_ms = max(self.sight.landed_ms, 0)
        return self.task.dwell_ms - (self.sight.end_ms - arrived_ms)

    def spread(self, values: Array) -> Array:
        """Average a map over neighboring cells, since a change covers several."""
        return cv2.GaussianBlur(values, (0, 0), _SPREAD_DEG * self._cells_per_degree)

    def _see(self, observation: Observation) -> Comparison | None:
        glimpse = self.sight.see(observation)
        if self.sight.has_moved:
            self._earlier = self._showing = None
        images = observation["retina"].shape[2] // 3
        showing = self._finished_showing(glimpse, images)
        if showing is None:
            return None
        if images == 2:
            return self._compare(*showing.of_each_image())

        # Nothing says which image is which. A blank brings the other, and so does half a cycle with no blanks.
        earlier = self._earlier
        is_late = self._blank_ms < 0 and self._showing_ms - self._earlier_ms >= CYCLE_MS / 2
        is_other_image = self._earlier_ms < self._blank_ms or is_late
        if earlier and not is_other_image:
            return None
        self._earlier = showing
        self._earlier_ms = self._showing_ms
        return self._compare(earlier, showing) if earlier else None

    def _finished_showing(self, glimpse: Glimpse | None, images: int) -> Glimpse | None:
        """Pool a step's view with those before it. Return them all once the image has gone, or was seen for long."""
        showing = self._showing
        self._showing = None
        if glimpse is None or (images == 1 and glimpse.is_blank()):
            return showing

        if showing is None:
            if self.sight.time_ms - self._shown_until_ms > ROUNDING_MS:
                self._blank_ms = self._shown_until_ms
            self._showing_ms = self.sight.time_ms
        self._shown_until_ms = self.sight.end_ms
        showing = glimpse.after(showing)
        if self.sight.end_ms - self._showing_ms >= images * SHOWING_MS - ROUNDING_MS:
            return showing
        self._showing = showing
        return None

    def _compare(self, earlier: Glimpse, later: Glimpse) -> Comparison:
        grid = self.grid
        retina = self.task.retina
        blur_px = _BLUR_DEG * self.task.display.pixels_per_degree
        before, noise_before = earlier.pooled(grid.xs, grid.ys, blur_px)
        after, noise_after = later.pooled(grid.xs, grid.ys, blur_px)
        noise = noise_before + noise_after + _LEAST_NOISE**2

        # Crowding shifts each image by some retinal pixels, which shows at edges.
        distances = np.hypot(*grid.offsets(later.gaze))
        shifts = retina.crowding * distances / (distances + retina.crowding_px)
        widths, heights = later.pixel_size(grid.xs, grid.ys)
        down, across = np.gradient((before + after) / 2, grid.ys.ravel(), grid.xs.ravel(), axis=(0, 1))
        edges = (across * widths[..., None]) ** 2 + (down * heights[..., None]) ** 2
        variance = noise[..., None] + 2 * shifts[..., None] ** 2 * edges
        return Comparison(before.clip(0, 255), after.clip(0, 255), variance)

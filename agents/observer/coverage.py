"""Which parts of a scene are still worth a look."""

import cv2
import numpy as np

from cbenv.core.display import Display, Point

from ..grid import Grid
from ..sprt.saccade_bias import human_bias
from .items import Layout, blurred
from .sight import Glimpse

_CELL_PX = 16
_LEAST_INTEREST = 2
_MOST_CONTRAST = 20
_GOAL_DEG = 2.0
"""A saccade's goal is worth what a region of this sigma is."""
_GREED = 8
"""Places are drawn by this power of their worth."""
_CLARITY_AT_GAZE = 0.9


class Coverage:
    """A place is worth its contrast, times the probability that a change there would not have been seen by now."""

    def __init__(self, display: Display, span_deg: float, rng: np.random.Generator):
        self._display = display
        self._span_px = span_deg * display.pixels_per_degree
        self._rng = rng
        self._grid = Grid.with_cells_of(_CELL_PX, display)
        self._gist = Layout(display)
        self._unchecked = np.ones(self._grid.shape)
        self._heading = 0.0
        self.priority: np.ndarray | None = None
        """The map that the last saccade's goal was drawn from."""

    def take_in(self, glimpse: Glimpse) -> None:
        """Add a glimpse to the gist. Both images go into the one gist, so it says nothing of the change."""
        contrast = self._gist.add(glimpse).contrast()
        contrast = cv2.resize(contrast, self._grid.size, interpolation=cv2.INTER_AREA)
        self._interest = np.minimum(contrast, _MOST_CONTRAST) + _LEAST_INTEREST

    def next_goal(self, gaze: Point) -> np.ndarray:
        """Draw the goal of the next saccade."""
        sigma = _GOAL_DEG * self._display.pixels_per_degree / _CELL_PX
        worth = blurred(self._interest * self._unchecked, sigma)
        bias = human_bias().from_gaze(self._display, self._grid, gaze, self._heading)
        self.priority = _sharpened(worth) * bias

        goal = self._grid.draw(self.priority, self._rng)
        dx, dy = goal - gaze
        self._heading = np.arctan2(dy, dx)
        return goal

    def choose_items(self, count: int, side_px: float, gaze: Point, next_gaze: Point | np.ndarray) -> list[np.ndarray]:
        """Draw squares that can be seen well from both places. They count as checked, as far as they can be seen."""
        squared_distances = np.zeros(self._grid.shape)
        for point in (gaze, next_gaze):
            dx, dy = self._grid.offsets(point)
            squared_distances += dx**2 + dy**2
        clarity = _CLARITY_AT_GAZE * np.exp(-squared_distances / 4 / self._span_px**2)

        cells = round(side_px / _CELL_PX) | 1
        places = []
        for _ in range(count):
            gains = self._interest * self._unchecked * clarity
            worth = cv2.blur(gains, (cells, cells), borderType=cv2.BORDER_CONSTANT)
            place = self._grid.draw(_sharpened(worth), self._rng)
            places.append(place)

            covered = self._square(place, side_px)
            self._unchecked *= 1 - covered * clarity
            clarity[covered] = 0
        return places

    def rule_out(self, place: np.ndarray, side_px: float) -> None:
        self._unchecked[self._square(place, side_px)] = 0

    def _square(self, place: np.ndarray, side_px: float) -> np.ndarray:
        dx, dy = self._grid.offsets(place)
        return np.maximum(abs(dx), abs(dy)) < side_px / 2


def _sharpened(values: np.ndarray) -> np.ndarray:
    shares = (values.clip(0) + 1e-30) / (values.max() + 1e-30)
    return shares**_GREED

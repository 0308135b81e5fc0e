"""Which parts of a scene are still worth a look."""

import cv2
import numpy as np

from cbenv.core.display import Display, Point

from ..sprt.saccade_bias import human_bias
from .items import ITEM_RADIUS_PX, Layout
from .sight import Glimpse

_CELL_PX = 16
_LEAST_INTEREST, _MOST_CONTRAST = 2, 20
_GOAL_DEG, _GREED = 2.0, 8
"""Places are drawn by this power of their worth, which for a saccade is that of a region of this sigma."""
_CLARITY_AT_GAZE = 0.9


class Coverage:
    """A place is worth its contrast, less the chance that a change there would have been seen by now."""

    def __init__(self, display: Display, span_deg: float, rng: np.random.Generator):
        self._display, self._span_px, self._rng = display, span_deg * display.pixels_per_degree, rng
        self._grid = display.size[0] // _CELL_PX, display.size[1] // _CELL_PX
        self._xs, self._ys = display.cell_centers(self._grid)
        self._gist, self._heading = Layout(display, ITEM_RADIUS_PX), 0.0
        self._interest, self._unchecked = np.ones(self._grid[::-1]), np.ones(self._grid[::-1])
        self.priority: np.ndarray | None = None
        """Of the last saccade."""

    def take_in(self, glimpse: Glimpse) -> None:
        """Both images go into one gist, which so says nothing of the change."""
        contrast = cv2.resize(self._gist.add(glimpse).contrast(), self._grid, interpolation=cv2.INTER_AREA)
        self._interest = np.minimum(contrast, _MOST_CONTRAST) + _LEAST_INTEREST

    def next_goal(self, gaze: Point) -> np.ndarray:
        sigma = _GOAL_DEG * self._display.pixels_per_degree / _CELL_PX
        worth = _sharpened(cv2.GaussianBlur(self._interest * self._unchecked, (0, 0), sigma))
        self.priority = worth * human_bias().from_gaze(self._display, self._grid, gaze, self._heading)
        goal = self._drawn(self.priority)
        self._heading = float(np.arctan2(goal[1] - gaze[1], goal[0] - gaze[0]))
        return goal

    def choose_items(self, count: int, side_px: float, gaze: Point, next_gaze: Point | np.ndarray) -> list[np.ndarray]:
        """Squares that can be seen well from both places. They then count as checked, as far as they can be."""
        squares = sum((self._xs - x) ** 2 + (self._ys - y) ** 2 for x, y in (gaze, next_gaze))
        clarity, places = _CLARITY_AT_GAZE * np.exp(-squares / 4 / self._span_px**2), []
        for _ in range(count):
            gains, cells = self._interest * self._unchecked * clarity, round(side_px / _CELL_PX) | 1
            places.append(self._drawn(_sharpened(cv2.blur(gains, (cells, cells), borderType=cv2.BORDER_CONSTANT))))
            covered = self._square(places[-1], side_px)
            self._unchecked, clarity = self._unchecked * (1 - covered * clarity), clarity * ~covered
        return places

    def rule_out(self, place: np.ndarray, side_px: float) -> None:
        self._unchecked *= ~self._square(place, side_px)

    def _square(self, place: np.ndarray, side_px: float) -> np.ndarray:
        return (abs(self._xs - place[0]) < side_px / 2) & (abs(self._ys - place[1]) < side_px / 2)

    def _drawn(self, weights: np.ndarray) -> np.ndarray:
        totals = np.cumsum(weights)
        row, column = divmod(int(np.searchsorted(totals, self._rng.random() * totals[-1])), self._grid[0])
        return np.array([self._xs[0, column], self._ys[row, 0]])


def _sharpened(values: np.ndarray) -> np.ndarray:
    return ((values.clip(0) + 1e-30) / (values.max() + 1e-30)) ** _GREED

"""What the present fixation has shown, and how far that can be trusted."""

import math
from functools import cached_property

import cv2
import numpy as np

from cbenv.core.agent import Instructions, Observation
from cbenv.core.display import GREY, Point
from cbenv.core.eye import Eye

_BLOCK = 4
_PLAIN_VARIANCE = 1.5
"""Of a blank's blocks, as a multiple of what the noise alone would give."""


class Glimpse:
    """The mean of the views of one screen from one place."""

    def __init__(self, task: Instructions, view: np.ndarray, gaze: Point, exposure_ms: float):
        self.task, self.view, self.gaze, self.exposure_ms = task, view, gaze, exposure_ms

    def after(self, earlier: "Glimpse | None") -> "Glimpse":
        """Pooled with an earlier one of the same screen, if gaze has held."""
        if earlier is None or earlier.gaze != self.gaze:
            return self
        total_ms = self.exposure_ms + earlier.exposure_ms
        view = cv2.addWeighted(self.view, self.exposure_ms / total_ms, earlier.view, earlier.exposure_ms / total_ms, 0)
        return Glimpse(self.task, view, self.gaze, total_ms)

    def sample(self, xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
        """The colors at these columns and rows of the display."""
        us, vs = (
            np.interp(own, self._edges[axis], np.arange(len(self._edges[axis]))) for axis, own in enumerate((xs, ys))
        )
        places = np.empty((len(vs), len(us), 2), np.float32)
        places[..., 0], places[..., 1] = us - 0.5, vs[:, None] - 0.5
        return cv2.remap(self.view, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)

    def around(self, point: np.ndarray, cells: int, cell_px: float) -> np.ndarray:
        offsets = cell_px * (np.arange(cells) - (cells - 1) / 2)
        return self.sample(point[0] + offsets, point[1] + offsets)

    def pixel_size(self, xs: np.ndarray, ys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The width and height of a retinal pixel, on the display."""
        widths, heights = (
            np.interp(own, (edges[1:] + edges[:-1]) / 2, np.diff(edges))
            for own, edges in zip((xs, ys), self._edges, strict=True)
        )
        return widths, heights

    def noise(self, xs: np.ndarray, ys: np.ndarray, blur_px: float) -> np.ndarray:
        """The standard deviation of a channel at these places, after a blur."""
        widths, heights = self.pixel_size(xs, ys)
        across, down = ((1.5 + 4 * math.pi * (blur_px / side) ** 2) ** 0.25 for side in (widths, heights))
        return self._pixel_noise(xs, ys) / (across * down)

    @cached_property
    def is_blank(self) -> bool:
        xs, ys = ((edges[1:] + edges[:-1]) / 2 for edges in self._edges)
        departures = (self.view - GREY) / (self._pixel_noise(xs, ys[:, None]) + 1)[..., None].astype(np.float32)
        blocks = _BLOCK * cv2.blur(departures, (_BLOCK, _BLOCK))[2:-2, 2:-2]
        return bool(np.mean(blocks**2) < _PLAIN_VARIANCE and np.abs(blocks).max() < 5.5)

    @cached_property
    def _edges(self) -> tuple[np.ndarray, np.ndarray]:
        return self.task.retina.display_edges(self.gaze, self.task.retina.size)

    def _pixel_noise(self, xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
        floor, growth = self.task.retina.noise
        distances = np.hypot(xs - self.gaze[0], ys - self.gaze[1])
        return (floor + growth * distances) * math.sqrt(Eye.exposure_ms / self.exposure_ms)


class Sight:
    """Follows an episode's observations. It knows its own eye, as a person's brain does."""

    def __init__(self, task: Instructions):
        self._task, self.time_ms = task, -task.step_ms
        self.gaze: Point = (math.nan, math.nan)
        self.glimpse: Glimpse | None = None
        """None while a saccade leaves no time to see."""
        self.exposure_ms, self.has_moved, self.landed_ms = 0.0, False, -math.inf
        self._blind_ms = 0.0

    def see(self, observation: Observation) -> None:
        task, view = self._task, observation["retina"]
        gaze, self.time_ms = task.display.to_pixels(observation["gaze"]), self.time_ms + task.step_ms
        self.has_moved, self.exposure_ms = self.time_ms > 0 and gaze != self.gaze, task.step_ms
        if self.has_moved:
            degrees = math.dist(gaze, self.gaze) / task.display.pixels_per_degree
            rest_ms = Eye.saccade_ms + Eye.saccade_ms_per_deg * degrees - self._blind_ms
            self.exposure_ms = float(np.clip(task.step_ms - rest_ms, 1, task.step_ms))
            self.landed_ms = self.time_ms + task.step_ms - self.exposure_ms
        self.gaze = gaze
        if view[0].min() == view[0].max() == GREY and view.min() == view.max():
            self.glimpse, self.exposure_ms, self._blind_ms = None, 0.0, self._blind_ms + task.step_ms
            return
        self.glimpse, self._blind_ms = Glimpse(task, view.astype(np.float32), gaze, self.exposure_ms), 0.0

    @property
    def may_move(self) -> bool:
        """Whether a saccade that is aimed now will be made."""
        return self.time_ms + self._task.step_ms - self.landed_ms >= Eye.shortest_fixation_ms

"""What an agent's eye has just shown it, and how far that can be trusted."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np
from scipy.special import ndtr

from cbenv.core import GREY, Array, Eye, Instructions, Observation, Point

_BLOCK = 4
_PLAIN_VARIANCE = 1.5
"""The most variance that a blank's blocks have, as a multiple of what the noise alone would give."""
_PLAIN_PEAK = 5.5

_NO_EYE = Eye(saccade_ms=0, saccade_ms_per_deg=0, shortest_fixation_ms=0, exposure_ms=0)


@dataclass
class Glimpse:
    """The mean of the views of one screen from one place."""

    task: Instructions
    view: Array
    gaze: Point
    exposure_ms: float
    transients: Array | None
    views: int = 1

    def after(self, earlier: "Glimpse | None") -> "Glimpse":
        """Pool this glimpse with an earlier one of the same screen, if gaze has held."""
        if earlier is None or earlier.gaze != self.gaze:
            return self
        total_ms = self.exposure_ms + earlier.exposure_ms
        view = cv2.addWeighted(
            self.view,
            self.exposure_ms / total_ms,
            earlier.view,
            earlier.exposure_ms / total_ms,
            gamma=0,
        )
        return replace(self, view=view, exposure_ms=total_ms, views=self.views + earlier.views)

    def of_each_image(self) -> list["Glimpse"]:
        """Split a view of two images. With an eye, they shared its exposure."""
        exposure_ms = self.exposure_ms / 2 if _eye_of(self.task).exposure_ms else self.exposure_ms
        return [replace(self, view=view, exposure_ms=exposure_ms) for view in np.dsplit(self.view, 2)]

    def sample(self, xs: Array, ys: Array) -> Array:
        """Return the colors at these columns (a row vector) and rows (a column vector) of the display."""
        x_edges, y_edges = self._edges
        places = np.empty((ys.size, xs.size, 2), np.float32)
        places[..., 0] = _pixels_at(xs, x_edges)
        places[..., 1] = _pixels_at(ys, y_edges)
        return cv2.remap(
            self.view,
            places,
            None,
            cv2.INTER_LINEAR,
            borderMode=cv2.BORDER_REPLICATE,
        )

    def around(self, point: Array, cells: int, cell_px: float) -> Array:
        """Return the colors of a square of cells, centered on a point."""
        x, y = point
        offsets = cell_px * (np.arange(cells) - (cells - 1) / 2)
        return self.sample(x + offsets, y + offsets[:, None])

    def pooled(self, xs: Array, ys: Array, blur_px: float) -> tuple[Array, Array]:
        """Return the Gaussian mean of the colors around these columns and rows, and the variance of its noise."""
        x_edges, y_edges = self._edges
        across = _shares(xs, x_edges, blur_px)
        down = _shares(ys, y_edges, blur_px)
        noise = self._pixel_noise(middles(x_edges), middles(y_edges)[:, None])
        contrast, variance = _after_clipping(noise * math.sqrt(self.views))
        restored = (self.view.transpose(2, 0, 1) - GREY) / contrast
        colors = GREY + down @ restored @ across.T
        variance /= self.views * contrast**2
        return colors.transpose(1, 2, 0), down**2 @ variance @ across.T**2

    def pixel_size(self, xs: Array, ys: Array) -> tuple[Array, Array]:
        """Return the width and height of a retinal pixel, on the display."""
        x_edges, y_edges = self._edges
        widths = np.interp(xs, middles(x_edges), np.diff(x_edges))
        heights = np.interp(ys, middles(y_edges), np.diff(y_edges))
        return widths, heights

    def noise(self, xs: Array, ys: Array, blur_px: float) -> Array:
        """Return the standard deviation of a channel at these places, after a blur."""
        gain = 1
        for side in self.pixel_size(xs, ys):
            pixels_pooled = 1.5 + 4 * math.pi * (blur_px / side) ** 2
            gain = gain * pixels_pooled**0.25
        return self._pixel_noise(xs, ys) / gain

    def is_blank(self) -> bool:
        """Return whether the view departs from grey by no more than its noise."""
        xs, ys = map(middles, self._edges)
        noise = self._pixel_noise(xs, ys[:, None]) + 1
        departures = (self.view - GREY) / noise[..., None].astype(np.float32)
        means = cv2.blur(departures, (_BLOCK, _BLOCK))
        blocks = _BLOCK * means[2:-2, 2:-2]
        return np.mean(blocks**2) < _PLAIN_VARIANCE and abs(blocks).max() < _PLAIN_PEAK

    @cached_property
    def _edges(self) -> tuple[Array, Array]:
        """The borders of the retinal columns and rows, on the display."""
        retina = self.task.retina
        return retina.display_edges(self.gaze, retina.size)

    def _pixel_noise(self, xs: Array, ys: Array) -> Array:
        floor, growth = self.task.retina.noise
        x, y = self.gaze
        noise = floor + growth * np.hypot(xs - x, ys - y)
        standard_ms = _eye_of(self.task).exposure_ms or self.task.step_ms
        return noise * math.sqrt(standard_ms / self.exposure_ms)


@dataclass
class Sight:
    """Follows an episode's observations. It knows its own eye, as a person's brain does."""

    task: Instructions
    end_ms = 0.0
    """When the present step ends. It began at `time_ms`."""
    gaze = math.nan, math.nan
    landed_ms = -math.inf
    _blind_ms = 0.0

    def see(self, observation: Observation) -> Glimpse | None:
        """Take the next observation. Return what it shows, or None if a saccade left no time to see."""
        display = self.task.display
        step_ms = self.task.step_ms
        self.time_ms = self.end_ms
        self.end_ms += step_ms
        gaze = display.to_pixels(observation["gaze"])
        self.has_moved = self.time_ms > 0 and gaze != self.gaze

        exposure_ms = step_ms
        if self.has_moved:
            degrees = math.dist(gaze, self.gaze) / display.pixels_per_degree
            eye = _eye_of(self.task)
            in_flight_ms = eye.saccade_ms + eye.saccade_ms_per_deg * degrees - self._blind_ms
            exposure_ms = min(max(step_ms - in_flight_ms, 1), step_ms)
            self.landed_ms = self.end_ms - exposure_ms
        self.gaze = gaze

        view = observation["retina"]
        if (view[0] == GREY).all() and (view == GREY).all():  # The first row is a quick test.
            self._blind_ms += step_ms
            return None
        self._blind_ms = 0.0
        return Glimpse(
            self.task,
            view.astype(np.float32),
            gaze,
            exposure_ms,
            observation.get("transients"),
        )

    def may_move(self) -> bool:
        """Return whether a saccade that is aimed now will be made."""
        return self.end_ms - self.landed_ms >= _eye_of(self.task).shortest_fixation_ms


def _eye_of(task: Instructions) -> Eye:
    return task.eye or _NO_EYE


def middles(edges: Array) -> Array:
    """Return the point halfway between each edge and the next."""
    return (edges[1:] + edges[:-1]) / 2


def _after_clipping(noise: Array) -> tuple[Array, Array]:
    """Return what is left of a grey pixel's contrast and of its noise's variance, once cut to black and white."""
    reach = GREY / (noise + 1e-9)
    within = 2 * ndtr(reach) - 1
    density = np.exp(-(np.minimum(reach, 10) ** 2) / 2) / math.sqrt(math.tau)
    return within, noise**2 * within - 2 * GREY * noise * density + GREY**2 * (1 - within)


def _shares(places: Array, edges: Array, blur_px: float) -> Array:
    """Return how much of a Gaussian around each place (rows) falls on each retinal pixel (columns), along one axis."""
    shares = np.diff(ndtr((edges - places.reshape(-1, 1)) / blur_px))
    return shares / shares.sum(axis=1, keepdims=True)


def _pixels_at(places: Array, edges: Array) -> Array:
    """Convert places along one axis of the display to fractional indices of retinal pixels."""
    return np.interp(places, edges, np.arange(len(edges))) - 0.5

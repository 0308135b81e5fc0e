"""The priority-map network in NumPy, so that a trained policy plays without torch."""

from collections.abc import Mapping
from types import MappingProxyType

import cv2
import numpy as np

from cbenv.core.agent import Observation
from cbenv.core.display import Display
from cbenv.vision.convolution import convolve
from cbenv.vision.images import size_of
from cbenv.wrappers.actions import CELL_SIDE

from ..twin import GAIN, Logits, Twin, button_logits, cue_bias, transients_of
from .places import patch_samplers, place_features, spread_of

FILTER_SIDE = CELL_SIDE // 2
"""A cell's side in a view of half the size."""
CONTRAST = 1 / 48
"""Brings grey levels to about unit size."""
MISMATCH_GAIN = 16.0
"""One weight takes a cell's mismatch with the target, or the other image, straight to its logit. Hits are too rare at
first to teach the layers between."""
_MAP_GRID = (128, 96)


class RetinalTwin(Twin):
    wrappers = ("RetinalCells",)
    dimensions = MappingProxyType(
        {f"{layer}.weight": 4 for layer in ("look", "compare", "near", "place", "around")}
        | {"priority.weight": 2, "look.bias": 1, "near.bias": 1, "around.bias": 1}
    )

    def logits(self, observation: Observation) -> Logits:
        self._gaze = Display(self._retina.display_size).to_pixels(observation["gaze"])
        return logits(self._arrays, observation, spread_of(self._retina))

    def gaze_at(self, shares: np.ndarray) -> np.ndarray:
        point = self._retina.to_display(shares * self._retina.size, self._gaze)
        return Display(self._retina.display_size).to_action(point)

    def on_display(self, probabilities: np.ndarray) -> np.ndarray:
        xs, ys = self._retina.display_edges(self._gaze, size_of(probabilities))
        return self._retina.unwarp(probabilities / np.outer(np.diff(ys), np.diff(xs)), self._gaze, _MAP_GRID)


def logits(weights: Mapping[str, np.ndarray], observation: Observation, spread: tuple[float, ...]) -> Logits:
    views = _shrunk(observation["retina"], 2)
    view, grid = views[..., :3], (views.shape[1] // FILTER_SIDE, views.shape[0] // FILTER_SIDE)
    places = place_features(observation["gaze"][None], grid, spread)[0].transpose(1, 2, 0)
    seen = convolve(weights, "look", view - 128, FILTER_SIDE).clip(0)
    if "target" in observation:
        differs = np.abs(convolve(weights, "compare", _target_difference(observation, grid, spread), FILTER_SIDE))
    else:
        other = _shrunk(observation["earlier_retina"], 2) if "earlier_retina" in observation else views[..., -3:]
        differs = np.abs(convolve(weights, "compare", view - other[..., :3], FILTER_SIDE)) * places[..., -1:]
    hidden = convolve(weights, "near", CONTRAST * np.dstack([seen, differs])) + convolve(weights, "place", places)
    if "alert.weight" in weights:
        hidden += convolve(weights, "alert", transients_of(observation), FILTER_SIDE)
    hidden = (hidden + cue_bias(weights, observation)).clip(0)
    hidden = hidden + convolve(weights, "around", hidden, dilation=2).clip(0)
    cells = GAIN * hidden @ weights["priority.weight"][0] + places[..., 0]
    if "change" in weights:
        cells += MISMATCH_GAIN * CONTRAST * weights["change"] * differs.mean(axis=2)
    if "target" in observation:
        cells += MISMATCH_GAIN * weights["mismatch"] * np.log1p(differs.mean(axis=2))
    return cells, button_logits(weights, hidden, observation["gaze"])


def _target_difference(observation: Observation, grid: tuple[int, int], spread: tuple[float, ...]) -> np.ndarray:
    """In each cell, the four quarters of the patch around it, less those of the target."""
    across, down = patch_samplers(observation["gaze"][None], grid, spread)
    patches = down @ observation["retina"].transpose(2, 0, 1) @ across[0].T
    thumbnail = _shrunk(observation["target"], len(observation["target"]) // FILTER_SIDE)
    return patches.transpose(1, 2, 0) - np.tile(thumbnail, (grid[1], grid[0], 1))


def _shrunk(image: np.ndarray, factor: int) -> np.ndarray:
    return cv2.resize(image.astype(np.float32), None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)

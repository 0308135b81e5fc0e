"""The priority-map network in NumPy, so that a trained policy plays without torch."""

from collections.abc import Mapping

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cbenv.core.agent import Observation
from cbenv.core.errors import InputError
from cbenv.vision.convolution import convolve
from cbenv.wrappers.actions import CELL_SIDE

from .places import patch_samplers, place_features

FILTER_SIDE = CELL_SIDE // 2
"""A cell's side in a view of half the size."""
CONTRAST = 1 / 48
"""Brings grey levels to about unit size."""
GAIN = 4.0
"""One cell in hundreds must stand out, so the logits have far to grow."""
MISMATCH_GAIN = 16.0
"""One weight takes a cell's mismatch with the target, or the other image, straight to its logit. Hits are too rare at
first to teach the layers between."""
BOARD_STRIDE = 3
"""The buttons are chosen from the hidden layer, pooled over this many cells each way."""


def logits(
    weights: Mapping[str, np.ndarray], observation: Observation, spread: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray | None]:
    """Those of the cells, as (rows, columns), and those of any buttons."""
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
    hidden = (hidden + body_bias(weights, observation)).clip(0)
    hidden = hidden + convolve(weights, "around", hidden, dilation=2).clip(0)
    cells = GAIN * hidden @ weights["priority.weight"][0] + places[..., 0]
    if "change" in weights:
        cells += MISMATCH_GAIN * CONTRAST * weights["change"] * differs.mean(axis=2)
    if "target" in observation:
        cells += MISMATCH_GAIN * weights["mismatch"] * np.log1p(differs.mean(axis=2))
    return cells, button_logits(weights, hidden, observation["gaze"])


def body_bias(weights: Mapping[str, np.ndarray], observation: Observation) -> np.ndarray | float:
    if "body.weight" not in weights:
        return 0.0
    if "variant" not in observation:
        raise InputError("this policy was told its variant in training; play it with observe_variant=True")
    return weights["body.weight"] @ observation["variant"]


def button_logits(weights: Mapping[str, np.ndarray], hidden: np.ndarray, gaze: np.ndarray) -> np.ndarray | None:
    if "buttons.0.weight" not in weights:
        return None
    blocks = sliding_window_view(hidden, (BOARD_STRIDE, BOARD_STRIDE), (0, 1))[::BOARD_STRIDE, ::BOARD_STRIDE]
    board = np.append(blocks.mean(axis=(3, 4)).transpose(2, 0, 1), gaze)
    summary = (weights["buttons.0.weight"] @ board + weights["buttons.0.bias"]).clip(0)
    return weights["buttons.2.weight"] @ summary + weights["buttons.2.bias"]


def _target_difference(observation: Observation, grid: tuple[int, int], spread: tuple[float, ...]) -> np.ndarray:
    """In each cell, the four quarters of the patch around it, less those of the target."""
    across, down = patch_samplers(observation["gaze"][None], grid, spread)
    patches = down @ observation["retina"].transpose(2, 0, 1) @ across[0].T
    thumbnail = _shrunk(observation["target"], len(observation["target"]) // FILTER_SIDE)
    return patches.transpose(1, 2, 0) - np.tile(thumbnail, (grid[1], grid[0], 1))


def _shrunk(image: np.ndarray, factor: int) -> np.ndarray:
    return cv2.resize(image.astype(np.float32), None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)

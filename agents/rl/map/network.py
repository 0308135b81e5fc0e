"""The `map` policy's network in NumPy, and the positional encoding that it shares with the torch one in policy.py."""

import cv2
import numpy as np

from cbenv.core import Array, Observation, Size
from cbenv.search.scenes import TARGET_SIDE
from cbenv.vision import Retina
from cbenv.vision.convolution import convolve
from cbenv.vision.images import size_of
from cbenv.wrappers.actions import CELL_SIDE

from ..bare_network import GAIN, Logits, RetinalBareNetwork, transients_of

Spread = tuple[float, ...]
"""A retina's shape: its `beta` times the display's width and height."""

FILTER_SIDE = CELL_SIDE // 2
"""A cell's side in a view of half the size."""
CONTRAST = 1 / 48
"""This brings grey levels to about unit size."""
MISMATCH_GAIN = 16.0
"""One weight takes a cell's mismatch with the target, or the other image, straight to its logit. Hits are too rare at
first to teach the layers between."""
PLACE_CHANNELS = 14

_SHARPEST = 6


class NumpyMapNetwork(RetinalBareNetwork):
    """Gives a logit for each retinal cell, from one look."""

    wrappers = ("RetinalCells",)
    layers = ("look", "compare", "near", "place", "around", "priority")

    def logits(self, observation: Observation) -> Logits:
        weights = self._arrays
        gaze = self._gaze = observation["gaze"]
        spread = spread_of(self._retina)

        views = _shrunk(observation["retina"], 2)
        view = views[..., :3]
        width, height = size_of(views)
        grid = width // FILTER_SIDE, height // FILTER_SIDE
        places = place_features(gaze[None], grid, spread)[0]
        places = places.transpose(1, 2, 0)
        seen = convolve(weights, "look", view - 128, FILTER_SIDE).clip(0)

        if "target" in observation:
            difference = _target_difference(observation, grid, spread)
        elif "earlier_retina" in observation:
            difference = view - _shrunk(observation["earlier_retina"], 2)[..., :3]
        else:
            difference = view - views[..., -3:]
        differs = abs(convolve(weights, "compare", difference, FILTER_SIDE))
        if "target" not in observation:
            differs = differs * places[..., -1:]  # Far from gaze, a difference is mostly noise.

        hidden = convolve(weights, "near", CONTRAST * np.dstack([seen, differs]))
        hidden += convolve(weights, "place", places)
        if "alert.weight" in weights:
            hidden += convolve(weights, "alert", transients_of(observation), FILTER_SIDE)
        hidden = (hidden + self._cue_bias(observation)).clip(0)
        hidden += convolve(weights, "around", hidden, dilation=2).clip(0)

        cells = GAIN * hidden @ weights["priority.weight"][0] + places[..., 0]
        if "change" in weights:
            cells += MISMATCH_GAIN * CONTRAST * weights["change"] * differs.mean(axis=2)
        if "target" in observation:
            cells += MISMATCH_GAIN * weights["mismatch"] * np.log1p(differs.mean(axis=2))
        return cells, self._button_logits(hidden, gaze)


def spread_of(retina: Retina) -> Spread:
    return tuple(retina.beta * side for side in retina.display_size)


def place_features(gaze: Array, grid: Size, spread: Spread) -> Array:
    """Encode where each retinal cell looks, as (batch, channels, rows, columns), for a batch of gazes.

    The first channel is the log of a cell's area on the display. The last is its sharpness, which falls with distance
    from gaze about as the retina's noise grows. Those between are of its place in x and in y, by turns.
    """
    columns, rows = grid
    features = np.zeros((len(gaze), PLACE_CHANNELS, rows, columns), np.float32)
    for axis in range(2):
        cells = _Axis(gaze, grid, spread, axis)
        place = cells.center + cells.offset
        lines = [abs(cells.outward) - 1, place, abs(cells.offset)]
        for turns in (1, 2):
            angle = turns * np.pi * place
            lines += [np.sin(angle), np.cos(angle)]
        lines.append((cells.beta * cells.offset) ** 2)

        channels = np.expand_dims(np.stack(lines, axis=1), 2 + axis)
        features[:, 0] += channels[:, 0]
        features[:, 1 + axis : -1 : 2] = channels[:, 1:-1]
        features[:, -1] += channels[:, -1]
    distance = np.sqrt(features[:, -1])
    features[:, -1] = _SHARPEST / (1 + distance)
    return features


def patch_samplers(gaze: Array, grid: Size, spread: Spread) -> list[Array]:
    """Give matrices for x and y, (batch, 2 * cells, pixels), that average a view over the halves of each cell's patch.

    A patch is the size of a target, around the place that its cell looks at. A cell itself is far smaller than a
    target at gaze, and larger far away.
    """
    samplers = []
    for axis in range(2):
        cells = _Axis(gaze, grid, spread, axis)
        pixels = CELL_SIDE * grid[axis]
        reach = TARGET_SIDE / Retina.display_size[axis]  # Half a target, in gaze's units on the default display.
        edges = cells.offset[..., None] + reach * np.arange(-1, 2)

        outward = np.sign(edges) * np.log1p(cells.beta * abs(edges))
        shares = (outward + cells.before[..., None]) / cells.span[..., None]
        edges_px = np.float32(shares[..., None] * pixels)
        covered = edges_px - np.arange(pixels, dtype=np.float32)
        weights = np.diff(covered.clip(0, 1), axis=2)
        weights = weights.reshape(len(gaze), -1, pixels)
        samplers.append(weights / weights.sum(axis=2, keepdims=True))
    return samplers


class _Axis:
    """The retina's cells along one axis, for a batch of gazes.

    `outward` is each cell's signed distance from gaze on the retina's log scale, and `offset` is that on the display.
    On the log scale, `span` is the length of the axis, and `before` is that of its part before gaze.
    """

    def __init__(self, gaze: Array, grid: Size, spread: Spread, axis: int):
        count = grid[axis]
        self.center = gaze[:, axis, None].astype(float)
        self.beta = max(spread[axis] / 2, 1e-9)
        self.before = np.log1p(self.beta * (1 + self.center))
        self.span = self.before + np.log1p(self.beta * (1 - self.center))
        self.outward = (np.arange(count) + 0.5) / count * self.span - self.before
        self.offset = np.sign(self.outward) * np.expm1(abs(self.outward)) / self.beta


def _target_difference(observation: Observation, grid: Size, spread: Spread) -> Array:
    """Give the four quarters of each cell's patch, less those of the target."""
    across, down = patch_samplers(observation["gaze"][None], grid, spread)
    patches = down @ observation["retina"].transpose(2, 0, 1) @ across[0].T
    target = observation["target"]
    thumbnail = _shrunk(target, len(target) // FILTER_SIDE)
    columns, rows = grid
    return patches.transpose(1, 2, 0) - np.tile(thumbnail, (rows, columns, 1))


def _shrunk(image: Array, factor: int) -> Array:
    scale = 1 / factor
    return cv2.resize(
        image.astype(np.float32),
        None,
        fx=scale,
        fy=scale,
        interpolation=cv2.INTER_AREA,
    )

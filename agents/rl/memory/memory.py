"""One episode's memory, a stack of channels over the display's cells, and the network that reads it in NumPy."""

from collections import OrderedDict
from functools import cached_property
from typing import Any, ClassVar

import cv2
import numpy as np

from cbenv.core import Array, Display, InputError, Observation, Point, Size
from cbenv.vision import Retina
from cbenv.vision.convolution import convolve

from ..bare_network import GAIN, BareNetwork, Logits, transients_of
from .mosaic import PIXELS_A_CELL, TASK, Mosaic, change_channels, picture_channels, target_channels
from .trail import IS_HERE, PATH_CHANNELS, Trail

CHANNELS = TASK.stop + PATH_CHANNELS
"""The picture's channels come first, then the task's, and then the path's."""
HERE = TASK.stop + IS_HERE
"""The channel that marks the fixated cell."""
LEVELS = 32
"""Channels are stored as bytes, with this many levels a unit."""

_COLUMNS = 32
_MOST_SHARED = 600

CONVOLVED = 16
"""The convolutions read this many channels: the scene's, the distance from gaze, and nearness to earlier fixations."""
DILATION = 3


def grid_for(retina: Retina) -> Size:
    """Give the cells of the display that a policy with memory chooses among."""
    width, height = retina.display_size
    return _COLUMNS, max(round(_COLUMNS * height / width), 4)


def alerts(retina: Retina, observation: Observation) -> Array:
    """Give the transients in each of those cells. They are not remembered."""
    gaze = Display(retina.display_size).to_pixels(observation["gaze"])
    cells = retina.unwarp(transients_of(observation)[..., 0], gaze, grid_for(retina))
    return cells.astype(np.float32).clip(0, 1)


def target_in(observation: Observation) -> Array | None:
    """Give the picture of a search's target, if the observation has one."""
    target = observation.get("target")
    if target is not None and target.shape[2:] == (3,):
        return target
    return None


class Memory:
    """Holds what has been seen, and from where, by fixed rules.

    `keeps` is the share of it that outlasts each look: 1 for a still picture.
    """

    def __init__(self, retina: Retina, keeps: float = 1.0):
        grid = grid_for(retina)
        columns, rows = grid
        self._shape = CHANNELS, rows, columns
        self._display = Display(retina.display_size)
        self._mosaic = Mosaic(retina, (PIXELS_A_CELL * columns, PIXELS_A_CELL * rows), keeps)
        self._trail = Trail(retina.display_size, grid, keeps)

    def see(self, observation: Observation) -> Array:
        """Add a look, and give what is now known of each cell: (rows, columns, channels) `int8`."""
        gaze = self._display.to_pixels(observation["gaze"])
        scene = self._scene_channels(observation, gaze)
        path = self._trail.add(gaze)
        channels = np.empty(self._shape, np.float32)
        for index, values in enumerate(scene + path):
            channels[index] = values
        levels = np.rint(LEVELS * channels).clip(-127, 127)
        return levels.transpose(1, 2, 0).astype(np.int8, order="C")

    def picture(self) -> Array:
        """Draw the mosaic, dimmer where it has been seen less clearly."""
        clarity = 1 + np.log10(self._mosaic.weights) / 5
        picture = self._mosaic.mean[:3] * clarity.clip(0.25, 1)
        picture = picture.clip(0, 255).astype(np.uint8).transpose(1, 2, 0)
        return cv2.resize(picture, None, fx=3, fy=3, interpolation=cv2.INTER_CUBIC)

    def _scene_channels(self, observation: Observation, gaze: Point) -> list:
        views = observation["retina"]
        if views.shape[2] not in (3, 6):
            raise InputError(f"a policy with memory needs a retina of one or two images, not {views.shape[2]} channels")
        if "earlier_retina" in observation:
            earlier = observation["earlier_retina"]
            views = np.dstack([views[..., :3], earlier[..., :3]])

        colors = views.transpose(2, 0, 1).astype(np.float32, order="C")
        is_pair = len(colors) == 6
        if is_pair:
            colors[3:] -= colors[:3]
        mosaic = self._mosaic
        mosaic.add(colors, gaze)

        channels = picture_channels(mosaic)
        target = target_in(observation)
        if target is not None:
            side = round(len(target) * PIXELS_A_CELL * _COLUMNS / self._display.size[0])
            return channels + target_channels(mosaic, target, side | 1)
        if is_pair:
            return channels + change_channels(mosaic)
        return channels + [0.0] * (TASK.stop - TASK.start)


class SharedMemory(Memory):
    """Under teacher forcing, every policy with memory is shown the same views, and so remembers the same.

    What was worked out for one is kept for the next, for about as long as one image's trials last.
    """

    _recent: ClassVar[OrderedDict] = OrderedDict()
    """The channels after each history of looks, by its hash."""

    def __init__(self, retina: Retina, keeps: float = 1.0):
        super().__init__(retina, keeps)
        self._history = hash((retina, keeps))
        self._skipped: list[Observation] = []

    def see(self, observation: Observation) -> Array:
        look: Observation = {}
        for key in ("retina", "earlier_retina", "gaze", "target"):
            if key in observation:
                look[key] = observation[key].copy()
                self._history = hash((self._history, key, look[key].tobytes()))
        self._skipped.append(look)

        channels = self._recent.get(self._history)
        if channels is None:
            channels = self._catch_up()[-1]
            self._recent[self._history] = channels
            if len(self._recent) > _MOST_SHARED:
                self._recent.popitem(last=False)
        return channels

    def picture(self) -> Array:
        self._catch_up()
        return super().picture()

    def _catch_up(self) -> list[Array]:
        results = list(map(super().see, self._skipped))
        self._skipped.clear()
        return results


class NumpyMemoryNetwork(BareNetwork):
    """policy.py has the same in torch."""

    wrappers = ("Remember", "GazeGrid")
    layers: ClassVar[tuple] = ("near", "around", "mix", "priority", "direct")

    @cached_property
    def _memory(self) -> Any:
        return SharedMemory(self._retina, self._arguments["keeps"])

    def logits(self, observation: Observation) -> Logits:
        weights = self._arrays
        channels, bias = self._inputs(observation)
        hidden = convolve(weights, "near", channels[..., : CONVOLVED - CHANNELS]) + bias
        if "alert.weight" in weights:
            hidden += alerts(self._retina, observation)[..., None] * weights["alert.weight"].ravel()
        hidden = np.maximum(hidden, 0)
        hidden += np.maximum(convolve(weights, "around", hidden, dilation=DILATION), 0)

        rows, columns, _ = channels.shape
        both = np.dstack([hidden, channels]).reshape(rows * columns, -1)
        mixed = np.maximum(self._linear("mix", both), 0)
        self.activity = both, mixed
        """The input and the output of the last hidden layer, as (cells, channels), for other models to read."""

        cells = mixed @ weights["priority.weight"][0]
        cells += channels.reshape(len(both), -1) @ weights["direct.weight"][0]
        buttons = self._button_logits(mixed.reshape(rows, columns, -1), observation["gaze"])
        return GAIN * cells.reshape(rows, columns), buttons

    def picture(self) -> Array:
        return self._memory.picture()

    def _inputs(self, observation: Observation) -> tuple:
        """Give the channels, which end with the memory's, and a bias for the first layer."""
        channels = self._memory.see(observation).astype(np.float32) / LEVELS
        return channels, self._cue_bias(observation)

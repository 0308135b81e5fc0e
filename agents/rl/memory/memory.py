"""One episode's memory, made from its observations alone."""

from collections import OrderedDict
from functools import lru_cache
from typing import ClassVar

import cv2
import numpy as np

from cbenv.core.agent import Observation
from cbenv.core.arguments import Size
from cbenv.core.display import Display, Point
from cbenv.core.errors import InputError
from cbenv.core.kernels import kernel
from cbenv.core.lanes import larger, smaller
from cbenv.core.memory import empty
from cbenv.vision import Retina

from ..twin import transients_of
from .mosaic import Mosaic
from .scene_planes import PICTURE_PLANES, PIXELS_A_CELL, TASK_PLANES, Target, change_planes, picture_planes
from .trail import IS_HERE, PATH_PLANES, Trail

PLANES = PICTURE_PLANES + TASK_PLANES + PATH_PLANES
HERE = PICTURE_PLANES + TASK_PLANES + IS_HERE
LEVELS = 32
"""Planes are stored as bytes, with this many levels a unit."""

_COLUMNS = 32
_READ, _MOST_SHARED = ("retina", "earlier_retina", "gaze", "target"), 600


def grid_for(retina: Retina) -> Size:
    """The cells of the display that a policy with memory chooses among."""
    return _COLUMNS, max(round(_COLUMNS * retina.display_size[1] / retina.display_size[0]), 4)


def alerts(retina: Retina, observation: Observation) -> np.ndarray:
    """The transients in each of those cells. They are not remembered."""
    gaze = Display(retina.display_size).to_pixels(observation["gaze"])
    return retina.unwarp(transients_of(observation)[..., 0], gaze, grid_for(retina)).astype(np.float32).clip(0, 1)


class Memory:
    """Nothing in it is learned. `keeps` is the share of it that outlasts each look: 1 for a still picture."""

    def __init__(self, retina: Retina, keeps: float = 1.0):
        self._display, self._grid = Display(retina.display_size), grid_for(retina)
        self._mosaic = Mosaic(retina, (PIXELS_A_CELL * self._grid[0], PIXELS_A_CELL * self._grid[1]), keeps)
        self._trail = Trail(retina.display_size, self._grid, keeps)

    def see(self, observation: Observation) -> np.ndarray:
        """Add a look, and give what is now known of each cell: (rows, columns, planes) `int8`."""
        gaze, planes = self._display.to_pixels(observation["gaze"]), np.empty((PLANES, *self._grid[::-1]), np.float32)
        for plane, values in zip(planes, [*self._scene_planes(observation, gaze), *self._trail.add(gaze)], strict=True):
            plane[:] = values
        return _as_bytes(planes)

    def picture(self) -> np.ndarray:
        """The mosaic, dimmer where it has been seen less clearly."""
        clarity = (1 + np.log10(self._mosaic.weights) / 5).clip(0.25, 1)
        picture = (self._mosaic.mean[:3] * clarity).clip(0, 255).astype(np.uint8).transpose(1, 2, 0)
        return cv2.resize(picture, None, fx=3, fy=3, interpolation=cv2.INTER_CUBIC)

    def _scene_planes(self, observation: Observation, gaze: Point) -> list:
        views = observation["retina"]
        if views.shape[2] not in (3, 6):
            raise InputError(f"a policy with memory needs a retina of one or two images, not {views.shape[2]} channels")
        if "earlier_retina" in observation:
            views = np.dstack([views[..., :3], observation["earlier_retina"][..., :3]])
        channels = views.transpose(2, 0, 1).astype(np.float32, order="C")
        channels[3:] -= channels[: len(channels) - 3]
        self._mosaic.add(channels, gaze)
        return [*picture_planes(self._mosaic), *self._task_planes(observation)]

    def _task_planes(self, observation: Observation) -> list:
        if (target := observation.get("target")) is not None and target.shape[2:] == (3,):
            side = round(len(target) * PIXELS_A_CELL * self._grid[0] / self._display.size[0])
            return _prepared(target.tobytes(), target.shape, target.dtype, side | 1).match_planes(self._mosaic)
        return change_planes(self._mosaic) if len(self._mosaic.mean) == 6 else [0.0] * TASK_PLANES


class SharedMemory(Memory):
    """Under teacher forcing, every policy with memory is shown the same views, and so remembers the same.

    What was worked out for one is kept for the next, for about as long as one image's trials last.
    """

    _recent: ClassVar[OrderedDict[int, np.ndarray]] = OrderedDict()

    def __init__(self, retina: Retina, keeps: float = 1.0):
        super().__init__(retina, keeps)
        self._history, self._skipped = hash((retina, keeps)), list[Observation]()

    def see(self, observation: Observation) -> np.ndarray:
        own = {key: observation[key].copy() for key in _READ if key in observation}
        self._history = hash((self._history, *((key, values.tobytes()) for key, values in own.items())))
        self._skipped.append(own)
        if (planes := self._recent.get(self._history)) is None:
            planes = self._recent[self._history] = self._catch_up()[-1]
            if len(self._recent) > _MOST_SHARED:
                self._recent.popitem(last=False)
        return planes

    def picture(self) -> np.ndarray:
        self._catch_up()
        return super().picture()

    def _catch_up(self) -> list[np.ndarray]:
        skipped, self._skipped = self._skipped, []
        return list(map(super().see, skipped))


@lru_cache(maxsize=128)
def _prepared(pixels: bytes, shape: tuple[int, ...], kind: np.dtype, side: int) -> Target:
    """A target stays the same through an episode."""
    return Target(np.frombuffer(pixels, kind).reshape(shape), side)


@kernel()
def _as_bytes(planes: np.ndarray) -> np.ndarray:
    count, rows, columns = planes.shape
    levels = empty((rows, columns, count), np.int8)
    for plane in range(count):
        for y in range(rows):
            for x in range(columns):
                levels[y, x, plane] = np.rint(smaller(larger(LEVELS * planes[plane, y, x], -127), 127))
    return levels

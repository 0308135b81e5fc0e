"""What the models of gaze take from a game's frame and those before it."""

from collections import deque
from typing import Any, NamedTuple, Self

import cv2
import numpy as np

from ..core import Array, Size
from ..vision.images import resized, scaled_size
from ..vision.itti_koch_model import conspicuities
from .thesis import gist

_MOTION_FRAMES = 4
_BACKGROUND_FRAMES = 60
_TO_GREY = np.full((1, 3), 1 / 3, np.float32)


class Cues(NamedTuple):
    """The cues of one frame, or of several along a first axis."""

    bottom_up: Array
    gist: Array
    motion: Array
    channels: Array
    """The network's input, at twice the grid: half of each color's change and of its difference from the background."""

    @classmethod
    def stack(cls, frames: list[Self]) -> Self:
        fields = zip(*frames, strict=True)
        return cls(*map(np.array, fields))


class RecentFrames:
    """Keeps a game's last few frames and its background, which is a running mean since the scenery changes."""

    def __init__(self, grid: Size):
        self._grid = grid
        self._fine_grid = scaled_size(grid, 2)
        self._frames: deque = deque(maxlen=_MOTION_FRAMES + 1)
        self._count = 0
        self._background: Any = np.float32(0)

    def add(self, frame: Array) -> None:
        self._frames.append(frame)
        self._count += 1
        self._latest = resized(frame, self._fine_grid)
        window = min(self._count, _BACKGROUND_FRAMES)
        self._background += (self._latest - self._background) / window

    def cues(self, with_saliency: bool = True) -> Cues:
        """Compute the latest frame's cues. Saliency takes most of the time, and without it two of them are empty."""
        frames = self._frames
        bottom_up = summary = np.empty(0)
        if with_saliency:
            previous = frames[max(len(frames) - 2, 0)]
            maps = conspicuities(frames[-1], previous)
            bottom_up = cv2.resize(np.sum(maps, axis=0), self._grid)
            summary = gist(maps)

        difference = cv2.absdiff(frames[-1], frames[0])
        change = resized(difference, self._fine_grid).astype(np.float32)
        motion = resized(cv2.transform(change, _TO_GREY), self._grid)
        channels = cv2.merge([change, self._latest - self._background]) / 2
        return Cues(bottom_up, summary, motion, channels.astype(np.int8))

"""What the models take from a frame and those before it."""

from collections import deque
from typing import NamedTuple

import cv2
import numpy as np

from ..core.arguments import Size
from ..vision.itti_koch_model import conspicuities
from .thesis import gist

_MOTION_FRAMES, _BACKGROUND_FRAMES = 4, 60
_TO_GREY = np.full((1, 3), 1 / 3, np.float32)


class Cues(NamedTuple):
    """Of one frame, or of several along a first axis."""

    bottom_up: np.ndarray
    gist: np.ndarray
    motion: np.ndarray
    planes: np.ndarray
    """For the network, at twice the grid: half of each color's change, and of its difference from the background."""

    @classmethod
    def stack(cls, frames: list["Cues"]) -> "Cues":
        return cls(*map(np.array, zip(*frames, strict=True)))


class RecentFrames:
    """The background is a running mean, since a game's scenery changes from level to level."""

    def __init__(self, grid: Size):
        self._grid, self._frames, self._count = grid, deque[np.ndarray](maxlen=_MOTION_FRAMES + 1), 0
        self._background = np.zeros((2 * grid[1], 2 * grid[0], 3), np.float32)

    def add(self, frame: np.ndarray) -> None:
        self._frames.append(frame)
        self._small, self._count = self._shrunk(frame), self._count + 1
        self._background += (self._small - self._background) / min(self._count, _BACKGROUND_FRAMES)

    def cues(self, with_saliency: bool = True) -> Cues:
        """Saliency takes most of the time. Without it, `bottom_up` and `gist` are empty."""
        frames, bottom_up, summary = self._frames, np.empty(0), np.empty(0)
        if with_saliency:
            maps = conspicuities(frames[-1], frames[max(len(frames) - 2, 0)])
            bottom_up, summary = cv2.resize(np.sum(maps, axis=0), self._grid), gist(maps)
        change = self._shrunk(cv2.absdiff(frames[-1], frames[0])).astype(np.float32)
        motion = cv2.resize(cv2.transform(change, _TO_GREY), self._grid, interpolation=cv2.INTER_AREA)
        planes = cv2.merge([change, self._small - self._background]) / 2
        return Cues(bottom_up, summary, motion, planes.astype(np.int8))

    def _shrunk(self, frame: np.ndarray) -> np.ndarray:
        return cv2.resize(frame, self._background.shape[1::-1], interpolation=cv2.INTER_AREA)

"""Several episodes in one video, on one clock."""

import math
from collections.abc import Iterator, Sequence

import cv2

from ..core import Array
from .frame import GROUND, TEXT, filled
from .marks import columns_for, draw_text
from .video import LAST_FRAME_S, Pictures, hold_last

FPS = 20

_CLOCK_PX = 36
_JPEG = [
    cv2.IMWRITE_JPEG_QUALITY,
    93,
    cv2.IMWRITE_JPEG_SAMPLING_FACTOR,
    cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444,
]


class Track:
    """One episode's pictures. They are kept compressed, since a minute of them would take a gigabyte."""

    def __init__(self, pictures: Pictures, fps: float):
        self._fps = fps
        compressed = (cv2.imencode(".jpg", picture, _JPEG)[1] for picture in pictures)
        self._files = list(hold_last(compressed, fps))
        self.duration_s = len(self._files) / fps
        self._index = -1

    def at(self, time_s: float) -> Array:
        """The picture at a time. After the end, the last one stays."""
        due = int(time_s * self._fps + 1e-9)
        index = min(due, len(self._files) - 1)
        if index != self._index:
            self._index = index
            self._picture = cv2.imdecode(self._files[index], cv2.IMREAD_COLOR)
        return self._picture


def in_a_grid(tracks: Sequence[Track], fps: float) -> Iterator[Array]:
    """Yield pictures of all the tracks together, under a clock."""
    columns = columns_for(len(tracks))
    rows = math.ceil(len(tracks) / columns)
    height, width, _ = tracks[0].at(0).shape
    canvas = filled((columns * width, _CLOCK_PX + rows * height), GROUND)
    duration_s = max(track.duration_s for track in tracks)

    for number in range(math.ceil(duration_s * fps)):
        time_s = number / fps
        canvas[:_CLOCK_PX] = GROUND
        clock_s = min(time_s, duration_s - LAST_FRAME_S)
        draw_text(canvas, f"{clock_s:.1f} s", 10, 10, 19, TEXT)
        for index, track in enumerate(tracks):
            row, column = divmod(index, columns)
            top = _CLOCK_PX + row * height
            left = column * width
            canvas[top : top + height, left : left + width] = track.at(time_s)
        yield canvas

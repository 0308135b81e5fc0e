"""Several episodes' frames on one clock."""

import math
from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from .frame import GROUND, TEXT
from .marks import columns_for, draw_text

LAST_FRAME_MS = 1500
"""Long enough to read the outcome."""
FPS = 20

_CLOCK_PX = 36


class Track:
    """One episode's frames at a steady rate. They are kept compressed, since a minute of them would take a gigabyte."""

    def __init__(self, fps: float):
        self.fps, self._frames = fps, list[np.ndarray]()

    @property
    def duration_s(self) -> float:
        return len(self._frames) / self.fps

    def write(self, frame: np.ndarray) -> None:
        settings = [
            cv2.IMWRITE_JPEG_QUALITY,
            93,
            cv2.IMWRITE_JPEG_SAMPLING_FACTOR,
            cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444,
        ]
        self._frames.append(cv2.imencode(".jpg", frame, settings)[1])

    def played_at(self, fps: float, count: int) -> Iterator[np.ndarray]:
        """The last frame stays."""
        shown = None
        for number in range(count):
            if (index := min(int(number * self.fps / fps + 1e-9), len(self._frames) - 1)) != shown:
                shown, frame = index, cv2.imdecode(self._frames[index], cv2.IMREAD_COLOR)
            yield frame


def common_fps(tracks: Sequence[Track]) -> float:
    rates = {track.fps for track in tracks}
    return rates.pop() if len(rates) == 1 else max(*rates, FPS)


def joined_frames(tracks: Sequence[Track]) -> Iterator[np.ndarray]:
    fps, duration_s = common_fps(tracks), max(track.duration_s for track in tracks)
    columns, count, end_s = columns_for(len(tracks)), math.ceil(duration_s * fps), duration_s - LAST_FRAME_MS / 1000
    for number, tiles in enumerate(zip(*(track.played_at(fps, count) for track in tracks), strict=True)):
        height, width = tiles[0].shape[:2]
        if not number:
            canvas = np.full(
                (_CLOCK_PX + height * math.ceil(len(tiles) / columns), width * columns, 3), GROUND, np.uint8
            )
        canvas[:_CLOCK_PX] = GROUND
        draw_text(canvas, f"{min(number / fps, end_s):.1f} s", 10, 10, 19, TEXT)
        for index, tile in enumerate(tiles):
            row, column = divmod(index, columns)
            canvas[_CLOCK_PX + row * height :, column * width :][:height, :width] = tile
        yield canvas

"""Sending an episode's frames to a video and a window, in real time."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from tqdm import tqdm

from .. import arguments
from ..errors import InputError
from ..gaze_env import GazeEnv
from .video import video_file

_SHORTEST_FRAME_MS = 50
_LAST_FRAME_MS = 1500


@dataclass(frozen=True)
class Recorder:
    env: GazeEnv
    screens: Sequence[Any]
    steps_per_frame: int
    bar: tqdm

    def wants(self, step: int) -> bool:
        return step % self.steps_per_frame == 0

    def add(self, maps: Mapping[str, np.ndarray | None], repeats: int = 1) -> None:
        frame = self.env.draw(maps)
        for _ in range(repeats):
            for screen in self.screens:
                screen.write(frame)
            self.bar.update()

    def finish(self, maps: Mapping[str, np.ndarray | None]) -> None:
        """Hold the last frame long enough to read the outcome."""
        self.add(maps, math.ceil(_LAST_FRAME_MS / (self.steps_per_frame * self.env.step_ms)))


@contextmanager
def recording(
    env: GazeEnv, video: str | os.PathLike[str] | None, window: bool, overwrite: bool, progress: bool
) -> Iterator[Recorder]:
    steps_per_frame = max(1, int(_SHORTEST_FRAME_MS // env.step_ms))
    fps = 1000 / (steps_per_frame * env.step_ms)
    with ExitStack() as stack:
        screens: list[Any] = []
        if window:
            from .window import Window, has_screen

            if not has_screen():
                raise InputError("there is no screen to open a window on; record a video instead")
            screens.append(stack.enter_context(closing(Window(fps))))
        if video is not None:
            screens.append(stack.enter_context(video_file(arguments.path("video", video), fps, overwrite)))
        bar = stack.enter_context(
            tqdm(desc="Recording", unit=" frames", leave=False, disable=None if progress else True)
        )
        yield Recorder(env, screens, steps_per_frame, bar)

"""Sending an episode's frames to a video and a window, in real time."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import gymnasium as gym
import numpy as np
from tqdm import tqdm

from ..core import arguments
from ..core.agent import Agent
from ..core.errors import InputError
from ..rendering.tracks import LAST_FRAME_MS, Track, common_fps, joined_frames
from ..rendering.video import check_video, video_file
from ..task.gaze_env import GazeEnv
from ..wrappers.foveate import Foveate
from .referee import blame_agent

_SHORTEST_FRAME_MS = 50

Maps = Mapping[str, np.ndarray | None]


@dataclass
class Recorder:
    env: GazeEnv | Foveate
    screens: Sequence[Any]
    draw: Callable[..., Any]
    """From the agent's maps, and any moment within a step, to what the screens are given."""
    steps_per_frame: int = 0
    """By default, as many as keep a frame from being too short to see."""

    def filming(self, env: gym.Env, agent: Agent) -> gym.Env:
        return _Filmed(env, self, agent)

    def before_step(self, step: int, maps: Callable[[], Maps]) -> None:
        """A still display is shown with the maps that the agent made of it."""
        if step % (self.steps_per_frame or pace_of(self.env)[0]) == 0:
            self._maps = maps()
            if self.env.frames_per_step == 1:
                self._add(self.draw(self._maps))

    def after_step(self) -> None:
        """A moving one is shown as it plays out under the gaze that those maps chose."""
        if self.env.frames_per_step > 1:
            for moment in range(self.env.frames_per_step):
                self._add(self.draw(self._maps, moment))

    def finish(self) -> None:
        """Hold the last frame long enough to read the outcome."""
        frame = self.draw(self._maps)
        for _ in range(math.ceil(LAST_FRAME_MS / 1000 * pace_of(self.env)[1])):
            self._add(frame)

    def _add(self, frame: np.ndarray) -> None:
        for screen in self.screens:
            screen.write(frame)


class _Filmed(gym.Wrapper):
    only_watches = True

    def __init__(self, env: gym.Env, recorder: Recorder, agent: Agent):
        super().__init__(env)
        self._recorder, self._agent, self._steps = recorder, agent, 0

    def step(self, action: Any) -> Any:
        self._recorder.before_step(self._steps, blame_agent(f"in maps() at step {self._steps}")(self._agent.maps))
        result, self._steps = self.env.step(action), self._steps + 1
        self._recorder.after_step()
        return result


def pace_of(env: GazeEnv | Foveate) -> tuple[int, float]:
    """The steps in a frame, and the frames in a second."""
    steps_per_frame = max(1, int(_SHORTEST_FRAME_MS // env.step_ms))
    return steps_per_frame, 1000 * env.frames_per_step / (steps_per_frame * env.step_ms)


@contextmanager
def recording(
    env: GazeEnv | Foveate, video: str | os.PathLike[str] | None, window: bool, overwrite: bool, progress: bool
) -> Iterator[Recorder]:
    with _screens(pace_of(env)[1], video, window, overwrite, progress) as screens:
        yield Recorder(env, screens, env.draw)


def show_together(record: Callable[[], Sequence[Track]], video: Path | None, window: bool, overwrite: bool) -> None:
    if video:
        check_video(video, overwrite)  # Before the tracks are drawn, which takes a while.
    tracks = record()
    with _screens(common_fps(tracks), video, window, overwrite, progress=True) as screens:
        for frame in joined_frames(tracks):
            for screen in screens:
                screen.write(frame)


@contextmanager
def _screens(
    fps: float, video: str | os.PathLike[str] | None, window: bool, overwrite: bool, progress: bool
) -> Iterator[list[Any]]:
    with ExitStack() as stack:
        screens: list[Any] = []
        if window:
            from ..rendering.window import Window, has_screen

            if not has_screen():
                raise InputError("there is no screen to open a window on; record a video instead")
            screens.append(stack.enter_context(closing(Window(fps))))
        if video is not None:
            screens.append(stack.enter_context(video_file(arguments.path("video", video), fps, overwrite)))
        bar = stack.enter_context(
            tqdm(desc="Recording", unit=" frames", leave=False, disable=None if progress else True)
        )
        yield [*screens, SimpleNamespace(write=lambda frame: bar.update())]

"""Sending an episode's frames to a video and a window, in real time."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np
from tqdm import tqdm

from ..core import arguments
from ..core.agent import Agent
from ..core.errors import InputError
from ..rendering.video import video_file
from ..task.gaze_env import GazeEnv
from ..wrappers.foveate import Foveate
from .referee import blame_agent

_SHORTEST_FRAME_MS = 50
_LAST_FRAME_MS = 1500


Maps = Mapping[str, np.ndarray | None]


@dataclass
class Recorder:
    env: GazeEnv | Foveate
    screens: Sequence[Any]
    steps_per_frame: int
    fps: float
    bar: tqdm

    def filming(self, env: gym.Env, agent: Agent) -> gym.Env:
        return _Filmed(env, self, agent)

    def before_step(self, step: int, maps: Callable[[], Maps]) -> None:
        """A still display is shown with the maps that the agent made of it."""
        if step % self.steps_per_frame == 0:
            self._maps = maps()
            if self.env.frames_per_step == 1:
                self._add(self.env.draw(self._maps))

    def after_step(self) -> None:
        """A moving one is shown as it plays out under the gaze that those maps chose."""
        if self.env.frames_per_step > 1:
            for moment in range(self.env.frames_per_step):
                self._add(self.env.draw(self._maps, moment))

    def finish(self) -> None:
        """Hold the last frame long enough to read the outcome."""
        frame = self.env.draw(self._maps)
        for _ in range(math.ceil(_LAST_FRAME_MS / 1000 * self.fps)):
            self._add(frame)

    def _add(self, frame: np.ndarray) -> None:
        for screen in self.screens:
            screen.write(frame)
        self.bar.update()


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


@contextmanager
def recording(
    env: GazeEnv | Foveate, video: str | os.PathLike[str] | None, window: bool, overwrite: bool, progress: bool
) -> Iterator[Recorder]:
    steps_per_frame = max(1, int(_SHORTEST_FRAME_MS // env.step_ms))
    fps = 1000 * env.frames_per_step / (steps_per_frame * env.step_ms)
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
        yield Recorder(env, screens, steps_per_frame, fps, bar)

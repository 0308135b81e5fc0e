"""What an episode keeps, so that it can be shown after it has ended."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from ..core import InputError, Scanpath, describe
from ..core.user_code import is_our_code
from ..rendering.frame import Frame
from ..rendering.stills import Still
from ..task.gaze_env import GazeEnv, Options, gaze_env
from ..vision.images import Placement, read_image, size_of

MAKE_REPEATABLE = "let a task draw only from self.np_random or the scene's number, or give run a video"


@dataclass
class Playback(ABC):
    """An environment is fixed by its seed and actions, so no frame is drawn until someone wants to look."""

    env: gym.Env
    seed: int | None
    options: Options
    rng_state: Mapping[str, Any] | None
    """The state of the environment's generator before an episode that had no seed."""
    scene: Any
    scanpath: Scanpath
    fps: float

    @abstractmethod
    def frames(self) -> Iterator[Frame]:
        """Yield the episode's frames, at `fps`."""

    @property
    def is_still(self) -> bool:
        """Whether one picture can hold the whole scanpath."""
        task = self.env.unwrapped
        return isinstance(task, GazeEnv) and not task._scrolls

    def stills(self) -> list[Still]:
        """The scanpath over the stimulus's file, in its pixels. A stimulus with no file is shown as displayed."""
        task = self.task_at_start()
        targets = task.frame().targets
        file = _file_of_scene(task)
        if file:
            image = read_image(file)
            placement = Placement.of(size_of(image), task.display.size)
            xy = placement.to_image(self.scanpath.xy)
            targets = list(map(placement.to_image, targets))
        else:
            image = task._still()
            xy = self.scanpath.xy * image.shape[1] / task.display.size[0]
        return [Still(image, [replace(self.scanpath, xy=xy)], targets)]

    def on_image(self) -> Scanpath:
        """The scanpath in the pixels of the stimulus's file, if it has one."""
        return self.stills()[0].scanpaths[0] if self.is_still else self.scanpath

    def task_at_start(self) -> GazeEnv:
        """A copy of the bare task, reset as it was for the episode."""
        task = self._reset_copy()
        if task._info()["scene"] != self.scene:
            raise InputError("a wrapper chose the episode's scene, so it cannot be shown again; give run a video")
        if not is_our_code(type(task)):
            again = self._reset_copy()
            if not np.array_equal(task._still(), again._still()):
                raise InputError(f"{type(task).__name__} shows another screen at each reset; {MAKE_REPEATABLE}")
        return task

    def _reset_copy(self) -> GazeEnv:
        task = gaze_env(self._copy_of(self.env.unwrapped))
        task.reset(seed=self.seed, options=self.options)
        return task

    def _copy_of(self, env: gym.Env) -> gym.Env:
        """Copy an environment, since the user's may be in the middle of another episode."""
        try:
            env = copy.deepcopy(env)
        except Exception as error:
            raise InputError(f"the environment cannot be copied ({describe(error)}); give run a video") from error
        task = env.unwrapped
        if task.render_mode == "human":
            task.render_mode = None
        if self.rng_state:
            task.np_random.bit_generator.state = self.rng_state
        return env


def _file_of_scene(task: GazeEnv) -> Path | None:
    scenes = getattr(task, "scenes", None)
    for pair in getattr(scenes, "files", ()):
        if pair.name == task._scene_name:
            return pair.a
    for photo in getattr(scenes, "sources", list)():
        if isinstance(photo, Path) and photo.name == task._scene_name:
            return photo
    return None

"""What every gaze environment has: a display, a retina, the spaces, and rendering."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from . import arguments
from .agent import Observation
from .display import Display, checked_gaze
from .errors import InputError
from .human.scanpath import Scanpath

if TYPE_CHECKING:
    from .rendering.frame import Frame
    from .rendering.window import Window
    from .vision.retina import Retina

Step = tuple[Observation, float, bool, bool, dict[str, Any]]


class GazeEnv(gym.Env[Observation, np.ndarray], ABC):
    metadata: dict[str, Any] = {"render_modes": ["rgb_array", "human"], "render_fps": 4}  # noqa: RUF012

    conditions: dict[str, Any]
    """The value in force of each argument that shapes the task or the view."""

    frames_per_step = 1
    """Above 1, the display moves within a step, and `frame` can show each moment of the last one."""

    def __init__(self, display: Display, retina: "Retina", channels: int, step_ms: float, render_mode: str | None):
        self.display = display
        self.retina = retina
        self.step_ms = step_ms
        self.render_mode = arguments.choice("render_mode", render_mode, [None, *self.metadata["render_modes"]])
        self.metadata = {**self.metadata, "render_fps": 1000 / step_ms}
        width, height = retina.size
        self.action_space = gym.spaces.Box(-1, 1, (2,), np.float32)
        self.observation_space: Any = gym.spaces.Dict(
            retina=gym.spaces.Box(0, 255, (height, width, channels), np.uint8),
            gaze=gym.spaces.Box(-1, 1, (2,), np.float32),
            time=gym.spaces.Box(0, 1, (1,), np.float32),
        )
        self.gaze = np.zeros(2, np.float32)
        self._window: Window | None = None

    @property
    @abstractmethod
    def scanpath(self) -> Scanpath:
        """The fixations of the episode so far."""

    @abstractmethod
    def frame(self, moment: int = -1) -> "Frame":
        """What there is to show of the present moment. Must leave the episode as it is."""

    def draw(self, maps: Mapping[str, np.ndarray | None] | None = None, moment: int = -1) -> np.ndarray:
        """The present moment as a picture, with an agent's maps beside it."""
        return self.frame(moment).with_maps(maps or {}).draw()

    def render(self) -> Any:
        if self.render_mode == "rgb_array":
            return self.draw()
        if self.render_mode == "human":
            from .rendering.window import Window

            self._window = self._window or Window(self.metadata["render_fps"] * self.frames_per_step)
            for moment in range(self.frames_per_step):
                self._window.write(self.draw(moment=moment))
        return None

    def close(self) -> None:
        if self._window:
            self._window.close()
            self._window = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_window": None}

    def _scene_number(self, options: dict[str, Any] | None, count: int, *other_options: str) -> int:
        """The scene that `reset`'s options ask for, or else a random one."""
        for name in options or {}:
            arguments.choice("an option of reset", name, ["scene", *other_options])
        drawn, asked = int(self.np_random.integers(count)), (options or {}).get("scene")
        return drawn if asked is None else arguments.whole("scene", asked, 0, count - 1)

    def _start_gaze(self, options: dict[str, Any] | None) -> np.ndarray:
        """The center, or the point on the display that `reset`'s options ask for."""
        start = (options or {}).get("start")
        if start is not None and np.shape(start) != (2,):
            raise InputError(f"start must be a point (x, y) on the display, not {start!r:.60}")
        return np.zeros(2, np.float32) if start is None else checked_gaze(self.display.to_action(start))

    def _observation(self, seen: Observation, time: float) -> Observation:
        if self.render_mode == "human":
            self.render()
        return seen | {"gaze": self.gaze.copy(), "time": np.array([time], np.float32)}


def gaze_env(env: gym.Env) -> GazeEnv:
    """The cbenv environment under any wrappers."""
    inner = getattr(env, "unwrapped", env)
    if not isinstance(inner, GazeEnv):
        raise InputError(f"{inner!r:.60} is not a cbenv environment; make one with gym.make")
    return inner

"""The base of every task."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NoReturn

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.agent import Observation
from ..core.arguments import Size
from ..core.display import Box, Display, Point, checked_gaze, gaze_and_button, outline
from ..core.errors import InputError, describe
from ..core.optics import BETA, NOISE, RETINA_SIZE
from ..core.scanpath import Scanpath
from .conversions import keep_text_in_conversions
from .declarations import Declarations

if TYPE_CHECKING:
    from ..rendering.frame import Frame
    from ..rendering.window import Window
    from ..vision.summed_image import SummedImage

Step = tuple[Observation, float, bool, bool, dict[str, Any]]

_DEADLINES = ("miss", "correct_rejection", "timed_out")
"""The outcomes that truncate a `-v0` episode."""


class GazeEnv(Declarations, gym.Env[Observation, np.ndarray], ABC):
    """A task whose action is gaze. Write `begin`, `screen` and `look`.

    Action: the next fixation, as (x, y) from -1 to 1.
    Observation: `retina`, the screen through the retina; `gaze`; and `time`, the share of the time limit that is spent.
    Start: gaze at the center, or at `options["start"]`, on a random scene or on `options["scene"]`.
    End: `look` calls `end`, or the time limit ends the episode as a `miss`. Both terminate.
    """

    metadata: dict[str, Any] = {"render_modes": ["rgb_array", "human"], "render_fps": 4}  # noqa: RUF012

    scene_count = 2**32
    """How many scenes there are. A task that makes its scenes leaves it at this."""
    frames_per_step = 1
    """Above 1, the display moves within a step, and `frame` can show each moment of the last one."""

    _reset_options: tuple[str, ...] = ("scene", "start")
    _is_frozen_v0 = False
    _has_sights = True
    """Whether `_sights` gives what `_seen` shows, so that a batch can make the views itself."""
    _shared_in_a_batch: tuple[str, ...] = ("retina", "observation_space")
    """The attributes that no episode changes. Each environment of a batch has its own copy of all others."""
    _has_even_steps = True
    """If not, `look` keeps `time_ms`."""
    _sees_last_look = True
    """Whether a look that begins as time runs out still moves gaze."""
    _may_hold = True
    """Whether a look at the same point goes on with the last fixation."""

    def __init__(
        self,
        *,
        step_ms: float = 250,
        time_limit_ms: float = 5000,
        display_size: Size = Display.size,
        pixels_per_degree: float = Display.pixels_per_degree,
        retina_size: Size = RETINA_SIZE,
        beta: float = BETA,
        retina_noise: Any = NOISE,
        crowding: float = 0.0,
        render_mode: str | None = None,
    ):
        from ..vision.retina import Retina  # Here, so that `import cbenv` needs neither numba nor OpenCV.

        keep_text_in_conversions()
        self.display = Display(
            arguments.size("display_size", display_size, low=32),
            arguments.positive("pixels_per_degree", pixels_per_degree),
        )
        self.retina = Retina(retina_size, beta, retina_noise, self.display.size, crowding)
        self.step_ms = arguments.positive("step_ms", step_ms)
        self.time_limit_ms = arguments.positive("time_limit_ms", time_limit_ms)
        self.render_mode = arguments.choice("render_mode", render_mode, [None, *self.metadata["render_modes"]])
        self.metadata = {**self.metadata, "render_fps": 1000 / self.step_ms}
        self.action_space = gym.spaces.Box(-1, 1, (2,), np.float32)
        self.observation_space: Any = gym.spaces.Dict(
            retina=gym.spaces.Box(0, 255, (*self.retina.size[::-1], 3), np.uint8),
            gaze=gym.spaces.Box(-1, 1, (2,), np.float32),
            time=gym.spaces.Box(0, 1, (1,), np.float32),
        )
        in_force = {
            "step_ms": self.step_ms,
            "time_limit_ms": self.time_limit_ms,
            "display_size": self.display.size,
            "pixels_per_degree": self.display.pixels_per_degree,
            "retina_size": self.retina.size,
            "beta": self.retina.beta,
            "retina_noise": self.retina.noise,
            "crowding": self.retina.crowding,
        }
        self.conditions = {name: in_force.get(name, value) for name, value in self._own_conditions().items()}
        self.conditions["step_ms"] = self.step_ms
        self.gaze = np.zeros(2, np.float32)
        """The present gaze, as an action."""
        self.time_ms = 0.0
        """When the present step began. The imposed first look begins at 0."""
        self._outcome: str | None = None
        self._shown = np.empty(0)
        self._summed: tuple[SummedImage] | None = None
        self._window: Window | None = None

    @abstractmethod
    def begin(self, scene: int) -> None:
        """Set up an episode on the scene with this number. Further keyword arguments become options of `reset`."""

    @abstractmethod
    def screen(self) -> np.ndarray:
        """What the display shows now: RGB `uint8`, of the shape (height, width, 3)."""

    @abstractmethod
    def look(self, point: Point) -> float:
        """The reward for a look at this (x, y) on the display. Call `end` if it decides the episode."""

    def end(self, outcome: str, is_success: bool = False) -> None:
        """Make the present step the last. `outcome` is a word for how it ended, such as "found"."""
        if not outcome or not isinstance(outcome, str):
            raise InputError(f"{type(self).__name__} ended with the outcome {outcome!r}; give a word, such as 'found'")
        self._outcome, self._is_success = outcome, bool(is_success)

    def target_boxes(self) -> Sequence[Box]:
        """Each (left, top, right, bottom) that recordings outline. Agents never see them."""
        return []

    def extra_observations(self) -> Observation:
        """Further keys of the observation, each of which `add_observation` has declared."""
        return {}

    def extra_info(self) -> dict[str, Any]:
        """Further keys of `info`. Give the same keys and types at every step."""
        return {}

    def add_observation(self, name: str, space: gym.spaces.Box) -> None:
        self.observation_space = gym.spaces.Dict({**self.observation_space.spaces, name: space})

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, dict]:
        try:
            self._begin_episode(seed, options or {})
            return self._observe(), self._info()
        except Exception as error:
            self._outcome = None
            self._blame(error)

    def step(self, action: np.ndarray) -> Step:
        if self._outcome != "":
            raise gym.error.ResetNeeded("there is no episode in progress; call reset")
        gaze, button = self._gaze_and_button(action)
        try:
            reward = self._advance(gaze, self.display.to_pixels(gaze), button)
            truncated = self._is_late
            return self._observe(), reward, bool(self._outcome) and not truncated, truncated, self._info()
        except Exception as error:
            self._blame(error)

    @property
    def scanpath(self) -> Scanpath:
        """The fixations of the episode so far."""
        if self._outcome is None:
            raise gym.error.ResetNeeded("there is no episode yet; call reset")
        fixations = np.array(self._fixations).reshape(-1, 3)
        return Scanpath(fixations[:, :2], fixations[:, 2], np.diff(fixations[:, 2], append=self._step_end_ms))

    def frame(self, moment: int = -1) -> "Frame":
        """What there is to show of the present moment. Must leave the episode as it is."""
        from ..rendering.frame import Frame, retina_panel

        scanpath, verdict = self.scanpath, (self._outcome or "").replace("_", " ").capitalize()
        panels = [retina_panel("Retina", self._view, self.retina, self._point)]
        status = f"{type(self).__name__}, scene {self._scene_name}     {self.time_ms / 1000:.1f} s"
        return Frame(self._shown, scanpath, list(map(outline, self.target_boxes())), panels, status, verdict)

    def draw(self, maps: Mapping[str, np.ndarray | None] | None = None, moment: int = -1) -> np.ndarray:
        """The present moment as a picture, with an agent's maps beside it."""
        return self.frame(moment).with_maps(maps or {}).draw()

    def render(self) -> Any:
        if self.render_mode == "rgb_array":
            return self.draw()
        if self.render_mode == "human":
            from ..rendering.window import Window

            self._window = self._window or Window(self.metadata["render_fps"] * self.frames_per_step)
            for moment in range(self.frames_per_step):
                self._window.write(self.draw(moment=moment))
        return None

    def close(self) -> None:
        if self._window:
            self._window.close()
            self._window = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_window": None, "_summed": None}

    def _begin_episode(self, seed: int | None, options: dict[str, Any]) -> None:
        if seed is not None:
            super().reset(seed=seed)
        own = {name: value for name, value in options.items() if name not in self._reset_options}
        for name in own:
            known = [*self._reset_options, *list(inspect.signature(self.begin).parameters)[1:]]
            arguments.choice("an option of reset", name, known)
        scene, self.gaze = self._scene_number(options), self._start_gaze(options)
        self._scene_name, self._steps, self._outcome, self._is_success = str(scene), 0, "", False
        self._point = self.display.to_pixels(self.gaze)
        self._fixations, self.time_ms = [(*self._point, 0.0)], 0.0
        self.begin(scene, **own)

    def _advance(self, gaze: np.ndarray, point: Point, button: int) -> float:
        """A step, less its observation."""
        self._steps, self._button = self._steps + 1, button
        if self._has_even_steps:
            time_ms = self._steps * self.step_ms
            self.time_ms = time_ms if time_ms < self.time_limit_ms else self.time_limit_ms
        if self._sees_last_look or self.time_ms < self.time_limit_ms:
            if not (point == self._point and self._may_hold and self._fixations):
                self._fixations.append((*point, self.time_ms))
            self.gaze, self._point = gaze, point
        reward = self.look(self._point)
        if type(reward) is not float or not math.isfinite(reward):
            reward = arguments.number(f"the reward from {type(self).__name__}.look", np.asarray(reward).tolist())
        if not self._outcome and self.time_ms >= self.time_limit_ms:
            self._run_out_of_time()
        return reward

    @property
    def _is_late(self) -> bool:
        return self._is_frozen_v0 and self._outcome in _DEADLINES

    @property
    def _grain(self) -> int:
        """How coarsely a generated scene may be painted for the retina."""
        return self.retina.grain if self._is_frozen_v0 else self.retina.noisy_grain

    def _scene_number(self, options: dict[str, Any]) -> int:
        drawn, asked = int(self.np_random.integers(self.scene_count)), options.get("scene")
        return drawn if asked is None else arguments.whole("scene", asked, 0, self.scene_count - 1)

    def _start_gaze(self, options: dict[str, Any]) -> np.ndarray:
        start = options.get("start")
        if start is not None and np.shape(start) != (2,):
            raise InputError(f"start must be a point (x, y) on the display, not {start!r:.60}")
        return np.zeros(2, np.float32) if start is None else checked_gaze(self.display.to_action(start))

    def _gaze_and_button(self, action: Any) -> tuple[np.ndarray, int]:
        return gaze_and_button(action) if self.action_space.shape == (3,) else (checked_gaze(action), 0)

    @property
    def _step_end_ms(self) -> float:
        return self.time_ms + self.step_ms

    def _run_out_of_time(self) -> None:
        self.end("miss")

    def _sights(self) -> "tuple[SummedImage, ...]":
        """What the retina reads: the same object while that is unchanged. Our tasks have quicker ways than `screen`."""
        from ..vision.summed_image import SummedImage

        screen, shape = self.screen(), (*self.display.size[::-1], 3)
        if not isinstance(screen, np.ndarray) or screen.shape != shape or screen.dtype != np.uint8:
            given = f"{screen.dtype} of the shape {screen.shape}" if hasattr(screen, "shape") else type(screen).__name__
            raise InputError(f"{type(self).__name__}.screen returned {given}; give a uint8 array of the shape {shape}")
        if self._summed is None or not np.array_equal(screen, self._shown):
            self._shown = screen.copy()  # A task may draw on one array again and again.
            self._summed = (SummedImage.of(self._shown),)
        return self._summed

    def _seen(self) -> Observation:
        self._view = self.retina.views(self._sights(), self._point, self.np_random)
        return {"retina": self._view.copy()}

    def _observe(self) -> Observation:
        seen = self._seen() | self.extra_observations()
        if self.render_mode == "human":
            self.render()
        time = np.array([min(self.time_ms / self.time_limit_ms, 1)], np.float32)
        return seen | {"gaze": self.gaze.copy(), "time": time}

    def _info(self) -> dict[str, Any]:
        if self._is_frozen_v0 and not self._outcome:
            return {"scene": self._scene_name, **self.extra_info()}
        return {
            "scene": self._scene_name,
            **self.extra_info(),
            "outcome": self._outcome,
            "is_success": self._is_success,
        }

    def _blame(self, error: Exception) -> NoReturn:
        """A fault in a user's task becomes one line that names the class."""
        if isinstance(error, InputError) or type(self).__module__.startswith("cbenv."):
            raise error
        raise InputError(f"{type(self).__name__} raised {describe(error)}") from error


def gaze_env(env: gym.Env) -> GazeEnv:
    """The task under any wrappers."""
    inner = getattr(env, "unwrapped", env)
    name = type(inner).__name__
    if not isinstance(inner, GazeEnv):
        raise InputError(
            f"{inner!s:.60} is not a cbenv.GazeEnv; subclass that, or give a game cbenv.wrappers.Foveate (--foveate)"
        )
    if "_window" not in vars(inner):
        raise InputError(f"{name}.__init__ must call super().__init__(**settings)")
    return inner

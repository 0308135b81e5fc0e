"""The base of every task."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NoReturn

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.action import Action
from ..core.agent import Observation
from ..core.arguments import Size
from ..core.display import Display, Point, checked_gaze
from ..core.errors import InputError, describe
from ..core.eye import Exposure, Eye, MovingEye, fixations_as_scanpath
from ..core.optics import BETA, NOISE, RETINA_SIZE
from ..core.scanpath import Scanpath
from .clock import ROUNDING_MS
from .conversions import keep_text_in_conversions
from .declarations import Declarations
from .drawing import Drawing
from .factors import declared_factors, levels_of
from .scene_names import scene_named
from .screens import ScreenReader

if TYPE_CHECKING:
    from ..vision.summed_image import SummedImage

Step = tuple[Observation, float, bool, bool, dict[str, Any]]


class GazeEnv(Declarations, Drawing, ABC):
    """A task whose action is gaze. Write `begin`, `screen` and `look`.

    Action: the next fixation, as (x, y) from -1 to 1, and then one number for each of `answers`.
    Observation: `retina`, the screen through the retina; `gaze`; and `time`, the share of the time limit that is spent.
    Under `eye="human"`, also `transients`.
    Start: gaze at the center, or at `options["start"]`, on a random scene or on `options["scene"]`, a number or a name.
    End: `look` calls `end`, or the time limit ends the episode as a `miss`. Both terminate.
    """

    metadata: dict[str, Any] = {"render_modes": ["rgb_array", "human"], "render_fps": 4}  # noqa: RUF012

    scene_count = 2**32
    """How many scenes there are. A task that makes its scenes leaves it at this."""
    frames_per_step = 1
    """Above 1, the display moves within a step, and `frame` can show each moment of the last one."""

    screen_pixel_size = 1
    """The display pixels along each side of one of `screen`'s. A smaller picture is quicker to draw and to see."""

    answers: Sequence[str] = ()
    """Their names. The largest of their numbers above 0 gives that answer, which `look` finds in `self.answer`."""
    factors: Any = MappingProxyType({})
    """The levels of each condition, by name. `begin` gets one of each by that name, balanced over scene numbers."""

    _counts_looks = False
    """If so, a step is a look and takes no set time, so a person makes each with a click."""
    _reset_options: tuple[str, ...] = ("scene", "start")
    _shared_in_a_batch: tuple[str, ...] = ("retina", "observation_space")
    """The attributes that no episode changes. Each environment of a batch has its own copy of all others."""
    _remade: "GazeEnv | None" = None
    """This task with the arguments that `set_wrapper_attr` has changed. The next reset takes its attributes."""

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
        eye: Any = None,
        id_version: int = 1,  # Ignored. Stored Minari data sets pass it to `gym.make`.
    ):
        from ..vision.retina import Retina  # Here, so that `import cbenv` needs neither numba nor OpenCV.

        keep_text_in_conversions()
        self.display = Display(
            arguments.size("display_size", display_size, low=32),
            arguments.positive("pixels_per_degree", pixels_per_degree),
        )
        self.retina = Retina(retina_size, beta, retina_noise, self.display.size, crowding)
        self._eye_settings = Eye.of(eye)
        if self._eye_settings:
            asked = {"beta": self.retina.beta} if "beta" in self._given else {}
            kept: dict[str, Any] = asked | ({"noise": self.retina.noise} if "retina_noise" in self._given else {})
            self.retina = replace(self.retina.for_eye(self._eye_settings, self.display.pixels_per_degree), **kept)
        self._answers = self._checked_answers()
        self.step_ms = arguments.positive("step_ms", step_ms)
        self.time_limit_ms = arguments.positive("time_limit_ms", time_limit_ms)
        self.render_mode = arguments.choice("render_mode", render_mode, [None, *self.metadata["render_modes"]])
        self.metadata = {**self.metadata, "render_fps": 1000 / self.step_ms}
        self.action_space = gym.spaces.Box(-1, 1, (2 + len(self._answers),), np.float32)
        self.observation_space: Any = gym.spaces.Dict(
            retina=gym.spaces.Box(0, 255, (*self.retina.size[::-1], 3), np.uint8),
            gaze=gym.spaces.Box(-1, 1, (2,), np.float32),
            time=gym.spaces.Box(0, 1, (1,), np.float32),
        )
        if self._eye_settings and self._eye_settings.transients:
            self.add_observation("transients", gym.spaces.Box(0, 255, self.retina.transients_shape, np.uint8))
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
        if self._eye_settings:
            self.conditions["eye"] = self._eye_settings.as_argument()
        elif self.conditions.get("eye", "") is None:
            del self.conditions["eye"]
        self._eye = None
        self.gaze = np.zeros(2, np.float32)
        """The present gaze, as an action."""
        self.time_ms = 0.0
        """When the present step began. The imposed first look begins at 0."""
        self._outcome = None
        self._reader = ScreenReader(type(self).__name__, self.display.size, self.screen_pixel_size)
        self._summed: tuple[SummedImage, ...] | None = None
        """For a task that paints for the retina itself."""
        self._viewed: tuple = (None,)
        self._window = None

    @abstractmethod
    def begin(self, scene: int, *levels: Any, **options: Any) -> None:
        """Set up an episode on the scene with this number. Further arguments are factors, or options of `reset`."""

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
        gaze, choice = self._decoded(action)
        try:
            reward = self._advance(gaze, self.display.to_pixels(gaze), choice)
            return self._observe(), reward, bool(self._outcome), False, self._info()
        except Exception as error:
            self._blame(error)

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        """Change an argument from the next reset on, or an attribute at once. `set_attr` of a batch calls this."""
        task = type(self).__name__
        our_class = next(cls for cls in type(self).__mro__ if cls.__module__.startswith("cbenv."))
        is_our_argument = name in our_class.defaults()  # type: ignore[attr-defined]
        if is_our_argument and not hasattr(type(self), name):
            self._remade = self._made_with(name, value, our_class)
        elif hasattr(self, name):
            setattr(self, name, value)
            if name in self.conditions:
                self.conditions[name] = value
        elif name in self.defaults():
            raise InputError(f"{task} keeps no attribute for its argument {name}; make the environment again with it")
        else:
            raise InputError(f"{task} has no argument or attribute {name!r}; choose from {', '.join(self.defaults())}")
        return True

    def get_wrapper_attr(self, name: str) -> Any:
        """An attribute, or an argument, as the next episode will have it."""
        if (hasattr(self, name) and not self._remade) or name not in self.defaults():
            return getattr(self, name)
        task = self._remade or self
        return getattr(task, name, (self.defaults() | task._given | task.conditions)[name])

    @property
    def scanpath(self) -> Scanpath:
        """The fixations of the episode so far."""
        if self._outcome is None:
            raise gym.error.ResetNeeded("there is no episode yet; call reset")
        fixations = np.array(self._fixations).reshape(-1, 4)
        return fixations_as_scanpath(fixations, self._step_end_ms, self._eye)

    def __getstate__(self) -> dict[str, Any]:
        # Under an eye, which screen was seen last decides the transients.
        return {**self.__dict__, "_window": None, "_viewed": (None,), "_summed": self._summed if self._eye else None}

    def _made_with(self, name: str, value: Any, our_class: type) -> "GazeEnv":
        """The constructor checks the value, and works out all that follows from it."""
        remedy = "make the environment again with it"
        if type(self).__init__ is not our_class.__init__:  # type: ignore[misc]
            raise InputError(f"{name} cannot be set, since {type(self).__name__}.__init__ may depend on it; {remedy}")
        remade = type(self)(**(self._remade or self)._given | {name: value})
        for part in ("observation_space", "action_space", "display"):
            if getattr(remade, part) != getattr(self, part):
                raise InputError(f"{name} cannot be set, since it would change the {part.replace('_', ' ')}; {remedy}")
        if (remade.retina, remade._eye_settings) == (self.retina, self._eye_settings):
            remade.retina = self.retina  # A batch makes the views of its own retina together.
        if self.spec:
            remade.spec = replace(self.spec, kwargs=remade._given)
        return remade

    def _begin_episode(self, seed: int | None, options: dict[str, Any]) -> None:
        if self._remade:
            vars(self).update(vars(self._remade), _remade=None, _window=self._window, render_mode=self.render_mode)
        if seed is not None:
            super().reset(seed=seed)
        own = {name: value for name, value in options.items() if name not in self._reset_options}
        for name in own:
            known = [*self._reset_options, *declared_factors(self), *list(inspect.signature(self.begin).parameters)[1:]]
            arguments.choice("an option of reset", name, known)
        scene, self.gaze = self._scene_number(options), self._start_gaze(options)
        self._scene_name, self._steps, self._outcome, self._is_success = str(scene), 0, "", False
        self._point = self.display.to_pixels(self.gaze)
        self._fixations, self.time_ms = [(*self._point, 0.0, 0.0)], 0.0
        self._saccades, self._choice, self._held_choice, self._last_answer = 0, 0, 0, ""
        if self._eye_settings:
            self._eye = MovingEye(self._eye_settings, self.display, self._point, self.step_ms)
        if self._answers:
            self.answer: Any = None
        factors = declared_factors(self)
        self._levels = (
            {name: own.get(name, level) for name, level in levels_of(scene, factors).items()} if factors else {}
        )
        self.begin(scene, **own | self._levels)

    def _advance(self, gaze: np.ndarray, point: Point, choice: int) -> float:
        """A step, less its observation."""
        self._steps, self._choice = self._steps + 1, choice
        self._begin_step(gaze, point)
        if self._answers:
            self._take_answer()
        reward = self.look(self._point)
        if type(reward) is not float or not math.isfinite(reward):
            reward = arguments.number(f"the reward from {type(self).__name__}.look", np.asarray(reward).tolist())
        if not self._outcome and self.time_ms >= self.time_limit_ms:
            self._run_out_of_time()
        return reward

    def _begin_step(self, gaze: np.ndarray, aim: Point) -> None:
        time_ms = self._steps * self.step_ms
        self.time_ms = time_ms if time_ms < self.time_limit_ms - ROUNDING_MS else self.time_limit_ms
        self._move_gaze(gaze, aim)

    def _move_gaze(self, gaze: np.ndarray, aim: Point) -> None:
        if self._eye:
            return self._move_eye(self._eye, aim)
        if aim != self._point or not self._fixations:
            self._fixations.append((*aim, self.time_ms, self.time_ms))
            self._saccades += 1
        self.gaze, self._point = gaze, aim

    def _move_eye(self, eye: MovingEye, aim: Point) -> None:
        eye.move(aim, self.time_ms, self.np_random)
        self._saccades += eye.left_ms == self.time_ms
        if eye.has_landed:
            self.gaze, self._point = self.display.to_action(eye.point), eye.point
            self._fixations.append((*eye.point, eye.landed_ms, eye.left_ms))
        elif not self._fixations and not eye.is_in_flight:
            self._fixations.append((*eye.point, self.time_ms, self.time_ms))

    def _take_answer(self) -> None:
        """One that is given during a saccade waits for its landing."""
        choice, is_in_flight = self._held_choice or self._choice, self._eye and self._eye.is_in_flight
        self._held_choice, self._choice = (choice, 0) if is_in_flight else (0, choice)
        self.answer = self._answers[self._choice - 1] if self._choice else None
        self._last_answer = self.answer or self._last_answer

    @property
    def _look_began_ms(self) -> float:
        """Within the present step."""
        return self._eye.landed_ms if self._eye and self._eye.has_landed else self.time_ms

    def _scene_number(self, options: dict[str, Any]) -> int:
        drawn, asked = int(self.np_random.integers(self.scene_count)), options.get("scene")
        asked = scene_named(self, asked) if isinstance(asked, str) else asked
        return drawn if asked is None else arguments.whole("scene", asked, 0, self.scene_count - 1)

    def _start_gaze(self, options: dict[str, Any]) -> np.ndarray:
        start = options.get("start")
        if start is not None and np.shape(start) != (2,):
            raise InputError(f"start must be a point (x, y) on the display, not {start!r:.60}")
        return np.zeros(2, np.float32) if start is None else checked_gaze(self.display.to_action(start))

    def _decoded(self, action: Any) -> Action:
        return Action.decoded(action, self.action_space.shape[0] - 2)  # type: ignore[index]

    def _checked_answers(self) -> tuple[str, ...]:
        """An attribute of this name that is no list of words is the task's own business."""
        is_declared = isinstance(self.answers, list | tuple) and all(isinstance(own, str) for own in self.answers)
        if is_declared and len(set(self.answers) - {""}) < len(self.answers):
            raise InputError(f"{type(self).__name__}.answers has a word twice, or an empty one; give each its own")
        return tuple(self.answers) if is_declared else ()

    @property
    def _step_end_ms(self) -> float:
        return self.time_ms + self.step_ms

    def _run_out_of_time(self) -> None:
        self.end("miss")

    def _sights(self) -> "tuple[SummedImage, ...]":
        """What the retina reads: the same object while that is unchanged."""
        return self._reader.read([self.screen()])

    def _draws_its_own_screen(self, owner: Any) -> bool:
        """Our tasks paint for the retina more quickly than through `screen`, unless a subclass has changed that."""
        return getattr(self.screen, "__func__", None) is not owner.screen

    def _exposure(self, sights: "tuple[SummedImage, ...]") -> Exposure | None:
        return self._eye.expose(sights, len(sights), self.np_random) if self._eye else None

    def _seen(self) -> Observation:
        exposure = self._exposure(sights := self._sights())
        # With no noise, a screen looks the same for as long as gaze holds, and to a uniform retina from anywhere.
        last_sights, *last = self._viewed
        viewing = [self.retina.beta and self._point, self.retina, not exposure or exposure.noise_scale > 0]
        if self.retina.is_noisy or sights is not last_sights or last != viewing:
            self._view = self.retina.views(sights, self._point, self.np_random, exposure)
            self._viewed = sights, *viewing
        if not (exposure and "transients" in self.observation_space.spaces):
            return {"retina": self._view.copy()}
        before = exposure.before and exposure.before[0]
        self._transients = self.retina.transients(before, sights[0], self._point, self.np_random)
        return {"retina": self._view.copy(), "transients": self._transients.copy()}

    def _observe(self) -> Observation:
        seen = self._seen() | self.extra_observations()
        if self.render_mode == "human":
            self.render()
        time = np.array([min(self.time_ms / self.time_limit_ms, 1)], np.float32)
        return seen | {"gaze": self.gaze.copy(), "time": time}

    def _info(self) -> dict[str, Any]:
        info = {"scene": self._scene_name, **self._levels, **self.extra_info()}
        if type(self).answers and self._answers:
            info["answer"] = self._last_answer
        info["outcome"], info["is_success"] = self._outcome, self._is_success
        return info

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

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
from gymnasium import spaces

from ..core import Array, Box, Display, Eye, InputError, Observation, Point, Scanpath, Size, arguments, describe
from ..core.action import Action
from ..core.display import checked_gaze, outline
from ..core.eye import ROUNDING_MS
from ..core.optics import BETA, NOISE, RETINA_SIZE
from .conversions import keep_text_in_conversions
from .declarations import NO_ROLE, STIMULI, Declarations, Settings
from .factors import declared_factors, levels_of
from .scene_names import scene_named
from .with_viewer import WithViewer

if TYPE_CHECKING:
    from ..rendering.frame import Frame
    from ..vision.viewer import Screens

Info = dict[str, Any]
Step = tuple[Observation, float, bool, bool, Info]
Options = Settings | None
"""The options of `reset`."""


class GazeEnv(Declarations, WithViewer, gym.Env[Observation, np.ndarray], ABC):
    """A task whose action is gaze. Write `begin`, `screen` and `look`.

    Action: the next fixation, as (x, y) from -1 to 1, and then one number for each of `answers`. An action of two
    numbers gives no answer.
    Observation: `retina`, the screen through the retina; `gaze`; and `time`, the share of the time limit that is spent.
    Under `eye="human"`, also `transients`.
    Start: gaze at the center, or at `options["start"]`, on a random scene or on `options["scene"]`, a number or a name.
    End: `look` calls `end`, or the time limit ends the episode as a `miss`. Both terminate.
    """

    # What cbenv's other parts share with a task, such as `_viewer`, has an underscore.
    # That leaves plain names such as `steps` and `outcome` free for a user's subclass.

    metadata: dict[str, Any] = {"render_modes": ["rgb_array", "human"], "render_fps": 4}  # noqa: RUF012

    scene_count = 2**32
    """How many scenes there are. A task that makes its scenes leaves it at this."""
    screen_pixel_size = 1
    """The display pixels along each side of one of `screen`'s. A smaller picture is quicker to draw and to see."""
    answers: Sequence[str] = ()
    """Their names. The largest of their numbers above 0 gives that answer, which `look` finds in `self.answer`."""
    factors: Any = MappingProxyType({})
    """The levels of each condition, by name. `begin` gets one of each by that name, balanced over scene numbers."""

    _scrolls = False
    """Whether the display scrolls, so that no still picture can show a scanpath."""
    _counts_looks = False
    """Whether a step is a look and takes no set time, so that a person makes each with a click."""
    _stops_at_the_limit = False
    """Whether the time limit cuts the last look short. A look that begins at the limit is then never made."""
    _reset_options: tuple[str, ...] = ("scene", "start")
    _shared_in_a_batch: tuple[str, ...] = ("retina", "observation_space")
    """The attributes that no episode changes. Each environment of a batch has its own copy of all others."""
    _summed: "Screens" = ()
    """The episode's screens, for a task that sums them itself."""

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
        # Here, so that `import cbenv` needs neither numba nor OpenCV.
        from ..vision.viewer import Retina, ScreenReader, Viewer

        keep_text_in_conversions()
        size = arguments.size("display_size", display_size, low=32)
        self.display = Display(size, arguments.positive("pixels_per_degree", pixels_per_degree))
        self.step_ms = arguments.positive("step_ms", step_ms)
        self.time_limit_ms = arguments.positive("time_limit_ms", time_limit_ms)
        modes = None, *self.metadata["render_modes"]
        self.render_mode = arguments.choice("render_mode", render_mode, modes)
        self.metadata = self.metadata | {"render_fps": 1000 / self.step_ms}

        retina = Retina(retina_size, beta, retina_noise, size, crowding)
        eye = Eye.of(eye)
        if eye:  # The retina is then the same in degrees on any display, but for what the user gave.
            fitted = retina.for_eye(eye, self.display.pixels_per_degree)
            beta = retina.beta if "beta" in self._given else fitted.beta
            noise = retina.noise if "retina_noise" in self._given else fitted.noise
            retina = replace(fitted, beta=beta, noise=noise)
        self._viewer = Viewer(retina, self.display, eye)
        name = type(self).__name__
        pixel_size = arguments.whole(f"{name}.screen_pixel_size", self.screen_pixel_size, 1)
        self._reader = ScreenReader(name, size, pixel_size)

        self._answers = self._checked_answers()
        self.action_space = spaces.Box(-1, 1, (2 + len(self._answers),))
        keys = self._viewer.spaces()
        keys["time"] = spaces.Box(0, 1, (1,))
        # A stored network depends on the keys' order. `Dict` sorts a mapping, and keeps the order of keywords.
        self.observation_space: Any = spaces.Dict(**keys)
        if "transients" in keys:
            self.observation_space = spaces.Dict(keys)
        self.conditions = self._conditions()
        self._outcome: str | None = None  # Empty while an episode runs.
        self._window: Any = None

    @abstractmethod
    def begin(self, scene: int, *levels: Any, **options: Any) -> None:
        """Set up an episode on the scene with this number. Further arguments are factors, or options of `reset`."""

    @abstractmethod
    def screen(self) -> Array:
        """What the display shows now: RGB `uint8`, of the shape (height, width, 3)."""

    @abstractmethod
    def look(self, point: Point) -> float:
        """The reward for a look at this (x, y) on the display. Call `end` if it decides the episode."""

    def end(self, outcome: str, is_success: bool = False) -> None:
        """Make the present step the last. `outcome` is a word for how it ended, such as "found"."""
        if not outcome or not isinstance(outcome, str):
            raise InputError(f"{type(self).__name__} ended with the outcome {outcome!r}; give a word, such as 'found'")
        self._outcome = outcome
        self._is_success = bool(is_success)

    def extra_observations(self) -> Observation:
        """Further keys of the observation, each of which `add_observation` has declared."""
        return {}

    def extra_info(self) -> Info:
        """Further keys of `info`. Give the same keys and types at every step."""
        return {}

    def target_boxes(self) -> Sequence[Box]:
        """Each (left, top, right, bottom) that recordings outline. Agents never see them."""
        return []

    def add_observation(self, name: str, space: spaces.Box) -> None:
        """Declare a further key of the observation. Call it in `__init__`."""
        self.observation_space = spaces.Dict(self.observation_space.spaces | {name: space})

    @property
    def time_ms(self) -> float:
        """When the present step began. The imposed first look begins at 0."""
        return self._viewer.time_ms

    @time_ms.setter
    def time_ms(self, time_ms: float) -> None:
        self._viewer.time_ms = time_ms

    @property
    def scanpath(self) -> Scanpath:
        """The fixations of the episode so far."""
        if self._outcome is None:
            raise gym.error.ResetNeeded("there is no episode yet; call reset")
        return self._viewer.scanpath(self._step_end_ms)

    def reset(self, *, seed: int | None = None, options: Options = None) -> tuple[Observation, dict]:
        try:
            self._begin_episode(seed, options or {})
            return self._observe(), self._info()
        except Exception as error:
            self._outcome = None
            self._blame(error)

    def step(self, action: Array) -> Step:
        if self._outcome != "":
            raise gym.error.ResetNeeded("there is no episode in progress; call reset")
        gaze, choice = self._decoded(action)
        try:
            reward = self._advance(gaze, self.display.to_pixels(gaze), choice)
            return self._observe(), reward, bool(self._outcome), False, self._info()
        except Exception as error:
            self._blame(error)

    def frame(self, moment: int = -1) -> "Frame":
        """What there is to show of the present moment. It must leave the episode as it is."""
        from ..rendering.frame import Frame, retina_panel

        scanpath = self.scanpath  # First, since it refuses a task that was never reset.
        viewer = self._viewer
        panel = retina_panel("Retina", viewer.view, viewer.retina, viewer.point)
        targets = [outline(box) for box in self.target_boxes()]

        levels = []
        for name, level in self._levels.items():
            levels.append(level if isinstance(level, str) else f"{name} {level}")
        title = ", ".join(levels) or type(self).__name__
        status = f"{title}, scene {self._scene_name}     {viewer.time_ms / 1000:.1f} s"
        verdict = (self._outcome or "").replace("_", " ").capitalize()
        if self._last_answer:
            verdict = f"Answered {self._last_answer}. {verdict}"
        return Frame(
            self._shown(),
            scanpath,
            targets,
            [panel],
            status,
            verdict,
        )

    def render(self) -> Any:
        if self.render_mode == "rgb_array":
            return self.draw()
        if self.render_mode == "human":
            from ..rendering.window import Window

            if not self._window:
                self._window = Window(self.metadata["render_fps"] * self.frames_per_step)
            for moment in range(self.frames_per_step):
                self._window.write(self.draw(moment=moment))
        return None

    def close(self) -> None:
        if self._window:
            self._window.close()
            self._window = None

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"_window": None}
        if not self._viewer.eye:  # An eye's transients depend on which screen it saw last.
            state["_summed"] = ()
        return state

    def _checked_answers(self) -> tuple[str, ...]:
        """The declared answers. A task may also use the name `answers` for something that is no list of words."""
        answers = self.answers
        if not isinstance(answers, list | tuple) or not all(isinstance(word, str) for word in answers):
            return ()
        if len(set(answers) - {""}) < len(answers):
            raise InputError(f"{type(self).__name__}.answers has a word twice, or an empty one; give each its own")
        return tuple(answers)

    def _conditions(self) -> Settings:
        """The rules and eye settings: this class's as it has checked them, and a subclass's as they were given."""
        retina = self.retina
        checked = {
            "time_limit_ms": self.time_limit_ms,
            "display_size": self.display.size,
            "pixels_per_degree": self.display.pixels_per_degree,
            "retina_size": retina.size,
            "beta": retina.beta,
            "retina_noise": retina.noise,
            "crowding": retina.crowding,
        }
        conditions = {}
        for name, value in (self.defaults() | self._given).items():
            if self.role_of(name) != STIMULI and name not in NO_ROLE:
                conditions[name] = checked.get(name, value)
        conditions["step_ms"] = self.step_ms

        eye = self._viewer.eye_settings
        if eye:
            conditions["eye"] = eye.as_argument()
        elif conditions.get("eye") is None:
            conditions.pop("eye", None)
        return conditions

    def _begin_episode(self, seed: int | None, options: Settings) -> None:
        """`reset`, less its observation."""
        if self._remade:
            self._take_new_arguments(self._remade)
        if seed is not None:
            super().reset(seed=seed)

        factors = declared_factors(self)
        further = {name: options[name] for name in options if name not in self._reset_options}
        for name in further:
            _, *parameters = inspect.signature(self.begin).parameters
            arguments.choice("an option of reset", name, [*self._reset_options, *factors, *parameters])
        scene = self._scene_number(options.get("scene"))
        self._viewer.begin(self._start_gaze(options.get("start")), self.step_ms)

        self._scene_name = str(scene)
        self._summed = ()
        self._outcome = ""
        self._is_success = False
        self._held_choice = 0
        self._last_answer = ""
        if self._answers:
            self.answer: Any = None
        levels = levels_of(scene, factors)
        self._levels = {name: further.get(name, levels[name]) for name in levels}
        self.begin(scene, **further | self._levels)

    def _take_new_arguments(self, remade: "GazeEnv") -> None:
        if remade.retina == self.retina and remade._viewer.eye_settings == self._viewer.eye_settings:
            remade.retina = self.retina  # A batch makes the views of its own retina together.
        for name in vars(self).keys() & {"_window", *NO_ROLE}:
            setattr(remade, name, getattr(self, name))
        vars(self).update(vars(remade), _remade=None)

    def _scene_number(self, asked: Any) -> int:
        drawn = int(self.np_random.integers(self.scene_count))  # Always, so that later draws are the same.
        if asked is None:
            return drawn
        if isinstance(asked, str):
            asked = scene_named(self, asked)
        return arguments.whole("scene", asked, 0, self.scene_count - 1)

    def _start_gaze(self, start: Any) -> Array:
        if start is None:
            return np.zeros(2, np.float32)
        if np.shape(start) != (2,):
            raise InputError(f"start must be a point (x, y) on the display, not {start!r:.60}")
        return checked_gaze(self.display.to_action(start))

    def _decoded(self, action: Any) -> Action:
        return Action.decoded(action, len(self._answers))

    def _advance(self, gaze: Array, aim: Point, choice: int) -> float:
        """`step`, less its observation. It returns the reward."""
        viewer = self._viewer
        self._choice = choice
        self._begin_step(gaze, aim)
        if self._answers:
            self._take_answer(self._held_choice or choice)

        reward = self.look(viewer.point)
        if type(reward) is not float or not math.isfinite(reward):
            reward = arguments.number(f"the reward from {type(self).__name__}.look", np.asarray(reward).tolist())
        if not self._outcome and viewer.time_ms >= self.time_limit_ms:
            self._run_out_of_time()
        return reward

    def _begin_step(self, gaze: Array, aim: Point) -> None:
        viewer = self._viewer
        viewer.tick(self.step_ms, self.time_limit_ms)
        if viewer.time_ms < self.time_limit_ms or not self._stops_at_the_limit:
            viewer.move(gaze, aim, self.np_random)

    def _take_answer(self, choice: int) -> None:
        """Set `answer`. One that is given during a saccade waits for the landing."""
        eye = self._viewer.eye
        self.answer = None
        self._held_choice = 0
        if eye and eye.is_in_flight:
            self._held_choice = choice
        elif choice:
            self.answer = self._last_answer = self._answers[choice - 1]

    def _run_out_of_time(self) -> None:
        self.end("miss")

    @property
    def _look_began_ms(self) -> float:
        """When the look began within the present step, which is later than its start if a saccade took time."""
        eye = self._viewer.eye
        if eye and eye.has_landed:
            return eye.landed_ms
        return self.time_ms

    @property
    def _step_end_ms(self) -> float:
        if not self._stops_at_the_limit:
            return self.time_ms + self.step_ms
        end_ms = (self._viewer.steps + 1) * self.step_ms
        return end_ms if end_ms < self.time_limit_ms - ROUNDING_MS else self.time_limit_ms

    def _screens(self) -> "Screens":
        """What the retina reads at this step."""
        return self._reader.read([self.screen()])

    def _draws_its_own_screen(self, owner: Any) -> bool:
        """Whether a subclass has replaced the `screen` of `owner`, which then cannot take its quicker way."""
        return getattr(self.screen, "__func__", None) is not owner.screen

    def _seen(self) -> Observation:
        return self._viewer.see(self._screens(), self.np_random)

    def _observe(self) -> Observation:
        seen = self._seen() | self.extra_observations()
        if self.render_mode == "human":
            self.render()
        viewer = self._viewer
        seen["gaze"] = viewer.gaze.copy()
        spent = min(viewer.time_ms / self.time_limit_ms, 1)
        seen["time"] = np.array([spent], np.float32)
        return seen

    def _info(self) -> Info:
        info = {"scene": self._scene_name, **self._levels, **self.extra_info()}
        if self._answers and type(self).answers:
            info["answer"] = self._last_answer
        info["outcome"] = self._outcome
        info["is_success"] = self._is_success
        return info

    def _shown(self) -> Array:
        return self._reader.shown()

    def _still(self) -> Array:
        """The picture that stands for the whole episode."""
        return self.frame().display

    def _screen_at(self, time_ms: float) -> Array:
        """What an onlooker would see at this time."""
        return self._still()

    def _blame(self, error: Exception) -> NoReturn:
        """Raise a fault in a user's task as one line that names the class."""
        if isinstance(error, InputError) or type(self).__module__.startswith("cbenv."):
            raise error
        raise InputError(f"{type(self).__name__} raised {describe(error)}") from error


def gaze_env(env: gym.Env) -> GazeEnv:
    """The task under any wrappers."""
    inner = getattr(env, "unwrapped", env)
    if not isinstance(inner, GazeEnv):
        raise InputError(
            f"{inner!s:.60} is not a cbenv.GazeEnv; subclass that, or give a game cbenv.wrappers.Foveate (--foveate)"
        )
    if "_window" not in vars(inner):
        raise InputError(f"{type(inner).__name__}.__init__ must call super().__init__(**settings)")
    return inner

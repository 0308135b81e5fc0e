"""A retina and a gaze action for any environment that shows pixels."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, Any, cast

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.agent import Observation
from ..core.arguments import Size
from ..core.display import Display, Point
from ..core.errors import InputError
from ..core.eye import Eye, MovingEye, fixations_as_scanpath
from ..core.optics import BETA, NOISE, RETINA_SIZE
from ..core.scanpath import Scanpath
from ..task.gaze_env import GazeEnv, Step
from .chain import game_in, mark_as_wrapped
from .joined_actions import joined
from .pixels import Pixels

if TYPE_CHECKING:
    from ..game_gaze.model import Watcher
    from ..rendering.frame import Frame

_NOISE_STREAM, _USUAL_FPS, _FIXATIONS_DRAWN = 2, 20, 4
_GRID = (7, 7)
ATARI_FPS = 60
"""Its `render_fps` is 30, which is only a pace for videos."""


class Foveate(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """Any environment that shows pixels, seen through the retina, with gaze as a further action.

    Action: `Discrete(n)` becomes `MultiDiscrete([cells, n])`, where gaze is a cell of `grid`, numbered row by row. A
    `Box` gains (x, y) from -1 to 1 as its first two numbers.
    Observation: `retina` (height, width, channels), with a stack's frames as channels, and `gaze`.
    Reward, end and `info`: the game's own.

    `pixels` is "observation", "render", or a key of a `Dict` observation; "auto" takes an image before the rendering.
    `keep` names further keys to pass on. With `gaze_every=n`, only every nth action moves gaze, and the observation's
    `gaze_moves` is 1 before those. `gaze_model` is a file from the `game-gaze` suite, which then does the looking, and
    the action stays the game's own. The screen fills the same angle as our tasks' display at any resolution, and
    `beta` and `retina_noise` are by default theirs in degrees. `step_ms` is by default the game's time for one step,
    with its frame skip. `eye` is as in any task. Over a vector environment, it is `vector.Foveate`.
    """

    frames_per_step = 1

    def __init__(
        self,
        env: gym.Env,
        *,
        grid: Size = _GRID,
        gaze_every: int = 1,
        pixels: str = "auto",
        keep: Sequence[str] = (),
        retina_size: Size = RETINA_SIZE,
        beta: float | None = None,
        retina_noise: Any = None,
        crowding: float = 0.0,
        gaze_model: str | os.PathLike[str] | None = None,
        step_ms: float | None = None,
        eye: Any = None,
    ):
        from ..vision.retina import Retina  # Here, so that `import cbenv` needs neither numba nor OpenCV.

        _check_game(env)
        model_file = None if gaze_model is None else str(arguments.path("gaze_model", gaze_model).absolute())
        noise = NOISE if retina_noise is None else retina_noise
        eyes = Retina(retina_size, BETA if beta is None else beta, noise, crowding=crowding)
        self.conditions: dict[str, Any] = {
            "grid": arguments.size("grid", grid, high=256),
            "gaze_every": arguments.whole("gaze_every", gaze_every, 1),
            "retina_size": eyes.size,
            "beta": beta,
            "retina_noise": None if retina_noise is None else eyes.noise,
            "crowding": eyes.crowding,
            "gaze_model": model_file,
        }
        self._eye_settings, self._eye = Eye.of(eye), cast(MovingEye | None, None)
        self.conditions |= {"eye": self._eye_settings.as_argument()} if self._eye_settings else {}
        gym.utils.RecordConstructorArgs.__init__(self, pixels=pixels, keep=keep, step_ms=step_ms, **self.conditions)
        gym.Wrapper.__init__(self, env)
        self.retina, self._given_retina, self.display = eyes, eyes, Display()
        """Both take the size of the game's screen when that is first seen."""
        self._pixels, self._is_fitted = Pixels(env, pixels), False
        self.step_ms = real_step_ms(env) if step_ms is None else arguments.positive("step_ms", step_ms)
        self._watcher = _watcher(model_file)
        self._joined = None if self._watcher else joined(env.action_space, self.conditions["grid"])
        if self._joined and not self.gaze_grid and self.conditions["grid"] != _GRID:
            raise InputError("grid has no use, since this game's action is continuous, and so gaze is; leave it out")
        self.action_space = self._joined.space if self._joined else env.action_space
        self._every, self._kept = self.conditions["gaze_every"], _kept_spaces(env.observation_space, keep)
        own: dict[str, gym.Space] = {
            "retina": gym.spaces.Box(0, 255, (*eyes.size[::-1], self._pixels.channels), np.uint8),
            "gaze": gym.spaces.Box(-1, 1, (2,), np.float32),
        }
        own |= {"gaze_moves": gym.spaces.Box(0, 1, (1,), np.float32)} if self._every > 1 else {}
        if self._eye_settings and self._eye_settings.transients:
            own["transients"] = gym.spaces.Box(0, 255, eyes.transients_shape, np.uint8)
        self.observation_space = gym.spaces.Dict(self._kept | own)
        mark_as_wrapped(self)
        self.gaze = np.zeros(2, np.float32)
        """The present gaze, as (x, y) from -1 to 1."""
        self.outcome = ""
        """Once the game is over, "ended" or "timed_out"."""
        self._rng, self._fixations = np.random.default_rng(), list[tuple[float, float, float, float]]()
        if self._pixels.size:  # So that wrappers around it know its shape from the start.
            self._fit_to(*self._pixels.size)
            self._is_fitted = False

    @wraps(__init__, assigned=())  # type: ignore[misc]  # So that the class keeps its signature.
    def __new__(cls, env: Any = None, *values: Any, **settings: Any) -> Any:
        if cls is Foveate and isinstance(env, gym.vector.VectorEnv):
            from . import foveate_each

            return foveate_each.Foveate(env, *values, **settings)
        return super().__new__(cls)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, dict]:
        observation, info = self.env.reset(seed=seed, options=options)
        return self._begin(observation, seed), info

    def step(self, action: Any) -> Step:
        gaze, own = self._split(action)
        observation, reward, terminated, truncated, info = self.env.step(own)
        return self._go_on(gaze, observation, reward, terminated, truncated), float(reward), terminated, truncated, info

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        """Gymnasium would keep a new value of an argument as an attribute that nothing reads."""
        if name in (*self.conditions, "eye", "pixels", "keep") and not self.has_wrapper_attr(name):
            raise InputError(f"Foveate's {name} cannot be set; wrap the game again with it")
        return super().set_wrapper_attr(name, value, force=force)

    def _begin(self, observation: Any, seed: int | None = None) -> Observation:
        """`reset`, for a game that has been reset."""
        if seed is not None:  # A stream of its own, so that the game is the same with a retina as without.
            self._rng = np.random.default_rng([seed, _NOISE_STREAM])
        self.gaze, self.outcome, self._fixations, self._steps, self._reward = np.zeros(2, np.float32), "", [], 0, 0.0
        self._eye, self._aim = None, self.gaze
        if self._watcher:
            self._watcher.reset()
        # Scoring takes gaze from the policy through this, since the policy's own wrappers include this one.
        is_imposed = self.env.has_wrapper_attr("imposed_gaze")
        self._imposed_gaze = self.env.get_wrapper_attr("imposed_gaze") if is_imposed else None
        return self._observe(observation)

    def _split(self, action: Any) -> tuple[np.ndarray, Any]:
        """Gaze, and the game's own action."""
        if not self._fixations:
            raise gym.error.ResetNeeded("there is no episode in progress; call reset")
        return self._joined.split(action) if self._joined else (self._aim, action)

    def _go_on(self, gaze: np.ndarray, observation: Any, reward: Any, terminated: bool, truncated: bool) -> Observation:
        """`step`, for a game that has been stepped."""
        self._aim = gaze if self._moves_gaze else self._aim
        self._steps, self._reward = self._steps + 1, self._reward + float(reward)
        self.outcome = "ended" if terminated else "timed_out" if truncated else ""
        return self._observe(observation)

    @property
    def _moves_gaze(self) -> bool:
        """Whether the next action does."""
        return self._steps % self._every == 0

    @property
    def gaze_grid(self) -> Size | None:
        """Of the action's gaze cells, unless it is continuous."""
        return getattr(self._joined, "_grid", None)

    def action_for(self, gaze: np.ndarray, own: Any) -> Any:
        """The action that looks at (x, y) from -1 to 1, and gives the game `own`."""
        return self._joined.join(gaze, own) if self._joined else own

    @property
    def scanpath(self) -> Scanpath:
        """The fixations of the episode so far, in the pixels of the game's screen."""
        return self._scanpath(self._fixations)

    def draw(self, maps: Mapping[str, np.ndarray | None] | None = None, moment: int = -1) -> np.ndarray:
        """The game with the last few fixations, beside the retina and an agent's maps."""
        return self._whole_frame(maps or {}, moment).draw()

    def _whole_frame(self, maps: Mapping[str, np.ndarray | None], moment: int) -> "Frame":
        from ..rendering.frame import Frame, retina_panel

        scanpath, name = self._scanpath(self._fixations[-_FIXATIONS_DRAWN:]), game_id(self)
        panel = retina_panel("Retina", self._pixels.latest(self._view), self.retina, self._fixations[-1][:2])
        status = f"{name}     step {self._steps}     reward {self._reward:.4g}"
        verdict = self.outcome.replace("_", " ").capitalize()
        frame = Frame(self._pixels.latest(self._screen), scanpath, [], [panel], status, verdict)
        if self._eye:
            frame = frame.with_eye(self._eye.aim, self.display.size, self._transients, self.retina)
        return frame.with_maps({**({"Gaze model": self._watcher.map} if self._watcher else {}), **maps})

    def _scanpath(self, fixations: list) -> Scanpath:
        if not fixations:
            raise gym.error.ResetNeeded("there is no episode yet; call reset")
        return fixations_as_scanpath(np.array(fixations), (self._steps + 1) * self.step_ms, self._eye)

    def _observe(self, observation: Any) -> Observation:
        self._screen = screen = self._pixels.read(self.env, observation)
        if not self._is_fitted or screen.shape[1::-1] != self.display.size:
            if screen.max() == 1:
                raise InputError("the game's pixels are only 0 and 1 on a scale to 255, so black; multiply them by 255")
            self._fit_to(screen.shape[1], screen.shape[0])
        has_moved = max(self._steps - 1, 0) % self._every == 0
        if self._watcher:
            self._watcher.see(self._pixels.latest(screen))
            self._aim = self._watcher.gaze() if has_moved else self._aim
        if self._imposed_gaze and has_moved and (imposed := self._imposed_gaze(self)) is not None:
            self._aim = imposed
        seen = self._through_the_eye(self._eye_settings) if self._eye_settings else self._at_once()
        seen = (
            {key: observation[key] for key in self._kept}
            | seen
            | {"retina": self._view.copy(), "gaze": self.gaze.copy()}
        )
        if self._every > 1:
            seen["gaze_moves"] = np.array([self._moves_gaze], np.float32)
        return seen

    def _at_once(self) -> Observation:
        self.gaze, point, now_ms = self._aim, self.display.to_pixels(self._aim), self._steps * self.step_ms
        if not self._fixations or point != self._fixations[-1][:2]:
            self._fixations.append((*point, now_ms, now_ms))
        self._view = self.retina.view_channels(self._screen, point, self._rng)
        return {}

    def _through_the_eye(self, settings: Eye) -> Observation:
        from ..vision.summed_image import SummedImage

        aim, shown = self.display.to_pixels(self._aim), self._pixels.latest(self._screen)
        if (eye := self._eye) is None:
            eye = self._eye = MovingEye(settings, self.display, aim, self.step_ms)
            self._fixations, self._shown = [(*aim, 0.0, 0.0)], (np.empty(0), None)
        eye.move(aim, self._steps * self.step_ms, self._rng)
        if eye.has_landed:
            self._fixations.append((*eye.point, eye.landed_ms, eye.left_ms))
        if not np.array_equal(shown, self._shown[0]):
            self._shown = shown.copy(), SummedImage.of(np.ascontiguousarray(shown))  # type: ignore[assignment]
        self.gaze, exposure = self.display.to_action(eye.point), eye.expose(self._shown[1], 1, self._rng)
        self._view, self._transients = self.retina.view_channels(self._screen, eye.point, self._rng, exposure), None
        if not settings.transients:
            return {}
        self._transients = self.retina.transients(exposure.before, self._shown[1], eye.point, self._rng)  # type: ignore[arg-type]
        return {"transients": self._transients.copy()}

    def _fit_to(self, width: int, height: int) -> None:
        self.display = Display((width, height), Display.pixels_per_degree * width / Display.size[0])
        given = replace(self._given_retina, display_size=(width, height))
        self.retina = given.for_eye(self._eye_settings or Eye(crowding=0), self.display.pixels_per_degree)
        beta = min(BETA * Display.size[0] / width, 100) if self.conditions["beta"] is None else given.beta
        self.retina = replace(self.retina, beta=beta)
        # Under an eye, the usual noise is scaled even where it is given, as saved policies give it.
        if self.conditions["retina_noise"] is not None and not self._eye_settings:
            self.retina = replace(self.retina, noise=given.noise)
        self._is_fitted = True

    @property
    def _point(self) -> Point:
        return self._fixations[-1][:2]

    def _sights(self) -> object:
        """As a task's. A game's screen is taken to be new at every step."""
        return object()


def foveate_in(env: Any) -> Foveate | None:
    """The one among an environment's wrappers, if there is one."""
    return game_in(env)


def game_id(env: gym.Env) -> str:
    return env.unwrapped.spec.id if env.unwrapped.spec else type(env.unwrapped).__name__


def real_step_ms(env: gym.Env) -> float:
    """With the frame skips of Atari's emulator, and of Gymnasium's and Stable-Baselines3's wrappers."""
    fps = ATARI_FPS if hasattr(env.unwrapped, "ale") else env.metadata.get("render_fps") or _USUAL_FPS
    skip = getattr(env.unwrapped, "_frameskip", 1)
    frames = float(np.mean(range(*skip)) if isinstance(skip, tuple) else skip)  # Atari never draws a range's end.
    while isinstance(env, gym.Wrapper):
        frames *= math.prod(vars(env).get(name, 1) for name in ("frame_skip", "_skip", "num_repeats"))
        env = env.env
    return 1000 / fps * frames


def _check_game(env: Any) -> None:
    if not isinstance(env, gym.Env):
        raise InputError(f"Foveate wraps a Gymnasium environment, not {env!s:.60}; wrap each game, and then batch them")
    if isinstance(env.unwrapped, GazeEnv) or foveate_in(env):
        raise InputError(f"{game_id(env)} has a retina and a gaze action already; leave out Foveate")


def _kept_spaces(space: gym.Space, keep: Sequence[str]) -> dict[str, gym.Space]:
    parts, keys = space.spaces if isinstance(space, gym.spaces.Dict) else {}, [keep] if isinstance(keep, str) else keep
    if keys and not parts:
        raise InputError(f"keep names keys of a Dict observation, but this one is {space!s:.60}; leave it out")
    free = [key for key in parts if key not in ("retina", "gaze", "gaze_moves", "transients")]
    return {key: parts[arguments.choice("a key to keep", key, free)] for key in keys}


def _watcher(file: str | None) -> "Watcher | None":
    if file is None:
        return None
    from ..game_gaze.model import GameGazeModel, Watcher

    return Watcher(GameGazeModel.load(arguments.path("gaze_model", file)))

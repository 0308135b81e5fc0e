"""A retina and a gaze action for any environment that shows pixels, single or vector."""

from collections.abc import Sequence
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box, Dict, Space
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space, concatenate, create_empty_array, iterate

from ..core import Array, Display, Eye, InputError, Observation, PathLike, Scanpath, Size, arguments
from ..core.optics import BETA, NOISE, RETINA_SIZE
from ..task.gaze_env import GazeEnv, Options, Step
from ..task.with_viewer import WithViewer
from .chain import game_in, mark_as_wrapped
from .game_settings import autoreset_mode_of, batch_step_ms, real_step_ms, without_preprocessing
from .gaze_wrapper import GazeWrapper
from .joined_actions import joined
from .pixels import Pixels

if TYPE_CHECKING:
    from ..rendering.frame import Frame

_NOISE_STREAM = 2
_FIXATIONS_DRAWN = 4
_GRID = (7, 7)


class Foveate(WithViewer, GazeWrapper):
    """Any environment that shows pixels, seen through the retina, with gaze as a further action.

    Action: `Discrete(n)` becomes `MultiDiscrete([cells, n])`, where gaze is a cell of `grid`, numbered row by row. The
    cell also comes first before a `MultiDiscrete` or a `MultiBinary`. A `Box` gains (x, y) from -1 to 1 as its first
    two numbers.
    Observation: `retina` (height, width, channels), with a stack's frames as channels, and `gaze`.
    Reward, end and `info`: the game's own.

    `pixels` is "observation", "render", or a key of a `Dict` observation; "auto" takes an image before the rendering.
    Pixels may be bytes, or floats up to 1 or 255, with their channels first or last. An array under 32 pixels a side
    may hold symbols, as Minigrid's does, so "auto" prefers a rendering to it. `keep` names further keys to pass on.

    With `gaze_every=n`, only every nth action moves gaze, and the observation's `gaze_moves` is 1 before those.
    `gaze_model` is a file from the `game-gaze` suite, which then does the looking, and the action stays the game's own.

    The screen fills the same angle as our tasks' display at any resolution, and `beta` and `retina_noise` are by
    default theirs in degrees. `step_ms` is by default the game's time for one step: from `render_fps`, or Atari's
    60 Hz, with any frame skip. `eye` is as in any task, but under one a `retina_noise` of (4, 0.2) is scaled to the
    screen even if you give it.

    Over a vector environment, it is `vector.Foveate`.
    """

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
        gaze_model: PathLike | None = None,
        step_ms: float | None = None,
        eye: Any = None,
    ):
        from ..vision.viewer import Retina, Viewer  # Here, so that `import cbenv` needs neither numba nor OpenCV.

        _check_game(env)
        grid = arguments.size("grid", grid, high=256)
        self._gaze_every = arguments.whole("gaze_every", gaze_every, 1)
        if gaze_model is not None:
            gaze_model = str(arguments.path("gaze_model", gaze_model).absolute())
        noise = NOISE if retina_noise is None else retina_noise
        retina = Retina(retina_size, BETA if beta is None else beta, noise, crowding=crowding)
        eye = Eye.of(eye)

        self.conditions: dict[str, Any] = {
            "grid": grid,
            "gaze_every": self._gaze_every,
            "retina_size": retina.size,
            "beta": beta,
            "retina_noise": None if retina_noise is None else retina.noise,
            "crowding": retina.crowding,
            "gaze_model": gaze_model,
        }
        if eye:
            self.conditions["eye"] = eye.as_argument()
        super().__init__(
            env,
            pixels=pixels,
            keep=keep,
            step_ms=step_ms,
            **self.conditions,
        )

        self.step_ms = real_step_ms(env) if step_ms is None else arguments.positive("step_ms", step_ms)
        self.outcome = ""
        """Once the game is over, "ended" or "timed_out"."""
        self._pixels = Pixels(env, pixels)
        self._screen: Any = None
        self._rng = np.random.default_rng()
        self._given_retina = retina
        self._viewer = Viewer(retina, Display(), eye)
        if self._pixels.size:  # So that wrappers around it know its shape from the start.
            self._fit_to(self._pixels.size)

        self._gaze_model = None
        self._joined = None
        if gaze_model:
            from ..game_gaze.model import GameGazeModel, Watcher

            self._gaze_model = Watcher(GameGazeModel.load(Path(gaze_model)))
        else:
            self._joined = joined(env.action_space, grid)
            self.action_space = self._joined.space
            if not self.gaze_grid and grid != _GRID:
                raise InputError(
                    "grid has no use, since this game's action is continuous, and so gaze is; leave it out"
                )

        self._kept = _kept_spaces(env.observation_space, keep)
        spaces = self._kept | self._viewer.spaces(self._pixels.channels)
        if self._gaze_every > 1:
            spaces["gaze_moves"] = Box(0, 1, (1,))
        self.observation_space = Dict(spaces)
        mark_as_wrapped(self)

    @wraps(__init__, assigned=())  # type: ignore[misc]  # So that the class keeps its signature.
    def __new__(cls, env: Any = None, *values: Any, **settings: Any) -> Any:
        if cls is Foveate and isinstance(env, VectorEnv):
            return VectorFoveate(env, *values, **settings)
        return super().__new__(cls)

    def reset(self, **kwargs: Any) -> tuple[Observation, dict]:
        observation, info = self.env.reset(**kwargs)
        return self._after_reset(observation, kwargs.get("seed")), info

    def step(self, action: Any) -> Step:
        gaze, game_action = self._split(action)
        observation, reward, terminated, truncated, info = self.env.step(game_action)
        seen = self._after_step(gaze, observation, reward, terminated, truncated)
        return seen, float(reward), terminated, truncated, info

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        """Refuse a new value of an argument, which Gymnasium would keep as an attribute that nothing reads."""
        is_argument = name in (*self.conditions, "eye", "pixels", "keep")
        if is_argument and not self.has_wrapper_attr(name):
            raise InputError(f"Foveate's {name} cannot be set; wrap the game again with it")
        return super().set_wrapper_attr(name, value, force=force)

    @property
    def display(self) -> Display:
        """The game's screen. A rendering's size is known only after the first reset."""
        return self._viewer.display

    @property
    def gaze_grid(self) -> Size | None:
        """The columns and rows of the action's gaze cells, or None if gaze is continuous."""
        return getattr(self._joined, "grid", None)

    @property
    def scanpath(self) -> Scanpath:
        """The fixations of the episode so far, in the pixels of the game's screen."""
        return self._scanpath()

    def action_for(self, gaze: Array, game_action: Any) -> Any:
        """The action that looks at (x, y) from -1 to 1, and gives the game `game_action`."""
        return self._joined.join(gaze, game_action) if self._joined else game_action

    def frame(self, moment: int = -1) -> "Frame":
        """The game with its last few fixations, and the retina."""
        from ..rendering.frame import Frame, retina_panel

        scanpath = self._scanpath(_FIXATIONS_DRAWN)
        viewer = self._viewer
        view = self._pixels.latest(viewer.view)
        panel = retina_panel("Retina", view, viewer.retina, viewer.point)
        status = f"{game_id(self)}     step {viewer.steps}     reward {self._reward:.4g}"
        verdict = self.outcome.replace("_", " ").capitalize()
        frame = Frame(
            self._latest(),
            scanpath,
            [],
            [panel],
            status,
            verdict,
        )
        if self._gaze_model:
            return frame.with_maps({"Gaze model": self._gaze_model.map})
        return frame

    def _scanpath(self, last: int = 0) -> Scanpath:
        if self._screen is None:
            raise gym.error.ResetNeeded("there is no episode yet; call reset")
        return self._viewer.scanpath((self._viewer.steps + 1) * self.step_ms, last)

    @property
    def _moves_gaze(self) -> bool:
        """Whether the next action moves gaze."""
        return self._viewer.steps % self._gaze_every == 0

    def _split(self, action: Any) -> tuple[Array, Any]:
        """Split an action into gaze and the game's action."""
        if self._screen is None:
            raise gym.error.ResetNeeded("there is no episode in progress; call reset")
        return self._joined.split(action) if self._joined else (self._aim, action)

    def _after_reset(self, observation: Any, seed: int | None = None) -> Observation:
        if seed is not None:  # A stream of its own, so that the game is the same with a retina as without.
            self._rng = np.random.default_rng([seed, _NOISE_STREAM])
        self.outcome = ""
        self._reward = 0.0
        if self._gaze_model:
            self._gaze_model.reset()
        # `ForcedGaze` lies beneath, since a policy's own wrappers may include this one.
        self._imposed_gaze = None
        if self.env.has_wrapper_attr("imposed_gaze"):
            self._imposed_gaze = self.env.get_wrapper_attr("imposed_gaze")

        self._read_screen(observation)
        self._aim = self._next_aim(np.zeros(2, np.float32))
        self._viewer.begin(self._aim, self.step_ms)
        return self._observe(observation)

    def _after_step(
        self,
        gaze: Array,
        observation: Any,
        reward: Any,
        ended: bool,
        timed_out: bool,
    ) -> Observation:
        self._reward += float(reward)
        self.outcome = "timed_out" if timed_out else ""
        if ended:
            self.outcome = "ended"

        self._read_screen(observation)
        moves_gaze = self._moves_gaze
        viewer = self._viewer
        viewer.tick(self.step_ms)
        if moves_gaze:
            self._aim = self._next_aim(gaze)
        point = viewer.display.to_pixels(self._aim)
        viewer.move(self._aim, point, self._rng)
        return self._observe(observation)

    def _read_screen(self, observation: Any) -> None:
        screen = self._pixels.read(self.env, observation)
        size = screen.shape[1], screen.shape[0]
        if self._screen is None or size != self.display.size:
            if screen.max() == 1:
                raise InputError("the game's pixels are only 0 and 1 on a scale to 255, so black; multiply them by 255")
            self._fit_to(size)
        self._screen = screen
        if self._gaze_model:
            self._gaze_model.see(self._latest())

    def _latest(self) -> Array:
        """The screen's last frame, in RGB."""
        return self._pixels.latest(self._screen)

    def _next_aim(self, gaze: Array) -> Array:
        """The action's gaze, unless a model does the looking or gaze is imposed."""
        if self._gaze_model:
            gaze = self._gaze_model.gaze()
        return self._imposed_gaze(self) if self._imposed_gaze else gaze

    def _observe(self, observation: Any) -> Observation:
        viewer = self._viewer
        screens = self._reader.read([self._latest()]) if viewer.eye else ()
        seen = {key: observation[key] for key in self._kept}
        seen |= viewer.see(screens, self._rng, self._screen)
        seen["gaze"] = viewer.gaze.copy()
        if self._gaze_every > 1:
            seen["gaze_moves"] = np.array([self._moves_gaze], np.float32)
        return seen

    def _screens(self) -> object:
        """What tells one screen from another, as in a task. A game's is taken to be new at every step."""
        return object()

    def _fit_to(self, size: Size) -> None:
        """Let a screen of this size fill the same angle as our tasks' display."""
        from ..vision.viewer import ScreenReader

        viewer = self._viewer
        width = size[0]
        usual_width = Display.size[0]
        degree_px = Display.pixels_per_degree * width / usual_width
        viewer.display = Display(size, degree_px)
        self._reader = ScreenReader("the game", size)

        given = replace(self._given_retina, display_size=size)
        eye = viewer.eye_settings or Eye(crowding=0)
        fitted = given.for_eye(eye, degree_px)
        beta = given.beta
        if self.conditions["beta"] is None:
            beta = min(BETA * usual_width / width, 100)
        # Under an eye, the usual noise is scaled even where it is given, as saved policies give it.
        keeps_noise = self.conditions["retina_noise"] is not None and not viewer.eye_settings
        noise = given.noise if keeps_noise else fitted.noise
        viewer.retina = replace(fitted, beta=beta, noise=noise)


class VectorFoveate(VectorWrapper):
    """Any vector environment whose observations have pixels, such as ALE's own, with a retina for each game.

    It takes the arguments of the plain `Foveate`, and gives what that would on each game. So ALE's own vector
    environment is made again, without any preprocessing that was not asked for by name. By default that one shrinks,
    greys and stacks frames, and clips rewards.
    """

    def __init__(self, env: VectorEnv, **settings: Any):
        if not isinstance(env, VectorEnv) or getattr(env, "batch_size", env.num_envs) != env.num_envs:
            raise InputError(f"vector.Foveate needs a vector environment that steps all its games, not {env!s:.60}")
        if {"retina", "gaze"} <= getattr(env.single_observation_space, "spaces", {}).keys():
            raise InputError("these environments have a retina and a gaze action already; leave out Foveate")
        if settings.get("pixels") == "render":
            raise InputError("vector.Foveate reads only observations; for a rendering, wrap each game and then batch")
        if hasattr(env.unwrapped, "ale"):
            env = without_preprocessing(env)
        super().__init__(env)

        if settings.get("step_ms") is None:
            settings["step_ms"] = batch_step_ms(env.unwrapped)
        if settings["step_ms"] is None and settings.get("eye") is not None:
            raise InputError("an eye needs the length of a step, which these environments do not tell; give step_ms")
        count = self.num_envs
        self.envs = [Foveate(_OneGame(env), **settings) for _ in range(count)]
        self.is_over = np.zeros(count, bool)
        self._seen: list[Any] = [None] * count

        self.autoreset_mode = autoreset_mode_of(env)
        self.metadata = env.metadata | {"autoreset_mode": self.autoreset_mode}
        self.single_observation_space = self.envs[0].observation_space
        self.single_action_space = self.envs[0].action_space
        self.observation_space = batch_space(self.single_observation_space, count)
        self.action_space = batch_space(self.single_action_space, count)

    def reset(self, *, seed: Any = None, options: Options = None) -> Any:
        count = self.num_envs
        is_new = reset_mask(options, count)
        observations, info = self.env.reset(seed=seed, options=options)
        self.is_over = self.is_over & ~is_new

        seeds = range(seed, seed + count) if isinstance(seed, int) else seed
        if seeds is None or len(seeds) != count:
            seeds = [None] * count
        for index, shown in enumerate(iterate(self.env.observation_space, observations)):
            if is_new[index]:
                self._seen[index] = self.envs[index]._after_reset(shown, seeds[index])
        return stacked(self.single_observation_space, self._seen), info

    def step(self, actions: Any) -> Any:
        if len(actions) != self.num_envs:
            raise ValueError(f"give an action for each of the {self.num_envs} games, not {len(actions)}")
        gazes, game_actions = zip(*map(Foveate._split, self.envs, actions), strict=True)
        batch = stacked(self.env.single_action_space, game_actions)
        observations, rewards, terminated, truncated, info = self.env.step(batch)

        has_ended = terminated | truncated
        begins_at_once = self.autoreset_mode is AutoresetMode.SAME_STEP
        finals = np.full(self.num_envs, None)
        for index, shown in enumerate(iterate(self.env.observation_space, observations)):
            game = self.envs[index]
            result = rewards[index], terminated[index], truncated[index]
            is_new = self.is_over[index]
            if begins_at_once and has_ended[index]:
                finals[index] = game._after_step(gazes[index], info["final_obs"][index], *result)
                is_new = True
            if is_new:
                self._seen[index] = game._after_reset(shown)
            else:
                self._seen[index] = game._after_step(gazes[index], shown, *result)

        if not begins_at_once:
            self.is_over = has_ended
        elif has_ended.any():
            info = info | {"final_obs": finals, "_final_obs": has_ended}
        return stacked(self.single_observation_space, self._seen), rewards, terminated, truncated, info


class _OneGame(gym.Env):
    """Stands for one game of a vector environment, as far as its spaces go."""

    def __init__(self, envs: VectorEnv):
        self.observation_space = envs.single_observation_space
        self.action_space = envs.single_action_space
        self.metadata = {"render_fps": envs.metadata.get("render_fps")}
        self.spec = envs.unwrapped.spec


def reset_mask(options: Options, count: int) -> Array:
    """Which of a batch's environments a reset is for. Read it first, since a vector environment may take it out."""
    if options and "reset_mask" in options:
        return np.array(options["reset_mask"])
    return np.ones(count, bool)


def foveate_in(env: Any) -> Foveate | None:
    """The `Foveate` among an environment's wrappers, if there is one."""
    return game_in(env)


def game_id(env: gym.Env) -> str:
    """The game's Gymnasium id, or else the name of its class."""
    game = env.unwrapped
    return game.spec.id if game.spec else type(game).__name__


def _check_game(env: Any) -> None:
    if not isinstance(env, gym.Env):
        raise InputError(f"Foveate wraps a Gymnasium environment, not {env!s:.60}; wrap each game, and then batch them")
    if isinstance(env.unwrapped, GazeEnv) or game_in(env):
        raise InputError(f"{game_id(env)} has a retina and a gaze action already; leave out Foveate")


def _kept_spaces(space: Space, keep: Sequence[str]) -> dict[str, Space]:
    if not keep:
        return {}
    if not isinstance(space, Dict):
        raise InputError(f"keep names keys of a Dict observation, but this one is {space!s:.60}; leave it out")
    keys = [keep] if isinstance(keep, str) else keep
    free = [key for key in space if key not in ("retina", "gaze", "gaze_moves", "transients")]
    return {key: space[arguments.choice("a key to keep", key, free)] for key in keys}


def stacked(space: Space, each: Any) -> Any:
    """Make a batch of one value of the space from each environment."""
    empty: Any = create_empty_array(space, len(each))
    return concatenate(space, each, empty)

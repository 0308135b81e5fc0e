"""The two platformer environments. In one the agent only looks; in the other it plays too."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from .. import arguments
from ..agent import CONTROL_GRID, Observation
from ..arguments import Size
from ..display import Display, checked_gaze
from ..gaze_env import GazeEnv, Step
from ..human.scanpath import Scanpath
from ..splits import SPLITS
from ..vision.retina import Retina
from .catalog import generated_level, load_level
from .game import DAMAGE_POINTS, Game, Moment
from .physics import BUTTONS, TICKS_A_SECOND, VARIANTS, VIEW
from .pilot import Pilot
from .screen import draw_screen, summed_screen
from .state import observe_state, state_spaces

if TYPE_CHECKING:
    from ..rendering.frame import Frame

PIXELS_PER_DEGREE = 9.0
BETA = Retina.beta * Display.size[0] / VIEW[0]
"""The flicker task's retina, on a screen that fills about the same angle."""

_MOTION_TICKS = 2
_ONE_HOT = np.eye(len(BUTTONS), dtype=np.float32)


class PlatformerTask(GazeEnv):
    def __init__(
        self,
        ticks_per_step: int,
        *,
        level: Any = None,
        split: str = "train",
        variant: str = "normal",
        observation: str = "retina",
        time_limit_ms: float = 90_000,
        retina_size: Size = Retina.size,
        beta: float = BETA,
        retina_noise: Any = Retina.noise,
        render_mode: str | None = None,
    ):
        self.frames_per_step = arguments.whole("ticks_per_step", ticks_per_step, 1, 8)
        self.variant = arguments.choice("variant", variant, VARIANTS)
        self.observation = arguments.choice("observation", observation, ["retina", "screen", "state"])
        self.split = arguments.choice("split", split, SPLITS)
        self.time_limit_ms = arguments.positive("time_limit_ms", time_limit_ms)
        self.level = None if level is None else load_level(level)
        if self.level:
            self.level.check(variant)
        retina = Retina(retina_size, beta, retina_noise, VIEW)
        step_ms = 1000 * self.frames_per_step / TICKS_A_SECOND
        super().__init__(Display(VIEW, PIXELS_PER_DEGREE), retina, 3, step_ms, render_mode)
        if observation != "retina":
            screen = {"screen": gym.spaces.Box(0, 255, (*VIEW[::-1], 3), np.uint8)}
            kept = {key: self.observation_space[key] for key in ("gaze", "time")}
            self.observation_space = gym.spaces.Dict(kept | (screen if observation == "screen" else state_spaces()))
        self.conditions = {
            "variant": variant,
            "observation": observation,
            "step_ms": step_ms,
            "time_limit_ms": self.time_limit_ms,
            "retina_size": retina.size,
            "beta": retina.beta,
            "retina_noise": retina.noise,
        }
        self._game: Game | None = None

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, dict]:
        """Without a `level`, `options={"scene": n}` picks a generated level by its number."""
        super().reset(seed=seed)
        level = self.level or generated_level(self._scene_number(options, 2**32), self.split)
        self._game = Game(level, self.variant)
        self.gaze = np.zeros(2, np.float32)
        self._fixations: list[tuple[float, float, float]] = []
        self._start()
        return self._observe(), self._info()

    def step(self, action: np.ndarray) -> Step:
        game = self.game
        if game.finished or self._time_ms >= self.time_limit_ms:
            raise gym.error.ResetNeeded("the game is over; call reset")
        self.gaze, score = self._gaze_of(action), game.score
        point = self.display.to_pixels(self.gaze)
        if not self._fixations or self._fixations[-1][:2] != point:
            self._fixations.append((*point, self._time_ms))
        self._play(action)
        timed_out = not game.finished and self._time_ms >= self.time_limit_ms
        return self._observe(), (game.score - score) / DAMAGE_POINTS, game.finished, timed_out, self._info()

    @property
    def game(self) -> Game:
        """The game itself, for analysis. An agent must not read it."""
        if self._game is None:
            raise gym.error.ResetNeeded("there is no game yet; call reset")
        return self._game

    @property
    def scanpath(self) -> Scanpath:
        """In the screen's pixels. There is no imposed first fixation, since the game waits for the first action."""
        fixations = np.array(self._fixations).reshape(-1, 3)
        return Scanpath(fixations[:, :2], fixations[:, 2], np.diff(fixations[:, 2], append=self._time_ms))

    def frame(self, moment: int = -1) -> "Frame":
        from .drawing import game_frame

        moments = self.game.moments[1:] or self.game.moments
        shown = moments[min(moment, len(moments) - 1)]
        verdict = {"finished": "Finished", "timed_out": "Out of time"}.get(self._info().get("outcome", ""), "")
        gazes = np.array([fixation[:2] for fixation in self._fixations[-4:]] or [self.display.to_pixels(self.gaze)])
        return game_frame(self.game, shown, gazes, self.retina, self._known(), verdict * (shown is moments[-1]))

    @abstractmethod
    def _start(self) -> None:
        """Begin an episode."""

    @abstractmethod
    def _gaze_of(self, action: Any) -> np.ndarray:
        """Check an action, and give its gaze."""

    @abstractmethod
    def _play(self, action: Any) -> None:
        """Play one step's ticks."""

    @abstractmethod
    def _own_observations(self) -> Observation: ...

    def _known(self) -> np.ndarray | None:
        """For each object, the tick until which a pilot knows of it."""
        return None

    @property
    def _time_ms(self) -> float:
        return 1000 * self.game.tick / TICKS_A_SECOND

    def _view(self, moment: Moment) -> np.ndarray:
        return self.retina.view(summed_screen(self.game, moment), self.display.to_pixels(self.gaze), self.np_random)

    def _observe(self) -> Observation:
        now = self.game.moments[-1]
        if self.observation == "state":
            seen = observe_state(self.game)
        else:
            seen = {self.observation: self._view(now) if self.observation == "retina" else draw_screen(self.game, now)}
        return self._observation(seen | self._own_observations(), min(self._time_ms / self.time_limit_ms, 1))

    def _info(self) -> dict[str, Any]:
        game = self.game
        info: dict[str, Any] = {"scene": game.level.name, "time_ms": self._time_ms}
        info |= {"score": game.score, "damage": game.damage, "x": game.player.x}
        if game.finished or self._time_ms >= self.time_limit_ms:
            info |= {"outcome": "finished" if game.finished else "timed_out", "is_success": game.finished}
        return info


class PlatformerEnv(PlatformerTask):
    """`cbenv/Platformer-v0`: the agent only looks, and a pilot plays on what gaze has revealed.

    Action: the point of gaze on the screen for the next 250 ms, as (x, y) from -1 to 1.
    Observation: `retina` (height, width, 3), the screen now; `earlier_retina`, the same two ticks before, which shows
    motion; `gaze`; and `time`, from 0 to 1.
    Reward: the change in score over 3000, so -1 for a hit and -1/30 for each second.
    Start: at the level's start, with only the terrain known.
    End: the player reaches the flag. The time limit truncates.
    Arguments: see docs/platformer.md.
    """

    def __init__(self, *, pilot: str = "gaze", **settings: Any):
        super().__init__(TICKS_A_SECOND // 4, **settings)
        self.conditions["pilot"] = arguments.choice("pilot", pilot, ["gaze", "omniscient"])
        if self.observation == "retina":
            spaces = self.observation_space.spaces
            self.observation_space = gym.spaces.Dict({**spaces, "earlier_retina": spaces["retina"]})

    def _start(self) -> None:
        self._pilot = Pilot(self.game, self.conditions["pilot"] == "omniscient", int(self.np_random.integers(2**62)))

    def _gaze_of(self, action: Any) -> np.ndarray:
        return checked_gaze(action)

    def _play(self, action: Any) -> None:
        self._pilot.look_at(self.display.to_pixels(self.gaze))
        self._pilot.play(self.frames_per_step)

    def _own_observations(self) -> Observation:
        if self.observation != "retina":
            return {}
        return {"earlier_retina": self._view(self.game.moments[-_MOTION_TICKS - 1 :][0])}

    def _known(self) -> np.ndarray:
        return self._pilot.known_until


class PlatformerControlEnv(PlatformerTask):
    """`cbenv/PlatformerControl-v0`: the agent looks and works the buttons.

    Action: (gaze column of 20, gaze row of 15, buttons), held for `ticks_per_step`. The buttons are 0 none, 1 left,
    2 right, 3 jump, 4 jump left and 5 jump right.
    Observation: `retina` (height, width, 3); `gaze`; `time`, from 0 to 1; and `buttons`, the last ones, one-hot.
    Reward, start and end: as in `Platformer-v0`.
    Arguments: see docs/platformer.md.
    """

    def __init__(self, *, ticks_per_step: int = 3, **settings: Any):
        super().__init__(ticks_per_step, **settings)
        self.conditions["ticks_per_step"] = self.frames_per_step
        self.action_space = gym.spaces.MultiDiscrete([*CONTROL_GRID, len(BUTTONS)])
        buttons = gym.spaces.Box(0, 1, (len(BUTTONS),), np.float32)
        self.observation_space = gym.spaces.Dict({**self.observation_space.spaces, "buttons": buttons})

    def _start(self) -> None:
        pass

    def _gaze_of(self, action: Any) -> np.ndarray:
        values, limits = np.asarray(action), [*CONTROL_GRID, len(BUTTONS)]
        numbers = values.tolist() if values.shape == (3,) and values.dtype.kind in "iu" else [-1] * 3
        if not all(0 <= number < limit for number, limit in zip(numbers, limits, strict=True)):
            raise ValueError(f"the action is three whole numbers from 0 to below {limits}, not {action!r:.80}")
        return np.array([(2 * numbers[axis] + 1) / limits[axis] - 1 for axis in range(2)], np.float32)

    def _play(self, action: Any) -> None:
        self.game.advance(np.full(self.frames_per_step, action[2], np.uint8))

    def _own_observations(self) -> Observation:
        return {"buttons": _ONE_HOT[self.game.moments[-1].button].copy()}

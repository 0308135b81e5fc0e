"""The two platformer environments. In one the agent only looks; in the other it plays too."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.action import Action
from ..core.agent import CONTROL_GRID, Observation
from ..core.arguments import Size
from ..core.display import Display, Point
from ..core.errors import InputError
from ..core.eye import Exposure
from ..core.splits import SPLITS
from ..task.gaze_env import GazeEnv
from ..vision.retina import Retina
from ..vision.summed_image import SummedImage
from .catalog import generated_level, load_level
from .game import DAMAGE_POINTS, MOST_TICKS, Game
from .physics import BUTTONS, TICKS_A_SECOND, VARIANTS, VIEW
from .pilot import Pilot
from .screen import draw_screen, view_of
from .state import observe_state, state_spaces

if TYPE_CHECKING:
    from ..rendering.frame import Frame

PIXELS_PER_DEGREE = 9.0
BETA = Retina.beta * Display.size[0] / VIEW[0]
"""The flicker task's retina, on a screen that fills about the same angle."""

REWARD_A_PIXEL = 0.01

_MOTION_TICKS = 2
_ONE_HOT = np.eye(len(BUTTONS), dtype=np.float32)


class PlatformerTask(GazeEnv):
    rule_arguments = ("variant", "pilot")
    eye_arguments = ("observation", "observe_variant", "ticks_per_step")
    stimulus_arguments = ("level", "split")
    named_rules = {}  # noqa: RUF012

    _reset_options, _scrolls = ("scene",), True
    _shared_in_a_batch = (*GazeEnv._shared_in_a_batch, "level")

    def __init__(
        self,
        ticks_per_step: int,
        *,
        level: Any = None,
        split: str = "train",
        variant: str = "normal",
        observation: str = "retina",
        observe_variant: bool = False,
        time_limit_ms: float = 90_000,
        retina_size: Size = Retina.size,
        beta: float = BETA,
        retina_noise: Any = Retina.noise,
        crowding: float = 0.0,
        render_mode: str | None = None,
        id_version: int = 1,
        eye: Any = None,
    ):
        self.frames_per_step = arguments.whole("ticks_per_step", ticks_per_step, 1, MOST_TICKS)
        self.variant = arguments.choice("variant", variant, [*VARIANTS, "all"])
        self._variants = list(VARIANTS) if variant == "all" else [variant]
        self.observe_variant = arguments.choice("observe_variant", observe_variant, [False, True])
        self.observation = arguments.choice("observation", observation, ["retina", "screen", "state"])
        self.split = arguments.choice("split", split, SPLITS)
        if level is not None and split != "train":
            raise InputError("only generated levels have a split; leave out either split or level")
        self.level = None if level is None else load_level(level)
        for name in self._variants if self.level else ():
            self.level.check(name)  # type: ignore[union-attr]
        super().__init__(
            step_ms=1000 * self.frames_per_step / TICKS_A_SECOND,
            time_limit_ms=time_limit_ms,
            display_size=VIEW,
            pixels_per_degree=PIXELS_PER_DEGREE,
            retina_size=retina_size,
            beta=beta,
            retina_noise=retina_noise,
            crowding=crowding,
            render_mode=render_mode,
            id_version=id_version,
            eye=eye,
        )
        self.scene_count = 1 if self.level else self.scene_count
        if observation != "retina":
            screen = {"screen": gym.spaces.Box(0, 255, (*VIEW[::-1], 3), np.uint8)}
            kept = {key: self.observation_space[key] for key in ("gaze", "time")}
            self.observation_space = gym.spaces.Dict(kept | (screen if observation == "screen" else state_spaces()))
        if self.observe_variant:
            self.add_observation("variant", gym.spaces.Box(0, 1, (len(VARIANTS),), np.float32))
        self._game: Game | None = None

    def begin(self, scene: int) -> None:
        variant = self._variants[self.np_random.integers(len(VARIANTS))] if self.variant == "all" else self.variant
        self._game = Game(self.level or generated_level(scene, self.split), variant)
        self._scene_name = self._game.level.name
        self._fixations.clear()  # None is imposed, since the game waits for the first action.

    def screen(self) -> np.ndarray:
        return draw_screen(self.game, self.game.moments[-1])

    def look(self, point: Point) -> float:
        score = self.game.score
        self._play(point)
        self.time_ms = 1000 * self.game.tick / TICKS_A_SECOND
        if self.game.finished:
            self.end("finished", is_success=True)
        return (self.game.score - score) / DAMAGE_POINTS

    def extra_observations(self) -> Observation:
        if not self.observe_variant:
            return {}
        return {"variant": np.array([name == self.game.variant for name in VARIANTS], np.float32)}

    def extra_info(self) -> dict[str, Any]:
        game = self.game
        return {"time_ms": self.time_ms, "score": game.score, "damage": game.damage, "x": game.x}

    @property
    def game(self) -> Game:
        """The game itself, for analysis. An agent must not read it."""
        if self._game is None:
            raise gym.error.ResetNeeded("there is no game yet; call reset")
        return self._game

    def frame(self, moment: int = -1) -> "Frame":
        from .drawing import game_frame

        moments = self.game.moments[1:] or self.game.moments
        shown = moments[min(moment, len(moments) - 1)]
        verdict = {"finished": "Finished", "timed_out": "Out of time"}.get(self._outcome or "", "")
        gazes = np.array([fixation[:2] for fixation in self._fixations[-4:]] or [self._point])
        return game_frame(self.game, shown, gazes, self.retina, self._known(), verdict * (shown is moments[-1]))

    @abstractmethod
    def _play(self, point: Point) -> None:
        """Play one step's ticks."""

    def _begin_step(self, gaze: np.ndarray, aim: Point) -> None:
        """The game keeps the time."""
        self._move_gaze(gaze, aim)

    def _known(self) -> np.ndarray | None:
        """For each object, the tick until which a pilot knows of it."""
        return None

    @property
    def _step_end_ms(self) -> float:
        return self.time_ms

    def _run_out_of_time(self) -> None:
        self.end("timed_out")

    def _view_of(self, ticks_ago: int) -> np.ndarray:
        game, row = self.game, max(self.game.count - ticks_ago, 0)
        if not self._eye:
            return view_of(game, row, self.retina, self._point, self.np_random)
        exposure = Exposure(self._eye.noise_scale(1), (self.np_random.random(), 0.0), None)
        screen = SummedImage.of(draw_screen(game, game.moments[row]))
        return self.retina.views([screen], self._point, self.np_random, exposure)

    def _seen(self) -> Observation:
        if self.observation == "state":
            return observe_state(self.game)
        if self.observation == "retina" and (self._eye or self._draws_its_own_screen(PlatformerTask)):
            return super()._seen()
        return {self.observation: self._view_of(0) if self.observation == "retina" else self.screen()}


class PlatformerEnv(PlatformerTask):
    """Look around in a platform game, while a pilot plays on what gaze has revealed.

    Action: the point of gaze on the screen for the next 250 ms, as (x, y) from -1 to 1.
    Observation: `retina` (height, width, 3), the screen now; `earlier_retina`, the same two ticks before, which shows
    motion; `gaze`; and `time`, from 0 to 1.
    Reward: the change in score over 3000, so -1 when the player is hurt and -1/30 for each second.
    Start: at the level's start, with only the terrain known.
    End: the player reaches the flag, or time runs out.
    Arguments: see docs/tasks/platformer.md.
    """

    def __init__(self, *, pilot: str = "gaze", **settings: Any):
        super().__init__(TICKS_A_SECOND // 4, **settings)
        self.conditions["pilot"] = arguments.choice("pilot", pilot, ["gaze", "omniscient"])
        if self.observation == "retina":
            self.add_observation("earlier_retina", self.observation_space["retina"])

    def begin(self, scene: int) -> None:
        super().begin(scene)
        self._pilot = Pilot(self.game, self.conditions["pilot"] == "omniscient", int(self.np_random.integers(2**62)))

    def extra_observations(self) -> Observation:
        earlier = {"earlier_retina": self._view_of(_MOTION_TICKS)} if self.observation == "retina" else {}
        return super().extra_observations() | earlier

    def _play(self, point: Point) -> None:
        self._pilot.play(point, self.frames_per_step)

    def _known(self) -> np.ndarray:
        return self._pilot.known_until


class PlatformerControlEnv(PlatformerTask):
    """Look around in a platform game, and work the buttons too.

    Action: (gaze column of 20, gaze row of 15, buttons), held for `ticks_per_step`. The buttons are 0 none, 1 left,
    2 right, 3 jump, 4 jump left and 5 jump right.
    Observation: `retina` (height, width, 3); `gaze`; `time`, from 0 to 1; and `buttons`, the last ones, one-hot.
    Reward: as in `Platformer`, and in `-v1`, 0.01 for each pixel gained to the right.
    Start and end: as in `Platformer`.
    Arguments: see docs/tasks/platformer-control.md.
    """

    gaze_grid = CONTROL_GRID

    def __init__(self, *, ticks_per_step: int = 3, **settings: Any):
        super().__init__(ticks_per_step, **settings)
        self.conditions["ticks_per_step"] = self.frames_per_step
        self.action_space = gym.spaces.MultiDiscrete([*CONTROL_GRID, len(BUTTONS)])
        self.add_observation("buttons", gym.spaces.Box(0, 1, (len(BUTTONS),), np.float32))

    def look(self, point: Point) -> float:
        """The score alone says nothing until the flag, which chance never reaches."""
        x, reward = self.game.x, super().look(point)
        return reward + REWARD_A_PIXEL * (self.game.x - x)

    def extra_observations(self) -> Observation:
        return super().extra_observations() | {"buttons": _ONE_HOT[self.game.button].copy()}

    def _decoded(self, action: Any) -> Action:
        values, limits = np.asarray(action), [*CONTROL_GRID, len(BUTTONS)]
        numbers = values.tolist() if values.shape == (3,) and values.dtype.kind in "iu" else [-1] * 3
        column, row, button = numbers
        if not (0 <= column < limits[0] and 0 <= row < limits[1] and 0 <= button < limits[2]):
            raise ValueError(f"the action is three whole numbers from 0 to below {limits}, not {action!r:.80}")
        return Action(np.array([(2 * column + 1) / limits[0] - 1, (2 * row + 1) / limits[1] - 1], np.float32), button)

    def _play(self, point: Point) -> None:
        self.game.advance(np.full(self.frames_per_step, self._choice, np.uint8))

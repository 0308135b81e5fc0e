"""The two platformer environments. In one the agent only looks; in the other it plays too."""

from abc import abstractmethod
from typing import Any

import cv2
import gymnasium as gym
import numpy as np

from ..core import Array, Display, InputError, Observation, Point, Scanpath, Size, arguments
from ..core.action import Action
from ..core.agent import CONTROL_GRID
from ..core.eye import Exposure
from ..core.splits import SPLITS
from ..rendering.frame import Frame, Panel, retina_panel
from ..task.tiered_env import TieredEnv
from ..vision.retina import Retina
from .catalog import load_level
from .game import DAMAGE_POINTS, MOST_TICKS, PLAYER_LEFT, Game, Moment
from .generator import generated_level
from .level import positions
from .physics import BUTTONS, ENEMY_SIZE, PLAYER_WIDTH, TICKS_A_SECOND, TILE, VARIANTS, VIEW, unpack
from .pilot import Pilot
from .screen import draw_canvas, draw_screen, summed, view_of
from .state import observe_state, state_spaces

PIXELS_PER_DEGREE = 9.0
BETA = Retina.beta * Display.size[0] / VIEW[0]
"""The flicker task's retina, on a screen that fills about the same angle."""

REWARD_A_PIXEL = 0.01

_MOTION_TICKS = 2
_ZOOM = 3
_VERDICTS = {"finished": "Finished", "timed_out": "Out of time"}
_SCREEN_SHAPE = *VIEW[::-1], 3
_CONTROL_LIMITS = [*CONTROL_GRID, len(BUTTONS)]
_ONE_HOT = np.eye(len(BUTTONS), dtype=np.float32)


class PlatformerTask(TieredEnv):
    """What the two environments share: the level, the game and its observations. A subclass plays the ticks."""

    rule_arguments = ("variant", "pilot")
    eye_arguments = ("observation", "observe_variant", "ticks_per_step")
    stimulus_arguments = ("level", "split")
    named_rules = {}  # noqa: RUF012

    _reset_options = ("scene",)
    _scrolls = True
    _shared_in_a_batch = (*TieredEnv._shared_in_a_batch, "level")

    def __init__(
        self,
        ticks_per_step: int,
        *,
        level: Any = None,
        split: str = "train",
        variant: str = "normal",
        observation: str = "retina",
        observe_variant: bool = False,
        time_limit_ms: float | None = None,
        retina_size: Size = Retina.size,
        beta: float = BETA,
        retina_noise: Any = Retina.noise,
        crowding: float = 0.0,
        render_mode: str | None = None,
        id_version: int = 1,  # Ignored, as in `GazeEnv`.
        eye: Any = None,
        difficulty: Any = None,
        oracle_info: bool = False,
    ):
        self.frames_per_step = arguments.whole("ticks_per_step", ticks_per_step, 1, MOST_TICKS)
        self.variant = arguments.choice("variant", variant, [*VARIANTS, "all"])
        self.observe_variant = arguments.choice("observe_variant", observe_variant, [False, True])
        self.observation = arguments.choice("observation", observation, ["retina", "screen", "state"])
        self.split = arguments.choice("split", split, SPLITS)
        self.level = None
        if level is not None:
            if split != "train":
                raise InputError("only generated levels have a split; leave out either split or level")
            self.level = load_level(level)
            self.scene_count = 1
            for name in VARIANTS if variant == "all" else [variant]:
                self.level.check(name)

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
            eye=eye,
            difficulty=difficulty,
            oracle_info=oracle_info,
        )
        if observation != "retina":
            spaces = {key: self.observation_space[key] for key in ("gaze", "time")}
            if observation == "screen":
                spaces["screen"] = gym.spaces.Box(0, 255, _SCREEN_SHAPE, np.uint8)
            else:
                spaces |= state_spaces()
            self.observation_space = gym.spaces.Dict(spaces)
        if observe_variant:
            self.add_observation("variant", gym.spaces.Box(0, 1, (len(VARIANTS),)))
        self._game: Game | None = None

    def begin(self, scene: int) -> None:
        variant = self.variant
        if variant == "all":
            index = self.np_random.integers(len(VARIANTS))
            variant = list(VARIANTS)[index]
        self._draw_tier()
        level = self.level or generated_level(scene, self.split, self._tier)
        self._game = Game(level, variant)
        self._scene_name = level.name
        self._viewer.fixations.clear()  # None is imposed, since the game waits for the first action.

    def screen(self) -> Array:
        return draw_screen(self.game, self.game.moments[-1])

    def look(self, point: Point) -> float:
        game = self.game
        score = game.score
        self._play(point)
        self._viewer.time_ms = 1000 * game.tick / TICKS_A_SECOND
        if game.finished:
            self.end("finished", is_success=True)
        return (game.score - score) / DAMAGE_POINTS

    def extra_observations(self) -> Observation:
        if not self.observe_variant:
            return {}
        one_hot = [name == self.game.variant for name in VARIANTS]
        return {"variant": np.array(one_hot, np.float32)}

    def extra_info(self) -> dict[str, Any]:
        game = self.game
        return {
            "time_ms": self.time_ms,
            "score": game.score,
            "damage": game.damage,
            "x": game.x,
        }

    @property
    def game(self) -> Game:
        """The game itself, for analysis. An agent must not read it."""
        if self._game is None:
            raise gym.error.ResetNeeded("there is no game yet; call reset")
        return self._game

    def frame(self, moment: int = -1) -> Frame:
        """Show one tick with the recent gazes, beside the retina's view."""
        game = self.game
        moments = game.moments[1:] or game.moments
        shown = moments[min(moment, len(moments) - 1)]
        screen = draw_screen(game, shown)
        status = f"{game.level.name[-40:]}     {game.variant}"
        verdict = ""
        if self._outcome and shown is moments[-1]:
            verdict = _VERDICTS.get(self._outcome, "")

        viewer = self._viewer
        gazes = [fixation[:2] for fixation in viewer.fixations[-4:]] or [viewer.point]
        times = np.zeros(len(gazes))
        recent = Scanpath(_ZOOM * np.array(gazes), times, times)

        # The noise has its own random stream, so that drawing leaves the episode as it is.
        rng = np.random.default_rng(shown.tick)
        gaze = gazes[-1]
        view = self.retina.view(screen, gaze, rng)
        panels = [retina_panel("Retina", view, self.retina, gaze)]
        panels += self._further_panels(screen, shown)

        # Enlarged by a whole factor first, so that the pixel art stays sharp.
        large = cv2.resize(screen, None, fx=_ZOOM, fy=_ZOOM, interpolation=cv2.INTER_NEAREST)
        return Frame(large, recent, [], panels, status, verdict)

    @abstractmethod
    def _play(self, point: Point) -> None:
        """Play one step's ticks."""

    def _begin_step(self, gaze: Array, aim: Point) -> None:
        # The clock does not tick here, since the game keeps the time.
        self._viewer.steps += 1
        self._viewer.move(gaze, aim, self.np_random)

    def _further_panels(self, screen: Array, moment: Moment) -> list[Panel]:
        """Return what a frame shows besides the retina."""
        return []

    @property
    def _step_end_ms(self) -> float:
        return self.time_ms

    def _default_limit_ms(self) -> float:
        return 90_000

    def _run_out_of_time(self) -> None:
        self.end("timed_out")

    def _canvas(self, ticks_ago: int) -> Array:
        game = self.game
        row = max(game.count - ticks_ago, 0)
        return draw_canvas(game, game.log[row].tolist())

    def _seen(self) -> Observation:
        if self.observation == "state":
            return observe_state(self.game)
        if self.observation == "screen":
            return {"screen": self.screen()}
        if self._draws_its_own_screen(PlatformerTask):
            return super()._seen()

        # This is `Viewer.see`, for a screen that is new at every step.
        viewer = self._viewer
        rng = self.np_random
        canvas = self._canvas(0)
        exposure = viewer.eye.expose(canvas, 1, rng) if viewer.eye else None
        seen = {"retina": view_of(canvas, viewer.retina, viewer.point, rng, exposure)}
        if exposure and viewer.has_transients:
            before = now = None
            if exposure.before is not None:
                before = summed(exposure.before)
                now = summed(canvas)
            viewer.transients = viewer.retina.transients(before, now, viewer.point, rng)
            seen["transients"] = viewer.transients.copy()
        return seen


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
        seed = int(self.np_random.integers(2**62))
        self._pilot = Pilot(self.game, self.conditions["pilot"] == "omniscient", seed)

    def extra_observations(self) -> Observation:
        extra = super().extra_observations()
        if self.observation == "retina":
            viewer = self._viewer
            rng = self.np_random
            exposure = None
            if viewer.eye:
                exposure = Exposure(viewer.eye.noise_scale(1), (rng.random(), 0.0), None)
            canvas = self._canvas(_MOTION_TICKS)
            extra["earlier_retina"] = view_of(canvas, viewer.retina, viewer.point, rng, exposure)
        return extra

    def _play(self, point: Point) -> None:
        self._pilot.play(point, self.frames_per_step)

    def _worth(self) -> float:
        return float(self.game.finished and not self.game.damage)

    def _oracle_gaze(self) -> Array:
        return self.display.to_action(self._pilot.blind_spot()).clip(-1, 1)

    def _further_panels(self, screen: Array, moment: Moment) -> list[Panel]:
        """Darken all but the terrain, the player, and the objects that the pilot knows of."""
        game = self.game
        level = game.level
        tick = moment.tick
        is_known = self._pilot.known_until > tick
        player = unpack(moment.word)
        camera = player.x - PLAYER_LEFT
        columns = (camera + np.arange(VIEW[0])) // TILE
        tiles = level.tiles.take(columns, axis=1, mode="clip")
        lit = is_known[tiles] & (tiles > 0)
        lit = lit.repeat(TILE, axis=0).view(np.uint8)

        height = game.body.height
        cv2.rectangle(lit, (PLAYER_LEFT, player.y - height, PLAYER_WIDTH, height), 1, cv2.FILLED)
        objects = np.flatnonzero(is_known & (game.stomped_at > tick))
        enemies = objects[objects >= level.first_enemy]
        side = ENEMY_SIZE + 4
        corners = positions(level.course, enemies, tick, 1)[0]
        for x, y in corners.tolist():
            cv2.rectangle(lit, (x - camera - 2, y - 2, side, side), 1, cv2.FILLED)
        picture = np.where(lit[..., None], screen, screen // 5 + 14)
        return [Panel("What the pilot knows", picture)]


class PlatformerControlEnv(PlatformerTask):
    """Look around in a platform game, and work the buttons too.

    Action: (gaze column of 20, gaze row of 15, buttons), held for `ticks_per_step`. The buttons are 0 none, 1 left,
    2 right, 3 jump, 4 jump left and 5 jump right.
    Observation: `retina` (height, width, 3); `gaze`; `time`, from 0 to 1; and `buttons`, the last ones, one-hot.
    Reward: as in `Platformer`, and 0.01 for each pixel gained to the right.
    Start and end: as in `Platformer`.
    Arguments: see docs/tasks/platformer-control.md.
    """

    gaze_grid = CONTROL_GRID

    def __init__(self, *, ticks_per_step: int = 3, **settings: Any):
        super().__init__(ticks_per_step, **settings)
        self.conditions["ticks_per_step"] = self.frames_per_step
        self.action_space = gym.spaces.MultiDiscrete(_CONTROL_LIMITS)
        self.add_observation("buttons", gym.spaces.Box(0, 1, (len(BUTTONS),)))

    def look(self, point: Point) -> float:
        # Progress is paid for, since the score alone says nothing until the flag, which chance never reaches.
        x = self.game.x
        reward = super().look(point)
        return reward + REWARD_A_PIXEL * (self.game.x - x)

    def extra_observations(self) -> Observation:
        extra = super().extra_observations()
        extra["buttons"] = _ONE_HOT[self.game.button].copy()
        return extra

    def _decoded(self, action: Any) -> Action:
        values = np.asarray(action)
        if values.shape == (3,) and values.dtype.kind in "iu":
            column, row, button = values.tolist()
            columns, rows, buttons = _CONTROL_LIMITS
            if 0 <= column < columns and 0 <= row < rows and 0 <= button < buttons:
                x = (2 * column + 1) / columns - 1
                y = (2 * row + 1) / rows - 1
                return Action(np.array([x, y], np.float32), button)
        raise ValueError(f"the action is three whole numbers from 0 to below {_CONTROL_LIMITS}, not {action!r:.80}")

    def _play(self, point: Point) -> None:
        buttons = [self._choice] * self.frames_per_step
        self.game.advance(np.array(buttons, np.uint8))

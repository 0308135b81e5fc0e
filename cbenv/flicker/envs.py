"""The two flicker environments. They share one trial, and differ in what a step shows."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from .. import arguments
from ..agent import Observation
from ..arguments import Size
from ..display import Display, checked_gaze
from ..errors import InputError
from ..gaze_env import GazeEnv, Step
from ..human.scanpath import Scanpath
from ..vision.retina import Retina
from .region import ChangeRegion
from .scenes.generated import GeneratedScenes
from .scenes.pair import ScenePair, Scenes
from .scenes.sources import open_scenes
from .stimulus import CYCLES, Schedule, Stimulus
from .trial import Outcome, Rules, Trial

if TYPE_CHECKING:
    from ..rendering.frame import Frame

_REWARDS: dict[Outcome | None, float] = {Outcome.HIT: 1.0, Outcome.FALSE_ALARM: -1.0}


class FlickerTask(GazeEnv):
    """Two images that differ in one object alternate, and the observer reports the change by looking at it."""

    views_per_step: int
    default_dwell_ms: float

    def __init__(
        self,
        *,
        scenes: Any = None,
        clutter: int | None = None,
        change_size: float | None = None,
        split: str | None = None,
        catch_rate: float = 0.0,
        image_ms: float = 250,
        blank_ms: float = 250,
        disruptor: str = "blank",
        step_ms: float | None = None,
        dwell_ms: float | None = None,
        time_limit_ms: float = 60_000,
        time_cost_per_s: float = 0.01,
        display_size: Size = Display.size,
        pixels_per_degree: float = Display.pixels_per_degree,
        retina_size: Size = Retina.size,
        beta: float = Retina.beta,
        retina_noise: Any = Retina.noise,
        render_mode: str | None = None,
    ):
        display = Display(
            arguments.size("display_size", display_size, low=32),
            arguments.positive("pixels_per_degree", pixels_per_degree),
        )
        retina = Retina(retina_size, beta, retina_noise, display.size)
        self.schedule = Schedule(
            arguments.positive("image_ms", image_ms),
            arguments.number("blank_ms", blank_ms, 0),
            arguments.choice("disruptor", "none" if disruptor is None else disruptor, CYCLES),
        )
        self.rules = Rules(
            self._step_ms(None if step_ms is None else arguments.positive("step_ms", step_ms)),
            arguments.number("dwell_ms", self.default_dwell_ms if dwell_ms is None else dwell_ms, 0),
            arguments.positive("time_limit_ms", time_limit_ms),
            steady_radius_px=display.pixels_per_degree,
        )
        self.catch_rate = arguments.number("catch_rate", catch_rate, 0, 1)
        self.time_cost_per_s = arguments.number("time_cost_per_s", time_cost_per_s, 0)
        self.scenes = _scenes(scenes, clutter=clutter, change_size=change_size, split=split)
        super().__init__(display, retina, 3 * self.views_per_step, self.rules.step_ms, render_mode)
        self.conditions = {
            **vars(self.schedule),
            "step_ms": self.rules.step_ms,
            "dwell_ms": self.rules.dwell_ms,
            "time_limit_ms": self.rules.time_limit_ms,
            "time_cost_per_s": self.time_cost_per_s,
            "catch_rate": self.catch_rate,
            "display_size": display.size,
            "pixels_per_degree": display.pixels_per_degree,
            "retina_size": retina.size,
            "beta": retina.beta,
            "retina_noise": retina.noise,
        }
        self._trial: Trial | None = None

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, dict]:
        """`options={"scene": n}` picks a pair by its number, and `"start": (x, y)` moves the first fixation."""
        super().reset(seed=seed)
        pair = self._choose_pair(options)
        self.gaze = self._start_gaze(options)
        self._stimulus = Stimulus(pair, self.retina, self.schedule.disruptor == "mudsplash", self.np_random)
        region = ChangeRegion(pair.mask, self.display.pixels_per_degree)
        self._trial = Trial(region, self.rules, self.display.to_pixels(self.gaze))
        return self._observe(), self._info()

    def step(self, action: np.ndarray) -> Step:
        trial = self.trial
        if trial.outcome:
            raise gym.error.ResetNeeded("the trial is over; call reset")
        gaze, began_ms = checked_gaze(action), trial.time_ms
        outcome = trial.advance(self.display.to_pixels(gaze))
        timed_out = outcome in (Outcome.MISS, Outcome.CORRECT_REJECTION)
        if not timed_out:
            self.gaze = gaze
        reward = _REWARDS.get(outcome, 0.0) - self.time_cost_per_s * (trial.time_ms - began_ms) / 1000
        return self._observe(), reward, outcome in _REWARDS, timed_out, self._info()

    @property
    def trial(self) -> Trial:
        if self._trial is None:
            raise gym.error.ResetNeeded("there is no trial yet; call reset")
        return self._trial

    @property
    def pair(self) -> ScenePair:
        """The present images and mask, for analysis. An agent must not read them."""
        return self._stimulus.pair

    @property
    def scanpath(self) -> Scanpath:
        return self.trial.scanpath

    def frame(self, moment: int = -1) -> "Frame":
        from .drawing import trial_frame

        views = np.split(self._view, self.views_per_step, axis=2)
        return trial_frame(self.trial, self.pair, self.screen(), views, self.retina)

    def screen(self) -> np.ndarray:
        """What the display shows now. Where a step sees both images, they take turns."""
        screens = self._screens()
        return self._stimulus.image(screens[self.trial.steps % len(screens)])

    @abstractmethod
    def _step_ms(self, asked_ms: float | None) -> float:
        """The length of a step, given the argument."""

    @abstractmethod
    def _screens(self) -> tuple[str, ...]:
        """The screens that the present step shows."""

    def _choose_pair(self, options: dict[str, Any] | None) -> ScenePair:
        index, (catch, side) = self._scene_number(options, self.scenes.count, "start"), self.np_random.random(2)
        pair = self.scenes.pair(index, self.display.size)
        return pair.without_change(keep_a=side < 0.5) if catch < self.catch_rate else pair

    def _observe(self) -> Observation:
        trial = self.trial
        self._view = self._stimulus.view(self._screens(), trial.gaze, self.np_random)
        return self._observation({"retina": self._view.copy()}, trial.time_ms / self.rules.time_limit_ms)

    def _info(self) -> dict[str, Any]:
        trial = self.trial
        info: dict[str, Any] = {"scene": self.pair.name, "time_ms": trial.time_ms}
        if trial.outcome:
            times = {"rt_ms": trial.rt_ms, "first_look_ms": trial.first_look_ms}
            info |= {name: time for name, time in times.items() if time is not None}
            info["outcome"] = trial.outcome.value
            info["has_change"] = self.pair.has_change
            info["is_success"] = trial.outcome in (Outcome.HIT, Outcome.CORRECT_REJECTION)
        return info


class FlickerEnv(FlickerTask):
    """`cbenv/Flicker-v0`: the flicker task as people do it. The agent must remember across the blank.

    Action: the point of gaze for the next `step_ms`, as (x, y) from -1 to 1. Repeat it to hold gaze.
    Observation: `retina` (height, width, 3), which shows one image or the blank; `gaze`; and `time`, from 0 to 1.
    Reward: +1 for a hit, -1 for a false alarm, and `-time_cost_per_s` for each second.
    Start: gaze at the center, on image A.
    End: gaze stays on the change (a hit) or within a degree of another point (a false alarm) for `dwell_ms`, 3000 by
    default. The time limit truncates.
    Arguments: see docs/environments.md. `step_ms` defaults to `image_ms`.
    """

    views_per_step = 1
    default_dwell_ms = 3000

    def _step_ms(self, asked_ms: float | None) -> float:
        image_ms = self.schedule.image_ms
        if asked_ms and asked_ms > image_ms:
            raise InputError(f"step_ms={asked_ms:g} would skip images; keep it at most image_ms={image_ms:g}")
        return asked_ms or image_ms

    def _screens(self) -> tuple[str, ...]:
        return (self.schedule.screen_at(self.trial.time_ms),)


class ChangeBlindnessEnv(FlickerTask):
    """`cbenv/ChangeBlindness-v0`: the flicker task, one fixation a step. The agent needs no memory.

    Action: the next fixation, as (x, y) from -1 to 1.
    Observation: `retina` (height, width, 6), image A's channels and then image B's; `gaze`; and `time`, from 0 to 1.
    Reward: +1 for a hit, and `-time_cost_per_s` for each second.
    Start: gaze at the center.
    End: gaze lands on the change. With `dwell_ms` above 0, the rules are `Flicker-v0`'s. The time limit truncates.
    Arguments: see docs/environments.md. `step_ms` defaults to `image_ms + blank_ms`.
    """

    views_per_step = 2
    default_dwell_ms = 0

    def _step_ms(self, asked_ms: float | None) -> float:
        return asked_ms or self.schedule.image_ms + self.schedule.blank_ms

    def _screens(self) -> tuple[str, ...]:
        return "a", "b_splashed" if self.schedule.disruptor == "mudsplash" else "b"


def _scenes(scenes: Any, **generator_arguments: Any) -> Scenes:
    given = {name: value for name, value in generator_arguments.items() if value is not None}
    if scenes is None:
        return GeneratedScenes(**given)
    if given:
        raise InputError(f"only generated scenes take {' or '.join(given)}; leave out either that or scenes")
    return open_scenes(scenes)

"""The two flicker environments. They share one trial, and differ in what a step shows."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.arguments import Size
from ..core.display import Display, Point
from ..core.errors import InputError
from ..scenes.generated import GeneratedScenes
from ..scenes.pair import ScenePair, Scenes
from ..scenes.sources import open_scenes
from ..task.clock import ROUNDING_MS
from ..task.gaze_env import GazeEnv
from ..vision.retina import Retina
from ..vision.summed_image import SummedImage
from .region import ChangeRegion
from .stimulus import CYCLES, UNTIMED, Schedule, Stimulus
from .trial import FALSE_ALARM, HIT, Trial

if TYPE_CHECKING:
    from ..rendering.frame import Frame

NOT_YET_MS = -1.0
"""In `info`, for a time that has not come. NaN would make equal episodes compare as different."""

_REWARDS = {HIT: 1.0, FALSE_ALARM: -1.0, None: 0.0}
_VERDICTS = {
    HIT: "Found at {:.1f} s",
    FALSE_ALARM: "False alarm at {:.1f} s",
    "miss": "Missed",
    "correct_rejection": "Correctly reported nothing",
}


class FlickerTask(GazeEnv):
    """Two images that differ in one object alternate, and the observer reports the change by looking at it."""

    rule_arguments = ("report", "dwell_ms", "time_cost_per_s", "catch_rate", "image_ms", "blank_ms", "disruptor")
    stimulus_arguments = ("scenes", "clutter", "change_size", "split")
    learned_rules = ("report", "dwell_ms", "image_ms", "blank_ms", "disruptor")
    named_rules = {"landing": {"dwell_ms": 0}, "dwell": {"dwell_ms": 3000}}  # noqa: RUF012

    views_per_step: int
    default_dwell_ms: float

    _turn: int | None = None
    """Which image `screen` gives, while the retina reads both."""
    _shared_in_a_batch = (*GazeEnv._shared_in_a_batch, "scenes")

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
        disruptor: str | Sequence[str] = "blank",
        step_ms: float | None = None,
        report: str = "gaze",
        dwell_ms: float | None = None,
        time_limit_ms: float = 60_000,
        time_cost_per_s: float = 0.01,
        display_size: Size = Display.size,
        pixels_per_degree: float = Display.pixels_per_degree,
        retina_size: Size = Retina.size,
        beta: float = Retina.beta,
        retina_noise: Any = Retina.noise,
        crowding: float = 0.0,
        render_mode: str | None = None,
        id_version: int = 1,
        eye: Any = None,
    ):
        times_ms = arguments.positive("image_ms", image_ms), arguments.number("blank_ms", blank_ms, 0)
        self._disruptors = _checked_disruptors(disruptor)
        self.schedule = Schedule(*times_ms, self._disruptors[0])
        self.has_button = arguments.choice("report", report, ["gaze", "button"]) == "button"
        self.answers = ("report",) if self.has_button else self.answers
        super().__init__(
            step_ms=self._step_ms(None if step_ms is None else arguments.positive("step_ms", step_ms)),
            time_limit_ms=time_limit_ms,
            display_size=display_size,
            pixels_per_degree=pixels_per_degree,
            retina_size=retina_size,
            beta=beta,
            retina_noise=retina_noise,
            crowding=crowding,
            render_mode=render_mode,
            id_version=id_version,
            eye=eye,
        )
        self.dwell_ms = arguments.number("dwell_ms", self.default_dwell_ms if dwell_ms is None else dwell_ms, 0)
        self.catch_rate = arguments.number("catch_rate", catch_rate, 0, 1)
        self.time_cost_per_s = arguments.number("time_cost_per_s", time_cost_per_s, 0)
        self.conditions |= vars(self.schedule) | ({"disruptor": self._disruptors} if self._disruptors[1:] else {})
        self.conditions.update(dwell_ms=self.dwell_ms, catch_rate=self.catch_rate, time_cost_per_s=self.time_cost_per_s)
        if self.has_button:
            self.conditions["dwell_ms"] = None
        self.scenes = _scenes(scenes, clutter=clutter, change_size=change_size, split=split)
        self.scene_count = self.scenes.count
        views = gym.spaces.Box(0, 255, (*self.retina.size[::-1], 3 * self.views_per_step), np.uint8)
        self.add_observation("retina", views)

    def begin(self, scene: int) -> None:
        pair, (catch, side) = self.scenes.pair(scene, self.display.size), self.np_random.random(2)
        pair = pair.without_change(keep_a=side < 0.5) if catch < self.catch_rate else pair
        if len(self._disruptors) > 1:
            self.schedule = replace(self.schedule, disruptor=str(self.np_random.choice(self._disruptors)))
        self._scene_name, degree_px = pair.name, self.display.pixels_per_degree
        self._stimulus = Stimulus(
            pair, self.retina, self.retina.noisy_grain, self.schedule.disruptor == "mudsplash", self.np_random
        )
        self._stimulus.keeps_sights = self._eye is not None
        dwell_ms = math.inf if self.has_button else self.dwell_ms
        self.trial = Trial(ChangeRegion(pair.change, degree_px, self.display.size), dwell_ms, degree_px, self._point)

    def screen(self) -> np.ndarray:
        """Where a step sees both images, they take turns."""
        screens = self._screens()
        return self._stimulus.image(screens[self._steps % len(screens) if self._turn is None else self._turn])

    def look(self, point: Point) -> float:
        now_ms, report = self.time_ms, None
        cost = self.time_cost_per_s * (now_ms - (self._steps - 1) * self.step_ms) / 1000
        if now_ms < self.time_limit_ms:
            began_ms = self._look_began_ms
            report = self.trial.look_at(point, began_ms, self._step_end_ms)
            report = self.trial.press(point, began_ms) if self.has_button and self.answer else report
        if report:
            self.end(report, is_success=report == HIT)
        return _REWARDS[report] - cost

    def extra_info(self) -> dict[str, Any]:
        rt_ms, first_look_ms, has_change = self.trial.rt_ms, self.trial.first_look_ms, self.trial.has_change
        return {
            "time_ms": self.time_ms,
            "rt_ms": NOT_YET_MS if rt_ms is None else rt_ms,
            "first_look_ms": NOT_YET_MS if first_look_ms is None else first_look_ms,
            "has_change": has_change,
        }

    @property
    def pair(self) -> ScenePair:
        """The present images and mask, for analysis. An agent must not read them."""
        return self._stimulus.pair

    def frame(self, moment: int = -1) -> "Frame":
        from ..rendering.frame import Frame
        from .drawing import trial_panels

        views, scanpath = np.split(self._view, self.views_per_step, axis=2), self.scanpath
        panels = trial_panels(self.trial, self.pair, views, self.retina, self._point)
        clock = (
            f"{self.pair.name}     {self.time_ms / 1000:.1f} s     {len(scanpath)} fixation{'s' * (len(scanpath) > 1)}"
        )
        ending = _VERDICTS.get(self._outcome or "", "").format((self.trial.rt_ms or 0) / 1000)
        return Frame(self.screen(), scanpath, self.trial.region.outlines(), panels, clock, ending)

    @abstractmethod
    def _step_ms(self, asked_ms: float | None) -> float:
        """The length of a step, given the argument."""

    @abstractmethod
    def _screens(self) -> tuple[str, ...]:
        """The screens that the present step shows."""

    @property
    def _step_end_ms(self) -> float:
        end_ms = (self._steps + 1) * self.step_ms
        return end_ms if end_ms < self.time_limit_ms - ROUNDING_MS else self.time_limit_ms

    def _move_gaze(self, gaze: np.ndarray, aim: Point) -> None:
        """A look that begins as time runs out is never made."""
        if self.time_ms < self.time_limit_ms:
            super()._move_gaze(gaze, aim)

    def _still(self) -> np.ndarray:
        return self.pair.a

    def _screen_at(self, time_ms: float) -> np.ndarray:
        return self._stimulus.image(self.schedule.screen_at(time_ms, 0))

    def _run_out_of_time(self) -> None:
        has_change = self.trial.has_change
        self.end("miss" if has_change else "correct_rejection", is_success=not has_change)

    def _sights(self) -> tuple[SummedImage, ...]:
        if not self._draws_its_own_screen(FlickerTask):
            return self._stimulus.sights(self._screens())
        screens = []
        for turn in range(self.views_per_step):
            self._turn = turn
            screens.append(np.array(self.screen()))
        self._turn = None
        return self._reader.read(screens)


class FlickerEnv(FlickerTask):
    """Find the change as people do: a step sees one image or the blank, so the agent must remember.

    Action: the point of gaze for the next `step_ms`, as (x, y) from -1 to 1. Repeat it to hold gaze. With
    `report="button"`, a third number above 0 reports that point, and holding gaze reports nothing.
    Observation: `retina` (height, width, 3), which shows one image or the blank; `gaze`; and `time`, from 0 to 1.
    Reward: +1 for a hit, -1 for a false alarm, and `-time_cost_per_s` for each second.
    Start: gaze at the center, on image A.
    End: gaze stays on the change (a hit) or within a degree of another point (a false alarm) for `dwell_ms`, 3000 by
    default, or time runs out.
    Arguments: see docs/tasks/flicker.md. `step_ms` defaults to the shorter of `image_ms` and `blank_ms`.
    """

    views_per_step = 1
    default_dwell_ms = 3000

    def _step_ms(self, asked_ms: float | None) -> float:
        image_ms = self.schedule.image_ms
        if asked_ms and asked_ms > image_ms and not math.isclose(asked_ms, image_ms, rel_tol=1e-12):
            raise InputError(f"step_ms={asked_ms:g} would skip images; keep it at most image_ms={image_ms:g}")
        # With no disruptor, the gap only goes on showing the image.
        gap_ms = math.inf if set(self._disruptors) <= {"none", *UNTIMED} else self.schedule.blank_ms or math.inf
        step_ms = asked_ms or min(image_ms, gap_ms)
        if step_ms > gap_ms and not math.isclose(step_ms, gap_ms, rel_tol=1e-12):
            raise InputError(f"step_ms={step_ms:g} would skip blanks; keep it at most blank_ms={gap_ms:.12g}")
        if "mudsplash" in self._disruptors and not self.schedule.blank_ms:
            raise InputError("mudsplashes are shown for blank_ms, which is 0; give a time, or another disruptor")
        return step_ms

    def _screens(self) -> tuple[str, ...]:
        return (self.schedule.screen_at(self.time_ms, self._saccades),)


class ChangeBlindnessEnv(FlickerTask):
    """Find the change, one fixation a step. Each sees both images, so the agent needs no memory.

    Action: the next fixation, as (x, y) from -1 to 1. `report="button"` adds a third number, as in `Flicker`.
    Observation: `retina` (height, width, 6), image A's channels and then image B's; `gaze`; and `time`, from 0 to 1.
    Reward: +1 for a hit, and `-time_cost_per_s` for each second.
    Start: gaze at the center.
    End: gaze lands on the change, or time runs out. With `dwell_ms` above 0, the rules are `Flicker`'s.
    Arguments: see docs/tasks/change-blindness.md. `step_ms` defaults to `image_ms + blank_ms`.
    """

    views_per_step = 2
    default_dwell_ms = 0

    def _step_ms(self, asked_ms: float | None) -> float:
        if untimed := [own for own in self._disruptors if own in UNTIMED]:
            raise InputError(f"each step shows both images, so there can be no {untimed[0]} change; use Flicker")
        return asked_ms or self.schedule.image_ms + self.schedule.blank_ms

    def _screens(self) -> tuple[str, ...]:
        return "a", "b_splashed" if self.schedule.disruptor == "mudsplash" else "b"


def _checked_disruptors(given: Any) -> tuple[str, ...]:
    """One of them is drawn for each episode."""
    several = given if isinstance(given, list | tuple) and given else ["none" if given is None else given]
    return tuple(arguments.choice("disruptor", own, [*CYCLES, *UNTIMED]) for own in several)


def _scenes(scenes: Any, **generator_arguments: Any) -> Scenes:
    given = {name: value for name, value in generator_arguments.items() if value is not None}
    if scenes is None:
        return GeneratedScenes(**given)
    split = given.pop("split", None)
    if given:
        raise InputError(f"only generated scenes take {' or '.join(given)}; leave out either that or scenes")
    return open_scenes(scenes, split)

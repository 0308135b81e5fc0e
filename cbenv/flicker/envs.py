"""The two flicker environments. They share one trial, and differ in what a step shows."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import cv2
import numpy as np

from ..core import Array, InputError, Point, arguments
from ..rendering.frame import Frame, Panel, retina_panel
from ..rendering.marks import draw_targets
from ..scenes.pair import ScenePair, Scenes
from ..scenes.sources import open_scenes
from ..scenes.tiers import generated_scenes
from ..task.tiered_env import Tier, TieredEnv, share_of_log_time_left
from ..vision.viewer import Screens
from .region import FALSE_ALARM, HIT, ChangeRegion, Trial
from .stimulus import CYCLES, UNTIMED, Schedule, ScreenName, Stimulus

_CLOSE_UP_SIZE = (166, 252)
_CLOSE_UP_GROUND = (40, 44, 52)
_REWARDS = {HIT: 1.0, FALSE_ALARM: -1.0, None: 0.0}
_VERDICTS = {
    HIT: "Found at {:.1f} s",
    FALSE_ALARM: "False alarm at {:.1f} s",
    "miss": "Missed",
    "correct_rejection": "Correctly reported nothing",
}


class FlickerTask(TieredEnv):
    """Two images that differ in one object alternate, and the observer reports the change by looking at it."""

    rule_arguments = ("report", "dwell_ms", "time_cost_per_s", "catch_rate", "image_ms", "blank_ms", "disruptor")
    stimulus_arguments = ("scenes", "clutter", "change_size", "split")
    learned_rules = ("report", "dwell_ms", "image_ms", "blank_ms", "disruptor")
    named_rules = {"landing": {"dwell_ms": 0}, "dwell": {"dwell_ms": 3000}}  # noqa: RUF012

    views_per_step: int
    default_dwell_ms: float

    _limits_ms: dict[Tier, float]
    _stops_at_the_limit = True
    _shared_in_a_batch = (*TieredEnv._shared_in_a_batch, "scenes", "_tier_scenes")
    _turn: int | None = None
    """Which image `screen` gives, while the retina reads both."""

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
        time_cost_per_s: float = 0.01,
        **settings: Any,
    ):
        image_ms = arguments.positive("image_ms", image_ms)
        blank_ms = arguments.number("blank_ms", blank_ms, 0)
        self._disruptors = _checked_disruptors(disruptor)
        self.schedule = Schedule(image_ms, blank_ms, self._disruptors[0])
        self.has_button = arguments.choice("report", report, ["gaze", "hit_only", "button"]) == "button"
        self._has_false_alarms = report != "hit_only"
        if self.has_button:
            self.answers = ("report",)
        if step_ms is not None:
            step_ms = arguments.positive("step_ms", step_ms)
        super().__init__(step_ms=self._step_ms(step_ms), **settings)

        if dwell_ms is None:
            dwell_ms = self.default_dwell_ms
        self.dwell_ms = arguments.number("dwell_ms", dwell_ms, 0)
        self.catch_rate = arguments.number("catch_rate", catch_rate, 0, 1)
        self.time_cost_per_s = arguments.number("time_cost_per_s", time_cost_per_s, 0)
        self.conditions.update(
            vars(self.schedule),
            dwell_ms=None if self.has_button else self.dwell_ms,
            catch_rate=self.catch_rate,
            time_cost_per_s=self.time_cost_per_s,
        )
        if len(self._disruptors) > 1:
            self.conditions["disruptor"] = self._disruptors

        self._tier_scenes = _scenes(scenes, self._tiers, split, clutter=clutter, change_size=change_size)
        self.scenes = self._tier_scenes[self._tier]
        self.scene_count = self.scenes.count
        spaces = self._viewer.spaces(3 * self.views_per_step)
        self.add_observation("retina", spaces["retina"])

    def begin(self, scene: int) -> None:
        rng = self.np_random
        if self._draw_tier():
            self.scenes = self._tier_scenes[self._tier]
        pair = self.scenes.pair(scene, self.display.size)
        catch, side = rng.random(2)
        if catch < self.catch_rate:
            pair = pair.without_change(keep_a=side < 0.5)
        if len(self._disruptors) > 1:
            disruptor = str(rng.choice(self._disruptors))
            self.schedule = replace(self.schedule, disruptor=disruptor)

        self._scene_name = pair.name
        self._stimulus = Stimulus(pair, self.retina, self._viewer.eye is not None)
        if self.schedule.disruptor == "mudsplash":
            self._stimulus.splash(rng)
        degree_px = self.display.pixels_per_degree
        region = ChangeRegion(pair.change, degree_px, self.display.size)
        dwell_ms = math.inf if self.has_button else self.dwell_ms
        self.trial = Trial(region, dwell_ms, degree_px, self._viewer.point, self._has_false_alarms)

    def screen(self) -> Array:
        """What the display shows now. Where a step sees both images, they take turns."""
        names = self._screen_names()
        turn = self._viewer.steps if self._turn is None else self._turn
        return self._stimulus.image(names[turn % len(names)])

    def look(self, point: Point) -> float:
        viewer = self._viewer
        spent_ms = viewer.time_ms - (viewer.steps - 1) * self.step_ms
        report = None
        if viewer.time_ms < self.time_limit_ms:
            began_ms = self._look_began_ms
            report = self.trial.look_at(point, began_ms, self._step_end_ms)
            if self.has_button and self.answer:
                report = self.trial.press(point, began_ms)
        if report:
            self.end(report, is_success=report == HIT)
        return _REWARDS[report] - self.time_cost_per_s * spent_ms / 1000

    def extra_info(self) -> dict[str, Any]:
        trial = self.trial
        return {
            "time_ms": self._viewer.time_ms,
            "rt_ms": trial.rt_ms,
            "first_look_ms": trial.first_look_ms,
            "has_change": trial.region.has_change,
        }

    @property
    def pair(self) -> ScenePair:
        """The present images and mask, for analysis. An agent must not read them."""
        return self._stimulus.pair

    def frame(self, moment: int = -1) -> Frame:
        scanpath = self.scanpath
        region = self.trial.region
        viewer = self._viewer
        titles = ["Retina"] if self.views_per_step == 1 else ["Retina, image A", "Retina, image B"]
        views = np.dsplit(viewer.view, len(titles))
        panels = []
        for title, view in zip(titles, views, strict=True):
            panels.append(retina_panel(title, view, viewer.retina, viewer.point))
        panels.append(_close_up(self.pair, region))

        fixations = "fixations" if len(scanpath) > 1 else "fixation"
        status = f"{self.pair.name}     {self.time_ms / 1000:.1f} s     {len(scanpath)} {fixations}"
        rt_s = self.trial.rt_ms / 1000
        verdict = _VERDICTS.get(self._outcome or "", "").format(rt_s)
        return Frame(self.screen(), scanpath, region.outlines(), panels, status, verdict)

    @abstractmethod
    def _step_ms(self, asked_ms: float | None) -> float:
        """Return the length of a step, given the argument `step_ms`."""

    @abstractmethod
    def _screen_names(self) -> tuple[ScreenName, ...]:
        """Name the screens that the present step shows."""

    def _screens(self) -> Screens:
        if not self._draws_its_own_screen(FlickerTask):
            return self._stimulus.screens(self._screen_names())
        images = []
        for turn in range(self.views_per_step):
            self._turn = turn
            images.append(np.array(self.screen()))
        self._turn = None
        return self._reader.read(images)

    def _default_limit_ms(self) -> float:
        return self._limits_ms[self._tier]

    def _oracle_gaze(self) -> Array:
        region = self.trial.region
        if not region.has_change or self._viewer.point in region:
            return self.gaze.copy()
        return self._aim_at(region.middle)

    def _worth(self) -> float:
        dwell_ms = self.conditions["dwell_ms"] or 0
        reported_ms = self.trial.rt_ms + dwell_ms
        share = share_of_log_time_left(reported_ms, self.step_ms + dwell_ms, self.time_limit_ms)
        return _REWARDS.get(self._outcome, 0.0) * share

    def _objects(self) -> list[Point]:
        return self.pair.objects()

    def _still(self) -> Array:
        return self.pair.a

    def _screen_at(self, time_ms: float) -> Array:
        return self._stimulus.image(self.schedule.screen_at(time_ms))

    def _run_out_of_time(self) -> None:
        if self.trial.region.has_change:
            self.end("miss")
        else:
            self.end("correct_rejection", is_success=True)


class FlickerEnv(FlickerTask):
    """Find the change as people do: a step sees one image or the blank, so the agent must remember.

    Action: the point of gaze for the next `step_ms`, as (x, y) from -1 to 1. Repeat it to hold gaze. With
    `report="button"`, a third number above 0 reports that point, and holding gaze reports nothing.
    Observation: `retina` (height, width, 3), which shows one image or the blank; `gaze`; and `time`, from 0 to 1.
    Reward: +1 for a hit, -1 for a false alarm, and `-time_cost_per_s` for each second.
    Start: gaze at the center, on image A.
    End: gaze stays on the change (a hit) or within a degree of another point (a false alarm) for `dwell_ms`, 3000 by
    default, or time runs out. With `report="hit_only"`, a dwell elsewhere only costs time.
    Arguments: see docs/tasks/flicker.md. `step_ms` defaults to the shorter of `image_ms` and `blank_ms`.

    `disruptor` says what hides the change. Given several, as ("none", "blank"), each episode draws one.

    - "blank": a grey screen fills the gap.
    - "mudsplash": the new image arrives under six checkered patches, which never cover the change.
    - "none": the old image stays through the gap.
    - "gradual": A fades to B over 12 s, and back. `ChangeBlindness` lacks this.
    - "saccade": the images swap during each saccade. `ChangeBlindness` lacks this.
    """

    views_per_step = 1
    default_dwell_ms = 3000
    _limits_ms = {None: 60_000, "easy": 12_000, "medium": 30_000, "hard": 60_000}  # noqa: RUF012

    def _step_ms(self, asked_ms: float | None) -> float:
        image_ms = self.schedule.image_ms
        gap_ms = self.schedule.blank_ms
        if "mudsplash" in self._disruptors and not gap_ms:
            raise InputError("mudsplashes are shown for blank_ms, which is 0; give a time, or another disruptor")
        # With no disruptor, the gap only goes on showing the image.
        if not gap_ms or set(self._disruptors) <= {"none", *UNTIMED}:
            gap_ms = math.inf

        step_ms = asked_ms or min(image_ms, gap_ms)
        for screen, screen_ms in (("image", image_ms), ("blank", gap_ms)):
            if step_ms > screen_ms and not math.isclose(step_ms, screen_ms, rel_tol=1e-12):
                raise InputError(
                    f"step_ms={step_ms:g} would skip {screen}s; keep it at most {screen}_ms={screen_ms:.12g}"
                )
        return step_ms

    def _screen_names(self) -> tuple[ScreenName, ...]:
        viewer = self._viewer
        return (self.schedule.screen_at(viewer.time_ms, viewer.saccades),)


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
    _limits_ms = {None: 60_000, "easy": 10_000, "medium": 20_000, "hard": 30_000}  # noqa: RUF012

    def _step_ms(self, asked_ms: float | None) -> float:
        for disruptor in self._disruptors:
            if disruptor in UNTIMED:
                raise InputError(f"each step shows both images, so there can be no {disruptor} change; use Flicker")
        return asked_ms or self.schedule.image_ms + self.schedule.blank_ms

    def _screen_names(self) -> tuple[ScreenName, ...]:
        if self.schedule.disruptor == "mudsplash":
            return "a", "b_splashed"
        return "a", "b"


def _close_up(pair: ScenePair, region: ChangeRegion) -> Panel:
    """Show the change in both images, side by side."""
    if not region.has_change:
        return Panel("No change in this pair", None)
    size = np.array(_CLOSE_UP_SIZE)
    region_size = np.array(region.inside.shape[::-1])
    scale = min(size / region_size) * 0.92
    center = region_size / 2 + (region.left, region.top)
    offset = size / 2 - scale * center
    zoom = np.column_stack([scale * np.eye(2), offset])

    outlines = [scale * outline + offset for outline in region.outlines()]
    halves = []
    for image in (pair.a, pair.b):
        half = cv2.warpAffine(image, zoom, _CLOSE_UP_SIZE, borderValue=_CLOSE_UP_GROUND)
        draw_targets(half, outlines)
        halves.append(half)
    gap = np.zeros((size[1], 4, 3), np.uint8)
    return Panel("The change, in A and in B", np.hstack([halves[0], gap, halves[1]]))


def _checked_disruptors(given: Any) -> tuple[str, ...]:
    """Return the disruptors, of which one is drawn for each episode."""
    if given is None:
        given = "none"
    if not isinstance(given, list | tuple) or not given:
        given = [given]
    return tuple(arguments.choice("disruptor", name, [*CYCLES, *UNTIMED]) for name in given)


def _scenes(
    scenes: Any,
    tiers: Sequence[Tier],
    split: str | None,
    **generator_arguments: Any,
) -> dict[Tier, Scenes]:
    """Return each tier's pairs. Any that the user gave serve for all."""
    if scenes is None:
        return {tier: generated_scenes(tier, split=split, **generator_arguments) for tier in tiers}
    given = [name for name, value in generator_arguments.items() if value is not None]
    if given:
        raise InputError(f"only generated scenes take {' or '.join(given)}; leave out either that or scenes")
    return dict.fromkeys(tiers, open_scenes(scenes, split))

"""The clock and the rules of one trial."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from ..display import Point
from ..human.scanpath import Scanpath
from .region import ChangeRegion
from .steady_gaze import SteadyGaze


class Outcome(StrEnum):
    HIT = "hit"
    FALSE_ALARM = "false_alarm"
    MISS = "miss"
    CORRECT_REJECTION = "correct_rejection"


@dataclass(frozen=True)
class Rules:
    step_ms: float
    dwell_ms: float
    time_limit_ms: float
    steady_radius_px: float


class Trial:
    """Step `n` covers the time from `n * step_ms`. Step 0 is the imposed look at `start`, and reports nothing."""

    def __init__(self, region: ChangeRegion, rules: Rules, start: Point):
        self.region = region
        self.rules = rules
        self.steps = 0
        self.gaze = start
        self.outcome: Outcome | None = None
        self.rt_ms: float | None = None
        self.first_look_ms: float | None = 0.0 if start in region else None
        self._fixations = [(*start, 0.0)]
        self._on_change_since_ms: float | None = None
        self._elsewhere = SteadyGaze(rules.steady_radius_px)

    @property
    def time_ms(self) -> float:
        """When the present step began."""
        return min(self.steps * self.rules.step_ms, self.rules.time_limit_ms)

    @property
    def end_ms(self) -> float:
        """When the present step ends."""
        return min((self.steps + 1) * self.rules.step_ms, self.rules.time_limit_ms)

    @property
    def scanpath(self) -> Scanpath:
        fixations = np.array(self._fixations)
        return Scanpath(fixations[:, :2], fixations[:, 2], np.diff(fixations[:, 2], append=self.end_ms))

    def advance(self, gaze: Point) -> Outcome | None:
        """Spend the next step looking at a point."""
        self.steps += 1
        if self.time_ms >= self.rules.time_limit_ms:
            self.outcome = Outcome.MISS if self.region.inside.size else Outcome.CORRECT_REJECTION
            return self.outcome
        if gaze != self.gaze:
            self.gaze = gaze
            self._fixations.append((*gaze, self.time_ms))
        if gaze in self.region:
            self._look_at_change()
        elif self.rules.dwell_ms:
            self._on_change_since_ms = None
            self._elsewhere.look_at(gaze, self.time_ms)
            self._report_if_held(self._elsewhere.since_ms, Outcome.FALSE_ALARM)
        return self.outcome

    def _look_at_change(self) -> None:
        self._elsewhere.clear()
        if self.first_look_ms is None:
            self.first_look_ms = self.time_ms
        if self._on_change_since_ms is None:
            self._on_change_since_ms = self.time_ms
        self._report_if_held(self._on_change_since_ms, Outcome.HIT)

    def _report_if_held(self, since_ms: float | None, outcome: Outcome) -> None:
        if since_ms is not None and self.end_ms - since_ms >= self.rules.dwell_ms:
            self.outcome, self.rt_ms = outcome, since_ms

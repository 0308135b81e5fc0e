"""How looks become a report."""

from ..core import Point
from ..core.eye import ROUNDING_MS
from ..core.steady_gaze import SteadyGaze
from .region import ChangeRegion

HIT = "hit"
FALSE_ALARM = "false_alarm"


class Trial:
    """Follows gaze until it has dwelt on the change, or elsewhere. The imposed look at `start` reports nothing."""

    def __init__(self, region: ChangeRegion, dwell_ms: float, steady_radius_px: float, start: Point):
        self.region = region
        self.dwell_ms = dwell_ms
        self.has_change = region.has_change
        self.rt_ms: float | None = None
        self.first_look_ms: float | None = 0.0 if start in region else None
        self._on_change_since_ms: float | None = None
        self._elsewhere = SteadyGaze(steady_radius_px)

    def look_at(self, point: Point, start_ms: float, end_ms: float) -> str | None:
        """Spend a step on a point. Gives `HIT` or `FALSE_ALARM` if that completes a report."""
        if point in self.region:
            self._elsewhere.clear()
            if self.first_look_ms is None:
                self.first_look_ms = start_ms
            if self._on_change_since_ms is None:
                self._on_change_since_ms = start_ms
            return self._report_if_held(self._on_change_since_ms, end_ms, HIT)
        if not self.dwell_ms:
            return None
        self._on_change_since_ms = None
        self._elsewhere.look_at(point, start_ms)
        return self._report_if_held(self._elsewhere.since_ms, end_ms, FALSE_ALARM)

    def press(self, point: Point, time_ms: float) -> str:
        """Report a point at once."""
        self.rt_ms = time_ms
        return HIT if point in self.region else FALSE_ALARM

    def _report_if_held(self, since_ms: float | None, end_ms: float, outcome: str) -> str | None:
        if since_ms is None or end_ms - since_ms < self.dwell_ms - ROUNDING_MS:
            return None
        self.rt_ms = since_ms
        return outcome

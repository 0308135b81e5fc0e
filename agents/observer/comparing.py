"""Change detection: hold what fits of the sample, sit out the mask, and compare the probe or guess."""

import numpy as np

from cbenv.classics.change_detection import PROBE_MS, SCREEN_MS
from cbenv.core.agent import Observation

from .items import ITEM_RADIUS_PX, Layout
from .sight import Glimpse
from .strategy import Strategy

_SAME_PLACE_PX = 29


class Comparing(Strategy):
    """It knows the trial's rhythm, as a practised person does, and keeps its gaze at the center."""

    _glimpse: Glimpse | None = None

    def look(self, glimpse: Glimpse, observation: Observation) -> None:
        now_ms, step_ms = self.sight.time_ms, self.task.step_ms
        if SCREEN_MS <= now_ms < PROBE_MS:
            self._glimpse = None
            return
        self._glimpse = glimpse = glimpse.after(self._glimpse)
        if now_ms < SCREEN_MS <= now_ms + step_ms:
            self._encode(glimpse)
        elif now_ms + step_ms >= PROBE_MS + SCREEN_MS:  # It looks at the probe for as long as at the sample.
            self._compare(glimpse)

    def _places(self, glimpse: Glimpse) -> np.ndarray:
        return Layout(self.task.display, ITEM_RADIUS_PX).add(glimpse).items().places

    def _encode(self, glimpse: Glimpse) -> None:
        self.spare(SCREEN_MS)
        for place in self.rng.permutation(self._places(glimpse))[: self.memory.slots]:
            if self.can_attend:
                self.attend(place)
                self.memory.hold(glimpse, place, _SAME_PLACE_PX)

    def _compare(self, glimpse: Glimpse) -> None:
        self.spare(0)
        for probe in self._places(glimpse)[:1]:
            self.attend(probe)
            for trace in self.memory.traces:
                if np.hypot(*(trace.place - probe)) < _SAME_PLACE_PX:
                    return self.decide(trace.change_in(glimpse).size > 1)
        self.decide(self.rng.random() < self.parameters.guess_rate)

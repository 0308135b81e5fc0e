"""Change detection: hold what fits of the sample, sit out the mask, and compare the probe or guess."""

import math

from cbenv.classics.change_detection import PROBE_MS, SCREEN_MS
from cbenv.core import Array

from ..sight import Glimpse
from .gist import Layout
from .strategy import Strategy

_SAME_PLACE_PX = 29


class Comparing(Strategy):
    """It knows the trial's rhythm, as a practised person does, and keeps its gaze at the center."""

    def look(self, glimpse: Glimpse) -> None:
        start_ms = self.sight.time_ms
        end_ms = self.sight.end_ms
        if SCREEN_MS <= start_ms < PROBE_MS:  # The mask is on.
            self.pooled = None
            return

        self.pooled = glimpse.after(self.pooled)
        if start_ms < SCREEN_MS <= end_ms:
            self._encode(self.pooled)
        elif end_ms >= PROBE_MS + SCREEN_MS:  # It looks at the probe for as long as at the sample.
            self._compare(self.pooled)

    def _encode(self, sample: Glimpse) -> None:
        places = self.rng.permutation(self._item_places(sample))
        self.attention_ms = SCREEN_MS
        self.hold_while_attention_lasts(sample, places[: self.slots], _SAME_PLACE_PX)

    def _compare(self, probe: Glimpse) -> None:
        self.attention_ms = 0
        for place in self._item_places(probe)[:1]:
            self.attend(place)
            for trace in self.memory:
                if math.dist(trace.place, place) < _SAME_PLACE_PX:
                    self.decide(trace.change_in(probe).size > 1)
                    return
        self.decide(self.rng.random() < self.parameters.guess_rate)

    def _item_places(self, glimpse: Glimpse) -> Array:
        return Layout(self.task.display).add(glimpse).items().places

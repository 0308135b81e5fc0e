"""The flicker task: go where something moves, or else hold a few items at a time and see whether one changes."""

from itertools import islice

import cv2
import numpy as np

from cbenv.core.agent import Instructions, Observation
from cbenv.core.display import Point

from .coverage import Coverage
from .parameters import ObserverParameters
from .sight import Glimpse
from .strategy import Strategy

_HOLD_MS = 500
"""How long items are held before others take their place."""
_SUSPECT_DEG, _SHIFT_DEG, _SPLASH_DEG = 2.25, 0.7, 2.5
_FAINT, _PLAIN, _SIGHTINGS = 0.9, 1.6, 3
"""Sizes of a change that it looks at. One that is not plain must be seen several times, unless it was seen to move."""


class Watching(Strategy):
    """It is not told the disruptor. It is told that a black and white checker is a splash, and not the change."""

    def __init__(self, parameters: ObserverParameters, task: Instructions, rng: np.random.Generator):
        super().__init__(parameters, task, rng)
        self._degree_px, self._coverage = (
            task.display.pixels_per_degree,
            Coverage(task.display, parameters.span_deg, rng),
        )
        self._splashes = np.empty((0, 2))
        self._held_ms, self._sightings, self._is_leaving, self._was_blank = -np.inf, 0, False, False
        self._aim: np.ndarray | None = None
        self._suspect: np.ndarray | None = None
        """A place that may have changed. Once gaze is there, it is the first item in memory."""
        self._found: np.ndarray | None = None

    def step(self, observation: Observation) -> tuple[np.ndarray | None, int]:
        super().step(observation)
        if self._found is not None:  # With no button, holding gaze there is the report.
            return self._found, int(self.sight.may_move)
        aim, self._aim = (self._aim, None) if self.sight.may_move else (None, self._aim)
        return aim, 0

    def priority_map(self) -> np.ndarray | None:
        return self._coverage.priority

    def look(self, glimpse: Glimpse, observation: Observation) -> None:
        was_interrupted, self._was_blank = self._was_blank or self.sight.has_moved, glimpse.is_blank
        if self._found is not None or self._aim is not None or glimpse.is_blank:
            return
        if self._suspect is not None and _shows_a_splash(glimpse, self._suspect):
            self._coverage.rule_out(self._suspect, 2 * _SPLASH_DEG * self._degree_px)
            self._splashes, self._suspect = np.vstack([self._splashes, self._suspect]), None
        is_due, skipped = self.sight.time_ms - self._held_ms >= _HOLD_MS, self._suspect is not None
        if self._suspect is not None and (self._is_seen_again(self._suspect, glimpse) or not is_due):
            return
        places = list(filter(self._is_clear, self._transients(glimpse, observation)))
        self._sightings = _SIGHTINGS - 1 if places else 0
        if not places and (is_due or was_interrupted):
            changes = [trace.change_in(glimpse) for trace in islice(self.memory.traces, skipped, None)]
            changes.sort(key=lambda change: -change.size)
            places = [change.place for change in changes if change.size > 1 and self._is_clear(change.place)]
        self._suspect = self._aim = places[0] if places else None
        if places:
            self.attend(places[0])
            self.memory.traces.clear()
        elif is_due:
            self._go_on(glimpse)

    def _is_seen_again(self, suspect: np.ndarray, glimpse: Glimpse) -> bool:
        """Or for the first time from close by. If so, it is examined anew."""
        if self.memory.traces:
            suspect, size = self.memory.traces[0].change_in(glimpse)
            if size <= _FAINT:
                return False
            self._sightings += 1
            self._found = suspect if size > _PLAIN or (size > 1 and self._sightings >= _SIGHTINGS) else None
        self._examine(suspect, glimpse)
        return True

    def _is_clear(self, place: np.ndarray) -> bool:
        """Of every splash so far."""
        return bool((np.hypot(*(self._splashes - place).T) > _SPLASH_DEG * self._degree_px).all())

    def _transients(self, glimpse: Glimpse, observation: Observation) -> np.ndarray:
        if "transients" not in observation:
            return np.empty((0, 2))
        changes = cv2.GaussianBlur(observation["transients"].astype(np.float32) / 255, (0, 0), 1)
        is_peak = (changes > self.parameters.capture) & (changes >= cv2.dilate(changes, np.ones((3, 3), np.uint8)))
        cells = np.argwhere(is_peak)[np.argsort(-changes[is_peak]), ::-1]
        return self.task.retina.to_display((cells + 0.5) * self.task.retina.size / changes.shape[::-1], glimpse.gaze)

    def _examine(self, suspect: np.ndarray, glimpse: Glimpse) -> None:
        """Hold it, with what lies around it. Gaze shifts a little past it, in case only a saccade brings the change."""
        heading = np.arctan2(*(suspect - glimpse.gaze)[::-1])
        self._aim = suspect + _SHIFT_DEG * self._degree_px * np.array([np.cos(heading), np.sin(heading)])
        self._suspect, self._is_leaving = suspect, True
        self._begin_anew(glimpse)
        self.attend(suspect)
        self.memory.hold(glimpse, suspect, _SUSPECT_DEG * self._degree_px)
        if not self.memory.traces:  # With no memory, there is nothing to check by.
            self._found = suspect
        self._hold_items(glimpse, glimpse.gaze)

    def _go_on(self, glimpse: Glimpse) -> None:
        """One set of items is held and compared from here, and then one across the saccade to the next place."""
        self._begin_anew(glimpse)
        self._aim = self._coverage.next_goal(glimpse.gaze) if self._is_leaving else None
        self._hold_items(glimpse, glimpse.gaze if self._aim is None else self._aim)
        self._is_leaving = not self._is_leaving

    def _begin_anew(self, glimpse: Glimpse) -> None:
        self.memory.traces.clear()
        self._coverage.take_in(glimpse)
        self._held_ms = self.sight.time_ms

    def _hold_items(self, glimpse: Glimpse, next_gaze: Point | np.ndarray) -> None:
        side_px, room = self.parameters.item_deg * self._degree_px, self.memory.slots - len(self.memory.traces)
        self.spare(_HOLD_MS / 2)  # An image is shown for about that long, whatever the step.
        for place in self._coverage.choose_items(room, side_px, glimpse.gaze, next_gaze):
            if self.can_attend:
                self.attend(place)
                self.memory.hold(glimpse, place, side_px)


def _shows_a_splash(glimpse: Glimpse, place: np.ndarray) -> bool:
    grey = glimpse.around(place, 35, 4).mean(axis=2)
    # A check is five of these samples wide, so its neighbours across and down have the other color.
    falling, rising = np.array([grey[:-5, :-5], grey[5:, 5:]]), np.array([grey[5:, :-5], grey[:-5, 5:]])
    contrast = np.maximum(falling.min(axis=0) - rising.max(axis=0), rising.min(axis=0) - falling.max(axis=0))
    return bool(np.count_nonzero(contrast > 130) >= 8)

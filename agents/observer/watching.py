"""The flicker task: go where something moves, or else hold a few items at a time and see whether one changes."""

import math

import cv2
import numpy as np

from cbenv.core import Array, Display, Observation, Point

from ..grid import Grid
from ..sight import Glimpse
from ..sprt.saccade_bias import human_bias
from .gist import Layout, blurred, local_maxima
from .strategy import Strategy, Trace

_HOLD_MS = 500
"""How long items are held before others take their place."""
_SUSPECT_DEG = 2.25
_SHIFT_DEG = 0.7
_SPLASH_DEG = 2.5
_FAINT = 0.9
"""A suspect's change counts as a sighting above this size."""
_PLAIN = 1.6
"""A change above this size is reported at once."""
_SIGHTINGS = 3
"""A smaller one must be seen this often, unless it was seen to move."""

_CELL_PX = 16
_LEAST_INTEREST = 2
_MOST_CONTRAST = 20
_GOAL_DEG = 2.0
"""A saccade's goal is worth what a region of this sigma is."""
_GREED = 8
"""Places are drawn by this power of their worth."""
_CLARITY_AT_GAZE = 0.9


class Watching(Strategy):
    """It is not told the disruptor. It is told that a black and white checker is a splash, and not the change."""

    _held_ms = -np.inf
    """When the items in memory were taken in."""
    _is_leaving = False
    _was_blank = False
    _aim: Array | None = None
    """Where gaze will go as soon as the eye may move."""
    _suspect: Array | None = None
    """A place that may have changed. Once gaze is there, it is the first item in memory."""
    _found: Array | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._degree_px = self.task.display.pixels_per_degree
        self._coverage = Coverage(self.task.display, self.parameters.span_deg, self.rng)
        self._splashes: list[Array] = []

    def step(self, observation: Observation) -> tuple[Array | None, int]:
        super().step(observation)
        if not self.sight.may_move():
            return self._found, 0
        if self._found is not None:  # With no button, holding gaze there is the report.
            return self._found, 1
        aim = self._aim
        self._aim = None
        return aim, 0

    def priority_map(self) -> Array | None:
        return self._coverage.priority

    def look(self, glimpse: Glimpse) -> None:
        was_interrupted = self._was_blank or self.sight.has_moved
        self._was_blank = glimpse.is_blank()
        if self._was_blank or self._found is not None or self._aim is not None:
            return

        is_due = self.sight.time_ms - self._held_ms >= _HOLD_MS
        traces = list(self.memory)
        suspect = self._suspect
        if suspect is not None:
            if _shows_a_splash(glimpse, suspect):
                self._coverage.rule_out(suspect, 2 * _SPLASH_DEG * self._degree_px)
                self._splashes.append(suspect)
            elif self._is_seen_again(suspect, glimpse) or not is_due:
                return
            else:
                traces = traces[1:]  # The suspect's has just been compared.

        suspect = self._strongest_transient(glimpse)
        self._sightings = 0 if suspect is None else _SIGHTINGS - 1
        if suspect is None and (is_due or was_interrupted):
            suspect = self._largest_change(traces, glimpse)

        self._suspect = self._aim = suspect
        if suspect is not None:
            self.attend(suspect)
            self.memory.clear()
        elif is_due:
            self._go_on(glimpse)

    def _strongest_transient(self, glimpse: Glimpse) -> Array | None:
        if glimpse.transients is None:
            return None
        retina = self.task.retina
        changes = blurred(glimpse.transients.astype(np.float32) / 255, 1)
        is_peak = local_maxima(changes, 3) & (changes > self.parameters.capture)
        strongest = np.argsort(-changes[is_peak])
        cells = np.argwhere(is_peak)[strongest, ::-1]
        on_retina = (cells + 0.5) * retina.size / changes.shape[::-1]
        places = retina.to_display(on_retina, glimpse.gaze)
        return next(filter(self._is_clear_of_splashes, places), None)

    def _largest_change(self, traces: list[Trace], glimpse: Glimpse) -> Array | None:
        changes = [trace.change_in(glimpse) for trace in traces]
        for place, size in sorted(changes, key=lambda change: -change.size):
            if size > 1 and self._is_clear_of_splashes(place):
                return place
        return None

    def _is_clear_of_splashes(self, place: Array) -> bool:
        radius_px = _SPLASH_DEG * self._degree_px
        return all(math.dist(splash, place) > radius_px for splash in self._splashes)

    def _is_seen_again(self, suspect: Array, glimpse: Glimpse) -> bool:
        """Examine the suspect anew if it has changed again, or is seen from close by for the first time."""
        if self.memory:
            suspect, size = self.memory[0].change_in(glimpse)
            if size <= _FAINT:
                return False
            self._sightings += 1
            if size > _PLAIN or (size > 1 and self._sightings >= _SIGHTINGS):
                self._found = suspect
        self._examine(suspect, glimpse)
        return True

    def _examine(self, suspect: Array, glimpse: Glimpse) -> None:
        """Hold a suspect, with what lies around it."""
        # Gaze shifts a little past it, in case only a saccade brings the change.
        dx, dy = suspect - glimpse.gaze
        heading = np.arctan2(dy, dx)
        direction = np.array([np.cos(heading), np.sin(heading)])
        self._aim = suspect + _SHIFT_DEG * self._degree_px * direction
        self._suspect = suspect
        self._is_leaving = True

        self._begin_anew(glimpse)
        self.attend(suspect)
        self.memory.append(Trace(glimpse, suspect, _SUSPECT_DEG * self._degree_px))
        if not self.memory:  # With no memory, there is nothing to check by.
            self._found = suspect
        self._hold_items(glimpse, glimpse.gaze)

    def _go_on(self, glimpse: Glimpse) -> None:
        """Hold new items. One set is compared from here, and then one across the saccade to the next place."""
        self._begin_anew(glimpse)
        if self._is_leaving:
            self._aim = self._coverage.next_goal(glimpse.gaze)
            self._hold_items(glimpse, self._aim)
        else:
            self._hold_items(glimpse, glimpse.gaze)
        self._is_leaving = not self._is_leaving

    def _begin_anew(self, glimpse: Glimpse) -> None:
        self.memory.clear()
        self._coverage.take_in(glimpse)
        self._held_ms = self.sight.time_ms

    def _hold_items(self, glimpse: Glimpse, next_gaze: Point | Array) -> None:
        side_px = self.parameters.item_deg * self._degree_px
        room = self.slots - len(self.memory)
        places = self._coverage.choose_items(room, side_px, glimpse.gaze, next_gaze)
        self.attention_ms = _HOLD_MS / 2  # An image is shown for about that long, whatever the step.
        self.hold_while_attention_lasts(glimpse, places, side_px)


class Coverage:
    """Tracks which parts of a scene are still worth a look.

    A place is worth its contrast, times the probability that a change there would not have been seen by now.
    """

    priority: Array | None = None
    """The map that the last saccade's goal was drawn from."""
    _heading = 0.0

    def __init__(self, display: Display, span_deg: float, rng: np.random.Generator):
        self._display = display
        self._span_px = span_deg * display.pixels_per_degree
        self._rng = rng
        self._grid = Grid.with_cells_of(_CELL_PX, display)
        self._gist = Layout(display)
        self._unchecked = np.ones(self._grid.shape)

    def take_in(self, glimpse: Glimpse) -> None:
        """Add a glimpse to the gist. Both images go into the one gist, so it says nothing of the change."""
        contrast = self._gist.add(glimpse).contrast()
        contrast = cv2.resize(contrast, self._grid.size, interpolation=cv2.INTER_AREA)
        self._interest = np.minimum(contrast, _MOST_CONTRAST) + _LEAST_INTEREST

    def next_goal(self, gaze: Point) -> Array:
        """Draw the goal of the next saccade."""
        sigma = _GOAL_DEG * self._display.pixels_per_degree / _CELL_PX
        worth = blurred(self._interest * self._unchecked, sigma)
        bias = human_bias().from_gaze(self._display, self._grid, gaze, self._heading)
        self.priority = _sharpened(worth) * bias

        goal = self._grid.draw(self.priority, self._rng)
        dx, dy = goal - gaze
        self._heading = np.arctan2(dy, dx)
        return goal

    def choose_items(
        self,
        count: int,
        side_px: float,
        *gazes: Point | Array,
    ) -> list[Array]:
        """Draw squares that can be seen well from both gazes. They count as checked, as far as they can be seen."""
        squared_distances = 0
        for gaze in gazes:
            dx, dy = self._grid.offsets(gaze)
            squared_distances += dx**2 + dy**2
        clarity = _CLARITY_AT_GAZE * np.exp(-squared_distances / 4 / self._span_px**2)

        cells = round(side_px / _CELL_PX) | 1
        places = []
        for _ in range(count):
            gains = self._interest * self._unchecked * clarity
            worth = cv2.blur(gains, (cells, cells), borderType=cv2.BORDER_CONSTANT)
            place = self._grid.draw(_sharpened(worth), self._rng)
            places.append(place)

            covered = self._square(place, side_px)
            self._unchecked *= 1 - covered * clarity
            clarity[covered] = 0
        return places

    def rule_out(self, place: Array, side_px: float) -> None:
        self._unchecked[self._square(place, side_px)] = 0

    def _square(self, place: Array, side_px: float) -> Array:
        dx, dy = self._grid.offsets(place)
        return np.maximum(abs(dx), abs(dy)) < side_px / 2


def _sharpened(values: Array) -> Array:
    shares = (values.clip(0) + 1e-30) / (values.max() + 1e-30)
    return shares**_GREED


def _shows_a_splash(glimpse: Glimpse, place: Array) -> bool:
    grey = glimpse.around(place, 35, 4).mean(axis=2)
    # A check is five of these samples wide, so its neighbours across and down have the other color.
    falling = grey[:-5, :-5], grey[5:, 5:]
    rising = grey[5:, :-5], grey[:-5, 5:]
    falling_lead = np.minimum(*falling) - np.maximum(*rising)
    rising_lead = np.minimum(*rising) - np.maximum(*falling)
    is_checked = np.maximum(falling_lead, rising_lead) > 130
    return is_checked.sum() >= 8

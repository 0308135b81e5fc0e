"""What the observer has in every task: sight, attention that takes time, a small memory, and a slow hand."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from cbenv.core import Array, Instructions, Observation

from ..sight import Glimpse, Sight
from .gist import CELL_PX, blurred
from .parameters import ObserverParameters

_BLUR_PX = 7.0
_INNER = np.s_[1:-1, 1:-1]
"""The cells of a trace, without its border."""
_LEAST_LEVELS = 3.0
_SHIFT = 0.6
"""How far crowding shifts things, in retinal pixels."""
_VISIBLE = 4.2
"""A change is seen at this many standard deviations of the noise and of what such a shift would do."""

# The shapes of the gamma distributions of two times. They were not fitted.
_ATTENTION_SHAPE = 4
_HAND_SHAPE = 16

_PICTURE_PX = 3
_GROUND = (40, 44, 52)
_REJECTED = (120, 126, 138)
_ATTENDED = (255, 214, 64)


class Change(NamedTuple):
    place: Array
    size: float
    """Above 1, it is noticed."""


class Trace:
    """What working memory holds of an attended item. A change is seen only against such a trace.

    It covers a square of `side_px` around the item, and a border of one cell.
    """

    def __init__(self, glimpse: Glimpse, place: Array, side_px: float):
        self.place = place
        self._side_px = side_px
        self._reach = round(side_px / CELL_PX / 2)
        self._retinal_pixel_px = float(np.hypot(*glimpse.pixel_size(*place)))
        cells = 2 * self._reach + 3

        fine = glimpse.around(place, 2 * cells + 3, CELL_PX / 2)
        smoothed = blurred(fine, 2 * _BLUR_PX / CELL_PX)
        self._colors = smoothed[2:-2:2, 2:-2:2]

        # Nothing is known of the cells that the blur carries off the display.
        points = place + CELL_PX * (np.arange(cells)[:, None] - cells // 2)
        middle = np.divide(glimpse.task.display.size, 2)
        is_inside = abs(points - middle) < middle - 2 * _BLUR_PX
        noise = glimpse.noise(points[:, 0], points[:, 1:], _BLUR_PX)
        is_shown = is_inside[:, 0] & is_inside[:, 1:]
        self._noise = np.where(is_shown, noise, np.inf)[..., None]

    def change_in(self, glimpse: Glimpse) -> Change:
        """Find the largest change in a later glimpse. It takes more at an edge, since crowding shifts things."""
        now = Trace(glimpse, self.place, self._side_px)
        mean = (self._colors + now._colors) / 2
        edges = cv2.morphologyEx(mean, cv2.MORPH_GRADIENT, None)
        shift = _SHIFT * (self._retinal_pixel_px + now._retinal_pixel_px) / 2 / CELL_PX
        variance = _LEAST_LEVELS**2 + self._noise**2 + now._noise**2 + (shift * edges) ** 2

        squares = (self._colors - now._colors) ** 2 / variance
        sizes = np.sqrt(squares[_INNER].sum(axis=2)) / _VISIBLE
        row, column = divmod(sizes.argmax(), len(sizes))
        offset = np.array([column, row]) - self._reach
        return Change(self.place + CELL_PX * offset, sizes.max())

    def paint(self, picture: Array) -> None:
        """Paint the trace on a small picture of the display."""
        corner = (self.place - CELL_PX * self._reach) / _PICTURE_PX
        placing = np.column_stack([CELL_PX / _PICTURE_PX * np.eye(2), corner])
        colors = self._colors[_INNER].astype(np.uint8)
        cv2.warpAffine(
            colors,
            placing,
            picture.shape[1::-1],
            picture,
            borderMode=cv2.BORDER_TRANSPARENT,
        )


@dataclass
class Strategy(ABC):
    """How the observer goes about one kind of task, through one trial. A subclass writes `look`."""

    parameters: ObserverParameters
    task: Instructions
    rng: np.random.Generator

    attention_ms = 0.0
    """The time that attention has left. Below 0, it is still busy with an item."""
    _answer = 0
    _answer_at_ms = np.inf

    def __post_init__(self) -> None:
        # These are drawn first, so that a fit's variants share them.
        self.slots = int(self.parameters.capacity + self.rng.random())
        self._hand_ms = self._draw_ms(self.parameters.response_ms, _HAND_SHAPE)
        self._lapses = self.rng.random() < self.parameters.lapse_rate

        self.sight = Sight(self.task)
        self.pooled: Glimpse | None = None
        """What this fixation has shown of the present screen, for a strategy that pools its glimpses."""
        self.memory: deque[Trace] = deque(maxlen=self.slots)
        """Working memory, in which a new item pushes out the oldest."""
        self.attended: list[Array] = []
        """The places that it attended in its last `look`."""
        self.rejected: list[Array] = []
        """The places of items that it has found to be no target."""

    def step(self, observation: Observation) -> tuple[Array | None, int]:
        """Return where to aim, if gaze should move, and the answer's number or 0."""
        glimpse = self.sight.see(observation)
        aim = None
        if glimpse and not self._answer:
            self.attended = []
            self.attention_ms = min(self.attention_ms, 0) + glimpse.exposure_ms
            aim = self.look(glimpse)

        is_due = self.sight.time_ms + 1.5 * self.task.step_ms >= self._answer_at_ms
        return aim, self._answer if is_due else 0

    @abstractmethod
    def look(self, glimpse: Glimpse) -> Array | None:
        """Work on one step's glimpse. Return where to aim, if gaze should move."""

    def attend(self, place: Array) -> None:
        """Move attention to an item, which takes time."""
        self.attended.append(place)
        self.attention_ms -= self._draw_ms(self.parameters.item_ms, _ATTENTION_SHAPE)

    def hold_while_attention_lasts(self, glimpse: Glimpse, places: Iterable, side_px: float) -> None:
        """Attend to each place in turn, and put a square around it in memory."""
        for place in places:
            if self.attention_ms > 0:
                self.attend(place)
                self.memory.append(Trace(glimpse, place, side_px))

    def decide(self, is_second: bool) -> None:
        """Choose between two answers. The hand starts to move once attention is done."""
        self._answer = 1 if is_second == self._lapses else 2
        self._answer_at_ms = self.sight.end_ms - self.attention_ms + self._hand_ms

    def priority_map(self) -> Array | None:
        return None

    def picture(self) -> Array:
        """Draw what memory holds, with a ring around each rejected or attended item."""
        width, height = self.task.display.size
        shape = height // _PICTURE_PX, width // _PICTURE_PX, 3
        picture = np.full(shape, _GROUND, np.uint8)
        for trace in self.memory:
            trace.paint(picture)
        for places, color in ((self.rejected, _REJECTED), (self.attended, _ATTENDED)):
            for place in places:
                center = (place / _PICTURE_PX).astype(int)
                cv2.circle(picture, center.tolist(), 16, color, 2, cv2.LINE_AA)
        return picture

    def _draw_ms(self, mean_ms: float, shape: float) -> float:
        return mean_ms * self.rng.gamma(shape) / shape

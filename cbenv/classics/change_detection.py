"""Change detection (Rouder, Morey, Cowan, Zwilling, Morey & Pratte 2008)."""

import math
from typing import Any

import numpy as np

from ..core import Array, Box, InputError, Point, arguments
from ..core.eye import ROUNDING_MS
from ..task.gaze_env import GazeEnv, Info

COLORS = np.array(
    [
        (0, 0, 0),
        (255, 255, 255),
        (255, 0, 0),
        (0, 255, 0),
        (0, 0, 255),
        (255, 0, 255),
        (255, 255, 0),
        (0, 255, 255),
        (204, 102, 0),
        (0, 102, 102),
    ],
    np.uint8,
)
SCREEN_MS = 500
"""How long each of the sample, the blank and the mask is shown."""
PROBE_MS = 3 * SCREEN_MS

_GREY = 127
_BLOCK_PX = 4
# The sizes below are in blocks.
_SIDE = 5
_FIELD = (63, 46)
"""The room for the squares' corners, which keeps the squares within 271 x 201 pixels."""
_APART = 58 / _BLOCK_PX
"""The least distance between two squares' centers."""


class ChangeDetectionEnv(GazeEnv):
    """Remember some colored squares across a blank and a mask. One comes back: is its color the same?

    Action: gaze, as (x, y) from -1 to 1, and then a number for `same` and one for `different`. The larger, if it is
    above 0, is the answer. One that is given before the probe has been seen is ignored.
    Observation: `retina`, `gaze` and `time`.
    Reward: +1 for a right answer, -1 for a wrong one, and `-time_cost_per_s` for each second of the probe.
    Start: gaze at the center, on the sample.
    End: an answer, or the time limit.
    Arguments: see docs/tasks/change-detection.md.

    The sample, the blank and the mask last 500 ms each, and the probe stays until the answer. Squares are 20 pixels
    wide, within 271 x 201 around the center. The study's size in degrees is not known, so we take our usual 28 pixels
    a degree. Its people knew that a change came on 30%, 50% or 70% of a block's trials, and ours comes on half.
    """

    answers = ("same", "different")
    factors = {"set_size": (2, 5, 8), "change": (False, True)}  # noqa: RUF012
    screen_pixel_size = _BLOCK_PX
    rule_arguments = ("time_cost_per_s",)

    def __init__(
        self,
        *,
        time_limit_ms: float = PROBE_MS + 3000,
        time_cost_per_s: float = 0.05,
        **settings: Any,
    ):
        super().__init__(time_limit_ms=time_limit_ms, **settings)
        self.time_cost_per_s = arguments.number("time_cost_per_s", time_cost_per_s, 0)
        if self.step_ms > SCREEN_MS:
            raise InputError(f"step_ms={self.step_ms:g} would skip screens; keep it at most {SCREEN_MS}")

        size = np.array(self.display.size) // _BLOCK_PX
        spare = size - _FIELD - _SIDE
        if spare.min() < 0:
            raise InputError("the squares do not fit on this display; give a display_size of at least (272, 204)")
        self._shape = *size[::-1].tolist(), 3
        self._corner = (spare + 1) // 2

    def begin(self, scene: int, set_size: int, change: bool) -> None:
        set_size = arguments.whole("set_size", set_size, 1, len(COLORS) - 1)
        self.has_change = bool(arguments.choice("change", change, [False, True]))
        rng = np.random.default_rng(scene)
        self.places = _spread_out(set_size, rng) + self._corner
        colors = rng.permutation(COLORS)
        self.colors = colors[:set_size]
        self.probe_color = colors[set_size if change else 0]  # The first square is the probed one.
        noise = rng.integers(len(COLORS), size=(set_size, _SIDE, _SIDE))
        self._masks = COLORS[noise]

    def screen(self) -> Array:
        phases = self.colors, (), self._masks, [self.probe_color]
        phase = int((self.time_ms + ROUNDING_MS) // SCREEN_MS)
        squares: Any = phases[min(phase, 3)]
        image = np.full(self._shape, _GREY, np.uint8)
        for (x, y), square in zip(self.places.tolist(), squares, strict=False):
            image[y : y + _SIDE, x : x + _SIDE] = square
        return image

    def look(self, point: Point) -> float:
        if self.time_ms - self.step_ms < PROBE_MS - ROUNDING_MS:
            return 0.0
        cost = self.time_cost_per_s * self.step_ms / 1000
        if self.answer is None:
            return -cost
        is_right = (self.answer == "different") == self.has_change
        self.end("right" if is_right else "wrong", is_success=is_right)
        return (1.0 if is_right else -1.0) - cost

    def extra_info(self) -> Info:
        rt_ms = self.time_ms - PROBE_MS
        return {"rt_ms": rt_ms if rt_ms > 0 else -1.0}

    def target_boxes(self) -> list[Box]:
        left, top = (_BLOCK_PX * (self.places[0] - 2)).tolist()
        side = _BLOCK_PX * (_SIDE + 4)
        return [(left, top, left + side, top + side)]


def _spread_out(count: int, rng: np.random.Generator) -> Array:
    """Draw random corners for the squares, of which no two are too near."""
    while True:
        places: list[list[int]] = []
        for place in rng.integers(_FIELD, size=(100, 2)).tolist():
            if all(math.dist(place, other) >= _APART for other in places):
                places.append(place)
            if len(places) == count:
                return rng.permutation(places)  # Those that were placed last lie further out.

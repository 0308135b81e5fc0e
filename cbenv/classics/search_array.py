"""Search among a few plain items (Wolfe, Palmer & Horowitz 2010)."""

from typing import Any

import gymnasium as gym
import numpy as np

from ..core import Array, Box, InputError, Observation, Point, arguments
from ..task.gaze_env import GazeEnv, Info

_BLOCK_PX = 4
_TARGET_PX = 72
# The sizes below are in blocks, of which 7 make a degree.
_CELLS = 5
_CELL = 31.5
"""Five cells span 22.5 degrees."""
_JITTER = 3
_BAR = (25, 7, 3)
"""The array's shape for a bar of 1 x 3.5 degrees."""
_DIGIT = (19, 11, 3)
"""The same for a digit of 1.5 x 2.7 degrees."""
_STROKE = 2


def _two() -> Array:
    """Draw a digital 2, whose mirror image is a 5."""
    image = np.zeros(_DIGIT, np.uint8)
    middle = (len(image) - _STROKE) // 2
    image[:_STROKE] = 255
    image[:middle, -_STROKE:] = 255
    image[middle : middle + _STROKE + 1] = 255
    image[middle:, :_STROKE] = 255
    image[-_STROKE:] = 255
    return image


_RED = np.full(_BAR, (255, 0, 0), np.uint8)
_GREEN = np.full(_BAR, (0, 255, 0), np.uint8)
ITEMS = {
    "feature": (_RED, [_GREEN]),
    "conjunction": (_RED, [_GREEN, _RED.transpose(1, 0, 2)]),
    "configuration": (_two(), [_two()[:, ::-1]]),
}
"""For each kind of search, the target and the distractors."""


class SearchArrayEnv(GazeEnv):
    """Is the target there, among a few distractors?

    Action: gaze, as (x, y) from -1 to 1, and then a number for `absent` and one for `present`. The larger, if it is
    above 0, is the answer.
    Observation: `retina`; `target` (72, 72, 3), the middle of the target at its own size; `gaze`; and `time`.
    Reward: +1 for a right answer, -1 for a wrong one, and `-time_cost_per_s` for each second.
    Start: gaze at the center, with the items shown.
    End: an answer, or the time limit.
    Arguments: see docs/tasks/search-array.md.

    Items lie on black, jittered in a 5 x 5 grid over 22.5 degrees. Bars are about 1 x 3.5 degrees and digits 1.5 x 2.7.
    Those are a secondary source's sizes, rounded to blocks of 4 pixels for speed.
    """

    answers = ("absent", "present")
    factors = {  # noqa: RUF012
        "kind": tuple(ITEMS),
        "set_size": (3, 6, 12, 18),
        "presence": answers,
    }
    screen_pixel_size = _BLOCK_PX
    rule_arguments = ("time_cost_per_s",)

    def __init__(
        self,
        *,
        step_ms: float = 100,
        time_limit_ms: float = 8000,
        time_cost_per_s: float = 0.05,
        **settings: Any,
    ):
        super().__init__(step_ms=step_ms, time_limit_ms=time_limit_ms, **settings)
        self.time_cost_per_s = arguments.number("time_cost_per_s", time_cost_per_s, 0)
        shape = _TARGET_PX, _TARGET_PX, 3
        self.add_observation("target", gym.spaces.Box(0, 255, shape, np.uint8))
        if min(self.display.size) < _BLOCK_PX * (_CELLS * _CELL + 2):
            raise InputError("the items do not fit on this display; give a display_size of at least (640, 640)")
        self._size = np.array(self.display.size) // _BLOCK_PX
        self._targets = {kind: _picture_of(target) for kind, (target, _) in ITEMS.items()}

    def begin(self, scene: int, kind: str, set_size: int, presence: str) -> None:
        count = arguments.whole("set_size", set_size, 1, _CELLS**2)
        self.kind = arguments.choice("kind", kind, ITEMS)
        self.presence = arguments.choice("presence", presence, self.answers)
        rng = np.random.default_rng(scene)

        target, distractors = ITEMS[kind]
        first = rng.integers(2)
        items = [distractors[(first + index) % len(distractors)] for index in range(count)]
        if presence == "present":
            items[0] = target
        chosen = rng.permutation(_CELLS**2)[:count]
        cells = np.column_stack(np.divmod(chosen, _CELLS)) - _CELLS // 2
        jitter = rng.uniform(-_JITTER, _JITTER, (count, 2))
        centers = self._size / 2 + _CELL * cells + jitter

        self._image = np.zeros((*self._size[::-1], 3), np.uint8)
        self.boxes: list[Box] = []
        for (x, y), item in zip(centers.astype(int).tolist(), items, strict=True):
            height, width, _ = item.shape
            left = x - width // 2
            top = y - height // 2
            right = left + width
            bottom = top + height
            self._image[top:bottom, left:right] = item
            box = _BLOCK_PX * left, _BLOCK_PX * top, _BLOCK_PX * right, _BLOCK_PX * bottom
            self.boxes.append(box)

    def screen(self) -> Array:
        return self._image

    def look(self, point: Point) -> float:
        cost = self.time_cost_per_s * self.step_ms / 1000
        if self.answer is None:
            return -cost
        is_right = self.answer == self.presence
        self.end("right" if is_right else "wrong", is_success=is_right)
        return (1.0 if is_right else -1.0) - cost

    def extra_observations(self) -> Observation:
        return {"target": self._targets[self.kind].copy()}

    def extra_info(self) -> Info:
        return {"rt_ms": self.time_ms}

    def target_boxes(self) -> list[Box]:
        if self.presence == "absent":
            return []
        left, top, right, bottom = self.boxes[0]
        return [(left - 8, top - 8, right + 8, bottom + 8)]


def _picture_of(item: Array) -> Array:
    """Draw the middle of an item at its own size, on black."""
    enlarged = item.repeat(_BLOCK_PX, axis=0).repeat(_BLOCK_PX, axis=1)
    margins = _TARGET_PX, _TARGET_PX
    whole = np.pad(enlarged, [margins, margins, (0, 0)])
    top, left, _ = (np.array(whole.shape) - _TARGET_PX) // 2
    return whole[top:, left:][:_TARGET_PX, :_TARGET_PX]

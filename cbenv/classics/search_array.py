"""Search among a few plain items (Wolfe, Palmer & Horowitz 2010)."""

from typing import Any

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.agent import Observation
from ..core.display import Box, Point
from ..core.errors import InputError
from ..task.gaze_env import GazeEnv

_BLOCK_PX = 4
# In blocks, of which 7 make a degree: a grid over 22.5 degrees, bars of 1 x 3.5, and digits of 1.5 x 2.7.
_CELLS, _CELL, _BAR, _DIGIT, _STROKE = 5, 31.5, (25, 7), (19, 11), 2
_JITTER, _TARGET = 3, 72


def _two() -> np.ndarray:
    image, middle = np.zeros((*_DIGIT, 3), np.uint8), (_DIGIT[0] - _STROKE) // 2
    image[:_STROKE] = image[middle : middle + _STROKE + 1] = image[-_STROKE:] = 255
    image[:middle, -_STROKE:] = image[middle:, :_STROKE] = 255
    return image


_RED, _GREEN = (np.full((*_BAR, 3), color, np.uint8) for color in ((255, 0, 0), (0, 255, 0)))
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
    """

    answers = ("absent", "present")
    factors = {"kind": tuple(ITEMS), "set_size": (3, 6, 12, 18), "presence": answers}  # noqa: RUF012
    screen_pixel_size = _BLOCK_PX
    rule_arguments = ("time_cost_per_s",)

    def __init__(
        self, *, step_ms: float = 100, time_limit_ms: float = 8000, time_cost_per_s: float = 0.05, **settings: Any
    ):
        super().__init__(step_ms=step_ms, time_limit_ms=time_limit_ms, **settings)
        self.time_cost_per_s = arguments.number("time_cost_per_s", time_cost_per_s, 0)
        self.add_observation("target", gym.spaces.Box(0, 255, (_TARGET, _TARGET, 3), np.uint8))
        if min(self.display.size) < _BLOCK_PX * (_CELLS * _CELL + 2):
            raise InputError("the items do not fit on this display; give a display_size of at least (640, 640)")
        self._size = np.array(self.display.size) // _BLOCK_PX
        self._targets = {kind: _picture_of(target) for kind, (target, _) in ITEMS.items()}

    def begin(self, scene: int, kind: str, set_size: int, presence: str) -> None:
        rng, count = np.random.default_rng(scene), arguments.whole("set_size", set_size, 1, _CELLS**2)
        self.kind, self.presence = (
            arguments.choice("kind", kind, ITEMS),
            arguments.choice("presence", presence, self.answers),
        )
        (target, distractors), first = ITEMS[kind], rng.integers(2)
        items = [distractors[(first + index) % len(distractors)] for index in range(count)]
        items[0] = target if presence == "present" else items[0]
        cells = np.column_stack(np.divmod(rng.permutation(_CELLS**2)[:count], _CELLS)) - _CELLS // 2
        centers = (self._size / 2 + _CELL * cells + rng.uniform(-_JITTER, _JITTER, (count, 2))).astype(int).tolist()
        self._image, self.boxes = np.zeros((*self._size[::-1], 3), np.uint8), list[Box]()
        for (x, y), item in zip(centers, items, strict=True):
            (height, width, _), block = item.shape, _BLOCK_PX
            left, top = x - width // 2, y - height // 2
            self._image[top : top + height, left : left + width] = item
            self.boxes.append((block * left, block * top, block * (left + width), block * (top + height)))

    def screen(self) -> np.ndarray:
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

    def extra_info(self) -> dict[str, Any]:
        return {"rt_ms": self.time_ms}

    def target_boxes(self) -> list[Box]:
        left, top, right, bottom = self.boxes[0]
        return [(left - 8, top - 8, right + 8, bottom + 8)] if self.presence == "present" else []


def _picture_of(item: np.ndarray) -> np.ndarray:
    whole = np.pad(item.repeat(_BLOCK_PX, axis=0).repeat(_BLOCK_PX, axis=1), [(_TARGET,) * 2, (_TARGET,) * 2, (0, 0)])
    top, left = (np.array(whole.shape[:2]) - _TARGET) // 2
    return whole[top : top + _TARGET, left : left + _TARGET]

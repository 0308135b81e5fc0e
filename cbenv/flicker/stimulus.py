"""What the display shows at each moment, and how that falls on the retina."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import cv2
import numpy as np

from ..core.arguments import Size
from ..core.display import GREY
from ..scenes.pair import ScenePair
from ..task.clock import ROUNDING_MS
from ..vision.retina import Retina
from ..vision.summed_image import SummedImage

BLANK = "blank"
CYCLES = {
    "blank": ("a", BLANK, "b", BLANK),
    "mudsplash": ("a", "b_splashed", "b", "a_splashed"),
    "none": ("a", "a", "b", "b"),
}
"""For each disruptor, the screens of one cycle: an image, a gap, the other image, a gap."""

UNTIMED = ("gradual", "saccade")
"""The disruptors that have no cycle."""

_FADE_MS, _FADED = 12_000, "faded "
_SPLASHES = 6
_SPLASH_RADIUS = 0.04
_SPLASH_CHECKS = 4


@dataclass(frozen=True)
class Schedule:
    image_ms: float
    blank_ms: float
    disruptor: str

    def screen_at(self, time_ms: float, saccades: int = 0) -> str:
        if self.disruptor == "saccade":
            return "ab"[saccades % 2]
        if self.disruptor == "gradual":
            return f"{_FADED}{1 - abs(time_ms / _FADE_MS % 2 - 1)}"
        half, within = divmod(time_ms + ROUNDING_MS, self.image_ms + self.blank_ms)
        return CYCLES[self.disruptor][2 * (int(half) % 2) + (within >= self.image_ms)]


class Stimulus:
    """The screens of one trial."""

    keeps_sights = False
    """In a copy. An eye tells a change of screen by them."""

    def __init__(self, pair: ScenePair, retina: Retina, grain: int, splashed: bool, rng: np.random.Generator):
        self.pair = pair
        self.retina, self._grain = retina, grain
        self._splashed: dict[str, np.ndarray] = {}
        if splashed:
            covered, texture = _mudsplashes(pair.mask, rng)
            self._splashed = {f"{side}_splashed": np.where(covered, texture, self.image(side)) for side in "ab"}
        self._sights: dict[tuple[str, ...], tuple[SummedImage, ...]] = {}

    def image(self, screen: str) -> np.ndarray:
        if screen == BLANK:
            return _blank(self.retina.display_size)
        if screen.startswith(_FADED):
            share = float(screen.removeprefix(_FADED))
            return cv2.addWeighted(self.pair.a, 1 - share, self.pair.b, share, 0)
        return self._splashed[screen] if screen in self._splashed else getattr(self.pair, screen)

    def sights(self, screens: tuple[str, ...]) -> tuple[SummedImage, ...]:
        if screens not in self._sights:
            if screens[0].startswith(_FADED):  # None of these comes again soon.
                self._sights = {}
            self._sights[screens] = tuple(map(self._summed, screens))
        return self._sights[screens]

    def _summed(self, screen: str) -> SummedImage:
        if screen == BLANK:
            return _summed_blank(self.retina.display_size, self._grain)
        is_made = self._splashed or screen.startswith(_FADED)
        # Beside splashed screens, a coarser one would differ all over.
        return SummedImage.of(self.image(screen)) if is_made else self.pair.summed(screen, self._grain)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_sights": self._sights if self.keeps_sights else {}}


def is_blank(view: np.ndarray) -> bool:
    """Whether a noiseless retinal image is all one grey."""
    return view[0].min() == view[0].max() and view.min() == view.max()  # The first row settles it for most images.


@lru_cache(maxsize=2)
def _summed_blank(size: Size, grain: int) -> SummedImage:
    return SummedImage.of(_blank(size)[: size[1] // grain, : size[0] // grain])._replace(grain=grain)


@lru_cache(maxsize=2)
def _blank(size: Size) -> np.ndarray:
    return np.full((size[1], size[0], 3), GREY, np.uint8)


def _mudsplashes(change: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Where checkered patches lie, all clear of the change, and the checkers."""
    height, width = change.shape
    radius = max(2, round(_SPLASH_RADIUS * width))
    clearance = cv2.distanceTransform((~change).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    free = np.flatnonzero(clearance > radius + 2)
    covered = np.zeros((height, width, 1), np.uint8)
    for place in rng.choice(free, _SPLASHES) if free.size else []:
        cv2.circle(covered, (int(place % width), int(place // width)), radius, 1, cv2.FILLED)
    check = max(1, 2 * radius // _SPLASH_CHECKS)
    checkers = (np.arange(width) // check + np.arange(height)[:, None] // check) % 2 * 255
    return covered > 0, checkers.astype(np.uint8)[..., None]

"""What the display shows at each moment of a flicker trial."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import cv2
import numpy as np

from ..core import GREY, Array, Size
from ..core.eye import ROUNDING_MS
from ..scenes.pair import ScenePair
from ..vision.retina import Retina
from ..vision.summed_image import SummedImage
from ..vision.viewer import Screens

ScreenName = str | float
"""One of the names in `CYCLES`, or in a gradual change the share of image B."""

BLANK = "blank"
CYCLES = {
    "blank": (("a", BLANK), ("b", BLANK)),
    "mudsplash": (("a", "b_splashed"), ("b", "a_splashed")),
    "none": (("a", "a"), ("b", "b")),
}
"""For each disruptor, the two halves of a cycle. Each is an image and the gap after it."""

UNTIMED = ("gradual", "saccade")
"""The disruptors that have no cycle."""

_FADE_MS = 12_000
_SPLASHES = 6
_SPLASH_RADIUS = 0.04
_SPLASH_CHECKS = 4


@dataclass(frozen=True)
class Schedule:
    """When each screen is shown."""

    image_ms: float
    blank_ms: float
    disruptor: str

    def screen_at(self, time_ms: float, saccades: int = 0) -> ScreenName:
        if self.disruptor == "saccade":
            return "ab"[saccades % 2]
        if self.disruptor == "gradual":
            return 1 - abs(time_ms / _FADE_MS % 2 - 1)
        halves, within_ms = divmod(time_ms + ROUNDING_MS, self.image_ms + self.blank_ms)
        image, gap = CYCLES[self.disruptor][int(halves) % 2]
        return image if within_ms < self.image_ms else gap


class Stimulus:
    """The screens of one trial."""

    def __init__(self, pair: ScenePair, retina: Retina, has_eye: bool):
        self.pair = pair
        self._size = retina.display_size
        self._grain = retina.noisy_grain
        self._has_eye = has_eye
        self._splashed: dict[str, Array] = {}
        self._screens: dict[tuple, Screens] = {}

    def splash(self, rng: np.random.Generator) -> None:
        """Make the splashed images, whose checkered patches all lie clear of the change."""
        change = self.pair.mask
        height, width = change.shape
        radius = max(2, round(_SPLASH_RADIUS * width))
        clearance = cv2.distanceTransform(np.uint8(~change), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
        free = np.flatnonzero(clearance > radius + 2)
        covered = np.zeros((height, width, 1), np.uint8)
        if free.size:
            for place in rng.choice(free, _SPLASHES).tolist():
                y, x = divmod(place, width)
                cv2.circle(covered, (x, y), radius, 1, cv2.FILLED)

        check = max(1, 2 * radius // _SPLASH_CHECKS)
        rows, columns = np.ogrid[:height, :width]
        checkers = (columns // check + rows // check) % 2 * 255
        texture = checkers.astype(np.uint8)[..., None]
        for side in "ab":
            self._splashed[f"{side}_splashed"] = np.where(covered, texture, self.image(side))

    def image(self, name: ScreenName) -> Array:
        """Return the screen with this name, as RGB."""
        if not isinstance(name, str):
            return cv2.addWeighted(self.pair.a, 1 - name, self.pair.b, name, 0)
        if name == BLANK:
            return _blank(self._size)
        if name in self._splashed:
            return self._splashed[name]
        return getattr(self.pair, name)

    def screens(self, names: tuple[ScreenName, ...]) -> Screens:
        """Return the screens with these names, as the retina reads them."""
        if names not in self._screens:
            if not isinstance(names[0], str):  # No step of a gradual change comes again soon.
                self._screens = {}
            self._screens[names] = tuple(map(self._summed, names))
        return self._screens[names]

    def _summed(self, name: ScreenName) -> SummedImage:
        if name == BLANK:
            return _summed_blank(self._size, self._grain)
        # Beside splashed screens, a coarser one would differ all over.
        if self._splashed or not isinstance(name, str):
            return SummedImage.of(self.image(name))
        return self.pair.summed(name, self._grain)

    def __getstate__(self) -> dict[str, Any]:
        # The sums are large, but an eye tells a change of screen by them.
        return vars(self) | {"_screens": self._screens if self._has_eye else {}}


def is_blank(view: Array) -> bool:
    """Whether a noiseless retinal image is all one grey."""
    row = view[0]  # The first row settles it for most images.
    return row.min() == row.max() and view.min() == view.max()


@lru_cache(maxsize=2)
def _summed_blank(size: Size, grain: int) -> SummedImage:
    width, height = size
    coarse = _blank(size)[: height // grain, : width // grain]
    return SummedImage.of(coarse, grain)


@lru_cache(maxsize=2)
def _blank(size: Size) -> Array:
    width, height = size
    return np.full((height, width, 3), GREY, np.uint8)

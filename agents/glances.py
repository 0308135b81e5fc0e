"""Saliency for agents that watch the flicker, from models too slow to run at every fixation."""

import numpy as np

from cbenv.core.display import Point
from cbenv.flicker.stimulus import is_blank
from cbenv.vision import Retina
from cbenv.vision.saliency import CheckedModel

_GLANCE_SIDE = 448


class Glances:
    """Tells the two images apart by counting changes of the display, and runs a model once on each.

    The model gets the first view of an image, with the retina's distortion undone. The retina must have no noise.
    """

    def __init__(self, model: CheckedModel, retina: Retina):
        self._model, self._retina = model, retina
        self.image: int | None = None
        """0 or 1: the image that is on the display, or that was before this blank."""
        self._maps: dict[int, np.ndarray] = {}
        self._first_views: dict[int, tuple[np.ndarray, Point]] = {}
        self._last: tuple[np.ndarray, Point] | None = None

    def see(self, view: np.ndarray, gaze: Point) -> bool:
        """Call this at every step. Says whether an image is on the display."""
        if is_blank(view):
            self._last = None
            return False
        if self._last is None or (gaze == self._last[1] and not np.array_equal(view, self._last[0])):
            self.image = 0 if self.image is None else 1 - self.image
            self._first_views.setdefault(self.image, (view, gaze))
        self._last = view, gaze
        return True

    def keep_up(self, view: np.ndarray, gaze: Point) -> None:
        """In place of `see`, for an agent that only calls `on_retina`. A quick model needs no count."""
        if self._model.is_slow:
            self.see(view, gaze)

    @property
    def seen(self) -> list[int]:
        return list(self._first_views)

    def on_display(self, image: int) -> np.ndarray:
        if image not in self._maps:
            (view, gaze), (width, height) = self._first_views[image], self._retina.display_size
            scale = _GLANCE_SIDE / max(width, height)
            size = max(round(width * scale), 1), max(round(height * scale), 1)
            self._maps[image] = self._model(np.rint(self._retina.unwarp(view, gaze, size)).astype(np.uint8))
        return self._maps[image]

    def on_retina(self, view: np.ndarray, gaze: Point, is_earlier: bool = False) -> np.ndarray:
        """The saliency of a view of the present image, or of the one before it. A quick model reads the view itself."""
        if not self._model.is_slow or self.image is None:
            return self._model(view)
        image = 1 - self.image if is_earlier and len(self.seen) == 2 else self.image
        return self._retina.warp(self.on_display(image), gaze).astype(np.float32)

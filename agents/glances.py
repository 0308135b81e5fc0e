"""Saliency for agents that watch the flicker, from models too slow to run at every fixation."""

import numpy as np

from cbenv.core import Array, Point
from cbenv.flicker.stimulus import is_blank
from cbenv.vision import Retina
from cbenv.vision.images import scaled_size
from cbenv.vision.saliency import CheckedModel

_GLANCE_SIDE = 448


class Glances:
    """Tells the two images apart by counting changes of the display, and runs a saliency model once on each.

    The model gets the first view of an image, with the retina's distortion undone. The retina must have no noise.
    """

    def __init__(self, model: CheckedModel, retina: Retina):
        self._model = model
        self._retina = retina
        self.image = 1
        """0 or 1: the image that is on the display, or that was before this blank. The first one seen is 0."""
        self.first_views: dict[int, tuple[Array, Point]] = {}
        """For each image seen so far, its first view and where gaze was."""
        self._maps: dict[int, Array] = {}
        self._last_view: Array | None = None
        self._last_gaze = (0.0, 0.0)

    def see(self, view: Array, gaze: Point) -> bool:
        """Follow the display, and return whether it shows an image. Call this at every step."""
        if is_blank(view):
            self._last_view = None
            return False

        last = self._last_view
        if last is None or (gaze == self._last_gaze and not np.array_equal(view, last)):
            self.image = 1 - self.image
            self.first_views.setdefault(self.image, (view, gaze))
        self._last_view = view
        self._last_gaze = gaze
        return True

    def keep_up(self, view: Array, gaze: Point) -> None:
        """Call this in place of `see` if only `on_retina` is used, which needs no count for a quick model."""
        if self._model.is_slow:
            self.see(view, gaze)

    def on_display(self, image: int) -> Array:
        """Return the saliency of image 0 or 1, laid over the display."""
        if image not in self._maps:
            display_size = self._retina.display_size
            size = scaled_size(display_size, _GLANCE_SIDE / max(display_size))
            glance = self._retina.unwarp(*self.first_views[image], size)
            self._maps[image] = self._model(np.rint(glance).astype(np.uint8))
        return self._maps[image]

    def on_retina(self, view: Array, gaze: Point, is_earlier: bool = False) -> Array:
        """Return the saliency of a view of the present image, or of the one before it."""
        if not self._model.is_slow:
            return self._model(view)

        image = self.image
        if is_earlier and len(self.first_views) == 2:
            image = 1 - image
        return self._retina.warp(self.on_display(image), gaze).astype(np.float32)

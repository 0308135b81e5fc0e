"""The one who looks: an eye, a retina and a clock, with the fixations of the episode so far."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.random import Generator

from ..core import Array, Display, Eye, InputError, Observation, Point, Scanpath, Size
from ..core.eye import ROUNDING_MS, Exposure, MovingEye
from .retina import Retina
from .summed_image import SummedImage

Screens = tuple[SummedImage, ...]
"""The images that one step shows. It is the same object for as long as the display is unchanged."""


class Viewer:
    """Turns aims into fixations, and screens into observations, for every task and every foveated game.

    An episode calls `begin`, and then `tick`, `move` and `see` at each step.
    """

    merges_looks = True
    """Whether a second look at the same point goes on with the last fixation, and so is no saccade."""

    def __init__(self, retina: Retina, display: Display, eye_settings: Eye | None):
        self.retina = retina
        self.display = display
        self.eye_settings = eye_settings
        self.has_transients = eye_settings is not None and eye_settings.transients
        self.view: Array = np.empty(0)
        """The last retinal image."""
        self.transients: Array | None = None
        self._last_screens: Screens = ()
        self._last_optics: tuple = ()
        self.begin(np.zeros(2, np.float32), 0)

    def spaces(self, channels: int = 3) -> dict[str, Any]:
        """The space of each key that it observes."""
        width, height = self.retina.size
        spaces = {
            "retina": Box(0, 255, (height, width, channels), np.uint8),
            "gaze": Box(-1, 1, (2,)),
        }
        if self.has_transients:
            spaces["transients"] = Box(0, 255, self.retina.transients_shape, np.uint8)
        return spaces

    def begin(self, gaze: Array, step_ms: float) -> None:
        """Start an episode with an imposed look at `gaze`, which is (x, y) from -1 to 1."""
        self.gaze = gaze
        self.point = self.display.to_pixels(gaze)
        """Gaze in display pixels."""
        self.steps = 0
        self.time_ms = 0.0
        """When the present step began."""
        self.saccades = 0
        self.fixations = [(*self.point, 0.0, 0.0)]
        """Each is x, y, when gaze came there, and when it left the place before."""
        self.eye: MovingEye | None = None
        """Without one, a saccade is instant and exact."""
        if self.eye_settings:
            self.eye = MovingEye(self.eye_settings, self.display, self.point, step_ms)

    def tick(self, step_ms: float, limit_ms: float = math.inf) -> None:
        """Move the clock to the start of the next step."""
        self.steps += 1
        self.time_ms = self.steps * step_ms
        if self.time_ms >= limit_ms - ROUNDING_MS:
            self.time_ms = limit_ms

    def move(self, gaze: Array, aim: Point, rng: Generator) -> None:
        """Aim at a place, which is given both as a gaze action and in display pixels."""
        eye = self.eye
        now_ms = self.time_ms
        if not eye:
            if aim != self.point or not self.merges_looks or not self.fixations:
                self.fixations.append((*aim, now_ms, now_ms))
                self.saccades += 1
            self.gaze = gaze
            self.point = aim
            return

        eye.move(aim, now_ms, rng)
        if eye.left_ms == now_ms:
            self.saccades += 1
        if eye.has_landed:
            self.gaze = self.display.to_action(eye.point)
            self.point = eye.point
            self.fixations.append((*eye.point, eye.landed_ms, eye.left_ms))
        elif not self.fixations and not eye.is_in_flight:
            self.fixations.append((*eye.point, now_ms, now_ms))

    def see(self, screens: Screens, rng: Generator, stack: Array | None = None) -> Observation:
        """Observe `retina`, and any `transients`.

        A game gives its `stack` of frames, with any number of channels. Then `screens` serves only the eye.
        """
        retina = self.retina
        exposure = None
        if self.eye:
            exposure = self.eye.expose(screens, len(screens), rng)
        if stack is not None:
            self.view = retina.view_channels(stack, self.point, rng, exposure)
        elif self._needs_new_view(screens, exposure):
            self.view = retina.views(screens, self.point, rng, exposure)

        seen = {"retina": self.view.copy()}
        if exposure and self.has_transients:
            before = exposure.before[0] if exposure.before else None
            self.transients = retina.transients(before, screens[0], self.point, rng)
            seen["transients"] = self.transients.copy()
        return seen

    def scanpath(self, end_ms: float, last: int = 0) -> Scanpath:
        """All fixations, or only the `last` few. The final one ends at `end_ms`, unless a saccade has left it."""
        if self.eye and self.eye.is_in_flight:
            end_ms = self.eye.left_ms
        rows = np.array(self.fixations[-last:]).reshape(-1, 4)
        starts_ms = rows[:, 2]
        ends_ms = np.append(rows[1:, 3], end_ms)
        durations_ms = (ends_ms - starts_ms).clip(0)
        return Scanpath(rows[:, :2], starts_ms, durations_ms)

    def _needs_new_view(self, screens: Screens, exposure: Exposure | None) -> bool:
        """With no noise, a screen looks the same while gaze holds, and to a uniform retina from anywhere."""
        point = self.point if self.retina.beta else None
        can_see = not exposure or exposure.noise_scale > 0
        optics = point, self.retina, can_see
        is_new = self.retina.is_noisy or screens is not self._last_screens or optics != self._last_optics
        self._last_screens = screens
        self._last_optics = optics
        return is_new

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_last_screens": ()}


class ScreenReader:
    """Sums screens for the retina. That takes up to a millisecond, so it is done only when they change."""

    def __init__(self, task_name: str, display_size: Size, pixel_size: int = 1):
        width, height = display_size
        if width % pixel_size or height % pixel_size:
            raise InputError(f"{task_name} draws in blocks of {pixel_size} pixels; give a display_size that they fill")
        self._name = task_name
        self._pixel_size = pixel_size
        self._shape = height // pixel_size, width // pixel_size, 3
        self._pixels: list[bytes] = []
        self._screens: Screens = ()

    def read(self, images: Sequence[Array]) -> Screens:
        for image in images:
            if not isinstance(image, np.ndarray) or image.shape != self._shape or image.dtype != np.uint8:
                is_array = hasattr(image, "shape")
                given = f"{image.dtype} of the shape {image.shape}" if is_array else type(image).__name__
                raise InputError(f"{self._name}.screen returned {given}; give a uint8 array of the shape {self._shape}")

        # They are compared by value, since a task may draw on one array again and again.
        pixels = [image.tobytes() for image in images]
        if pixels != self._pixels:
            self._pixels = pixels
            self._screens = tuple(SummedImage.of(image, self._pixel_size) for image in images)
        return self._screens

    def shown(self) -> Array:
        """The last screen, at the display's size."""
        image = np.frombuffer(self._pixels[0], np.uint8).reshape(self._shape)
        side = self._pixel_size
        return image.repeat(side, axis=0).repeat(side, axis=1)

"""From what a task's `screen` gives to what the retina reads."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..core import arguments
from ..core.arguments import Size
from ..core.errors import InputError

if TYPE_CHECKING:
    from ..vision.summed_image import SummedImage


class ScreenReader:
    """Summing a screen takes up to a millisecond, so it is done only when one differs from the last."""

    def __init__(self, task_name: str, display_size: Size, pixel_size: int):
        self._name, self._pixel_size = task_name, arguments.whole(f"{task_name}.screen_pixel_size", pixel_size, 1)
        if any(side % pixel_size for side in display_size):
            raise InputError(f"{task_name} draws in blocks of {pixel_size} pixels; give a display_size that they fill")
        self._shape = display_size[1] // pixel_size, display_size[0] // pixel_size, 3
        self._last: list[bytes] = []
        self._summed: tuple[SummedImage, ...] = ()

    def read(self, screens: Sequence[np.ndarray]) -> "tuple[SummedImage, ...]":
        """The same object for as long as they are unchanged."""
        from ..vision.summed_image import SummedImage

        for screen in screens:
            if not isinstance(screen, np.ndarray) or screen.shape != self._shape or screen.dtype != np.uint8:
                is_array = hasattr(screen, "shape")
                given = f"{screen.dtype} of the shape {screen.shape}" if is_array else type(screen).__name__
                raise InputError(f"{self._name}.screen returned {given}; give a uint8 array of the shape {self._shape}")
        # By value, since a task may draw on one array again and again.
        if (pixels := [screen.tobytes() for screen in screens]) != self._last:
            self._last = pixels
            self._summed = tuple(SummedImage(SummedImage.of(screen).sums, self._pixel_size) for screen in screens)
        return self._summed

    def shown(self) -> np.ndarray:
        """The last screen, at the display's size."""
        screen = np.frombuffer(self._last[0], np.uint8).reshape(self._shape)
        return screen.repeat(self._pixel_size, axis=0).repeat(self._pixel_size, axis=1)

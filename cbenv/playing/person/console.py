"""A window in which only the part around the pointer is sharp."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from ...core import GREY, Array, InputError, Point, Size
from ...rendering.marks import draw_text
from ...rendering.window import Window, has_screen, pygame

_SHARP_DEG = 2.5
_FADE_DEG = 2.0
_BLUR_DEG = 0.45
_WHITE = (255, 255, 255)


class Controls(NamedTuple):
    """The state of the mouse and the keys."""

    pointer: Point
    left: bool
    right: bool
    jump: bool
    clicked: bool
    presses: Sequence[str] = ()
    """The keys and clicks that have come since the controls were last read."""


class Console(Window):
    """Shows a display of `size`, enlarged by `zoom`, and reads the person's controls."""

    def __init__(
        self,
        size: Size,
        pixels_per_degree: float,
        zoom: int,
        fps: float,
        is_sharp: bool = False,
    ):
        if not has_screen():
            raise InputError("there is no screen to play on; run this on a desktop")
        super().__init__(fps)
        self._size = size
        self._zoom = zoom
        self._degree_px = pixels_per_degree
        self._is_sharp = is_sharp
        self._image: Array | None = None

        # How sharp each pixel is, for a pointer at the center of twice the display.
        reach = max(size)
        offsets = np.arange(-reach, reach + 1, dtype=np.float32) / pixels_per_degree
        eccentricity = np.hypot(offsets, offsets[:, None])
        self._lens = np.clip((_SHARP_DEG + _FADE_DEG - eccentricity) / _FADE_DEG, 0, 1)

    def controls(self) -> Controls:
        pointer = np.divide(pygame.mouse.get_pos(), self._zoom)
        last_pixel = np.subtract(self._size, 1)
        x, y = pointer.clip(0, last_pixel).tolist()
        keys = pygame.key.get_pressed()
        presses = list(self.presses)
        self.presses.clear()
        return Controls(
            pointer=(x, y),
            left=keys[pygame.K_LEFT] or keys[pygame.K_a],
            right=keys[pygame.K_RIGHT] or keys[pygame.K_d],
            jump=keys[pygame.K_SPACE] or keys[pygame.K_UP] or keys[pygame.K_w],
            clicked="click" in presses or pygame.mouse.get_pressed()[0],
            presses=presses,
        )

    def now_ms(self) -> float:
        return 1000 * time.perf_counter()

    def show(self, image: Array, pointer: Point) -> None:
        if not self._is_sharp:
            if image is not self._image:
                side = 2 * round(2.4 * _BLUR_DEG * self._degree_px) + 1
                self._blurred = cv2.stackBlur(image, (side, side))
                self._image = image
            width, height = self._size
            left, top = max(self._size) - np.array(pointer, int)
            sharp = self._lens[top : top + height, left : left + width].copy()
            image = cv2.blendLinear(image, self._blurred, sharp, 1 - sharp)
        image = cv2.resize(
            image,
            None,
            fx=self._zoom,
            fy=self._zoom,
            interpolation=cv2.INTER_NEAREST,
        )
        self.write(image)

    def wait_for_click(self, *lines: str, pictures: Mapping[str, Array] | None = None) -> None:
        """Show some lines and a cross, until the person clicks on the cross or closes the window."""
        width, height = (side * self._zoom for side in self._size)
        letters = max(min(width // 46, height // 34), 9)
        page = np.full((height, width, 3), GREY, np.uint8)
        center = (width // 2, height // 2)
        cv2.drawMarker(
            page,
            center,
            (0, 0, 0),
            cv2.MARKER_CROSS,
            28,
            2,
        )

        left = width // 17
        top = height // 13
        for line in [*lines, "", "Click on the cross to begin. Esc ends the session."]:
            draw_text(page, line, left, top, letters, _WHITE)
            top += round(1.55 * letters)

        top = height * 2 // 3
        for name, picture in (pictures or {}).items():
            draw_text(page, name.capitalize(), left, top - 2 * letters, letters, _WHITE)
            shown = picture[: height - top, : max(width - left, 0)]
            rows, columns, _ = shown.shape
            page[top : top + rows, left : left + columns] = shown
            left += columns + 8 * letters

        while not self.closed:
            self.write(page)
            controls = self.controls()
            distance = math.dist(controls.pointer, np.divide(self._size, 2))
            if controls.clicked and distance < 1.5 * self._degree_px:
                return

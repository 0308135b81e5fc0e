"""A window in which only the part around the pointer is sharp."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ...core.arguments import Size
from ...core.display import GREY, Point
from ...core.errors import InputError
from ...rendering.marks import draw_text
from ...rendering.window import Window, has_screen, pygame

_SHARP_DEG, _FADE_DEG = 2.5, 2.0
_BLUR_DEG = 0.45


@dataclass(frozen=True)
class Controls:
    pointer: Point
    left: bool
    right: bool
    jump: bool
    clicked: bool
    presses: Sequence[str] = ()
    """Since the last call."""


class Console:
    def __init__(self, size: Size, pixels_per_degree: float, zoom: int, fps: float, is_sharp: bool = False):
        if not has_screen():
            raise InputError("there is no screen to play on; run this on a desktop")
        self._size, self._zoom, self._degree_px = size, zoom, pixels_per_degree
        self._window, self._is_sharp = Window(fps), is_sharp
        reach = max(size)
        offsets = np.arange(-reach, reach + 1, dtype=np.float32) / pixels_per_degree
        self._lens = ((_SHARP_DEG + _FADE_DEG - np.hypot(offsets, offsets[:, None])) / _FADE_DEG).clip(0, 1)
        self._blurred: list[tuple[np.ndarray, np.ndarray]] = []

    @property
    def closed(self) -> bool:
        return self._window.closed

    def close(self) -> None:
        self._window.close()

    def controls(self) -> Controls:
        x, y = (np.array(pygame.mouse.get_pos()) / self._zoom).clip(0, np.subtract(self._size, 1)).tolist()
        keys = pygame.key.get_pressed()
        left, right = keys[pygame.K_LEFT] or keys[pygame.K_a], keys[pygame.K_RIGHT] or keys[pygame.K_d]
        jump = keys[pygame.K_SPACE] or keys[pygame.K_UP] or keys[pygame.K_w]
        presses = [self._window.presses.popleft() for _ in range(len(self._window.presses))]
        return Controls((x, y), left, right, jump, "click" in presses or pygame.mouse.get_pressed()[0], presses)

    def now_ms(self) -> float:
        return 1000 * time.perf_counter()

    def show(self, image: np.ndarray, pointer: Point) -> None:
        if self._is_sharp:
            return self._write(image)
        (width, height), reach = self._size, max(self._size)
        left, top = reach - int(pointer[0]), reach - int(pointer[1])
        sharp = np.ascontiguousarray(self._lens[top : top + height, left : left + width])
        self._write(cv2.blendLinear(image, self._blur(image), sharp, 1 - sharp))

    def wait_for_click(self, *lines: str, pictures: Mapping[str, np.ndarray] | None = None) -> None:
        """Show some lines and a cross, until the person clicks on the cross or closes the window."""
        width, height = (side * self._zoom for side in self._size)
        letters = max(min(width // 46, height // 34), 9)
        page = np.full((height, width, 3), GREY, np.uint8)
        cv2.drawMarker(page, (width // 2, height // 2), (0, 0, 0), cv2.MARKER_CROSS, 28, 2)
        for index, line in enumerate([*lines, "", "Click on the cross to begin. Esc ends the session."]):
            draw_text(page, line, width // 17, height // 13 + round(1.55 * letters) * index, letters, (255, 255, 255))
        left, top = width // 17, height * 2 // 3
        for name, picture in (pictures or {}).items():
            draw_text(page, name.capitalize(), left, top - 2 * letters, letters, (255, 255, 255))
            room = page[top : top + picture.shape[0], left : left + picture.shape[1]]
            room[:], left = picture[: room.shape[0], : room.shape[1]], left + picture.shape[1] + 8 * letters
        while True:
            self._window.write(page)
            if self.closed or self._clicked_on_center():
                return

    def _clicked_on_center(self) -> bool:
        now = self.controls()
        return now.clicked and math.dist(now.pointer, np.divide(self._size, 2)) < 1.5 * self._degree_px

    def _blur(self, image: np.ndarray) -> np.ndarray:
        for source, blurred in self._blurred:
            if source is image:
                return blurred
        side = 2 * round(2.4 * _BLUR_DEG * self._degree_px) + 1
        self._blurred = [(image, cv2.stackBlur(image, (side, side))), *self._blurred[:3]]
        return self._blurred[0][1]

    def _write(self, image: np.ndarray) -> None:
        self._window.write(cv2.resize(image, None, fx=self._zoom, fy=self._zoom, interpolation=cv2.INTER_NEAREST))

"""Showing frames in a window."""

import os
import sys
from typing import Any

import numpy as np

from ..core.errors import InputError

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")

import pygame

if not getattr(pygame, "IS_CE", False):
    raise InputError(
        "the package pygame has overwritten pygame-ce, which cbenv's windows need; "
        "run pip uninstall -y pygame pygame-ce && pip install pygame-ce"
    )


def has_screen() -> bool:
    """False where SDL, unasked, would fall back on a window that nobody can see."""
    if sys.platform == "linux" and not os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER"}:
        return False
    try:
        pygame.display.init()
    except pygame.error:
        return False
    return "SDL_VIDEODRIVER" in os.environ or pygame.display.get_driver() not in ("offscreen", "dummy")


class Window:
    """Shows frames at a steady rate. Once the user closes it, further frames are dropped."""

    def __init__(self, fps: float):
        self._fps = fps
        self._clock = pygame.time.Clock()
        self._window: Any = None
        self.closed = False

    def write(self, frame: np.ndarray) -> None:
        if self.closed:
            return
        size = frame.shape[1], frame.shape[0]
        if self._window is None:
            pygame.display.init()
            self._window = pygame.Window("cbenv", size)
        self._window.get_surface().blit(pygame.image.frombuffer(frame.tobytes(), size, "RGB"), (0, 0))
        self._window.flip()
        self._clock.tick(self._fps)
        for event in pygame.event.get():
            escape = event.type == pygame.KEYDOWN and event.key == pygame.K_ESCAPE
            if escape or event.type in (pygame.QUIT, pygame.WINDOWCLOSE):
                self.close()

    def close(self) -> None:
        if self._window is not None:
            self._window.destroy()
        self._window, self.closed = None, True

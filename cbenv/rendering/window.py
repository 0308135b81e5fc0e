"""Showing frames in a window."""

import os
import sys
from collections import deque
from typing import Any

from ..core import Array, InputError

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")

import pygame

if not getattr(pygame, "IS_CE", False):
    raise InputError(
        "the package pygame has overwritten pygame-ce, which cbenv's windows need; "
        "run pip uninstall -y pygame pygame-ce && pip install pygame-ce"
    )


def has_screen() -> bool:
    """Whether a window can open. Unasked, SDL would fall back on a window that nobody can see."""
    is_named = os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER"}
    if sys.platform == "linux" and not is_named:
        return False
    try:
        pygame.display.init()
    except pygame.error:
        return False
    return "SDL_VIDEODRIVER" in os.environ or pygame.display.get_driver() not in ("offscreen", "dummy")


def _typed(event: Any) -> str:
    """A number key counts as its number, whatever the keyboard's layout."""
    place = getattr(event, "scancode", 0)
    if pygame.KSCAN_1 <= place <= pygame.KSCAN_9:
        return str(place - pygame.KSCAN_1 + 1)
    return getattr(event, "unicode", "") or pygame.key.name(event.key)


class Window:
    """Shows frames at a steady rate. Once the user closes it, further frames are dropped."""

    def __init__(self, fps: float):
        self._fps = fps
        self._clock = pygame.time.Clock()
        self._window: Any = None
        self.closed = False
        self.presses = deque[str](maxlen=64)
        """The latest keys, as the characters that they type, and "click" for the mouse."""

    def write(self, frame: Array) -> None:
        if self.closed:
            return
        size = frame.shape[1::-1]
        if self._window is None:
            pygame.display.init()
            self._window = pygame.Window("cbenv", size)
        surface = pygame.image.frombuffer(frame.tobytes(), size, "RGB")
        self._window.get_surface().blit(surface, (0, 0))
        self._window.flip()
        self._clock.tick(self._fps)
        for event in pygame.event.get():
            if event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT:
                self.presses.append("click")
            elif event.type == pygame.KEYDOWN:
                self.presses.append(_typed(event))
                if event.key == pygame.K_ESCAPE:
                    self.close()
            elif event.type in (pygame.QUIT, pygame.WINDOWCLOSE):
                self.close()

    def close(self) -> None:
        if self._window is not None:
            self._window.destroy()
        self._window = None
        self.closed = True

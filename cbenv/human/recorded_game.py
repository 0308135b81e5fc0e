"""Recorded play, as an environment that stands in for the game."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import cv2
import gymnasium as gym
import numpy as np

from ..core import Array, InputError
from ..vision.images import size_of
from ..wrappers.forced_gaze import ForcedGaze
from .frames import decode_frame

LEAD_IN_FRAMES = 64
"""The frames shown before those that count, so that a policy's wrappers can skip their no-ops and fill their stacks."""


class RecordedGame(gym.Env):
    """Shows the frames at the game's frame skip, whatever the actions. A policy's wrappers take it for the game."""

    render_mode = "rgb_array"

    def __init__(self, game: gym.Env, frames: Sequence[bytes]):
        inner: Any = game.unwrapped
        self.observation_space = game.observation_space
        self.action_space = game.action_space
        self.metadata = game.metadata
        self.spec = inner.spec
        self._frames = frames
        self.frame = 0
        skip = getattr(inner, "_frameskip", 1)
        # ALE draws from such a range, and never draws its upper end.
        self._frameskip = round(np.mean(range(*skip))) if isinstance(skip, tuple) else skip

        shape = self.observation_space.shape or ()
        size = size_of(self.render())
        self._is_observed = shape[1::-1] == size and shape[2:] in ((), (3,))
        is_image = len(shape) > 1 and min(shape[:2]) >= 32
        if is_image and not self._is_observed:
            raise InputError(f"the recording's frames have {size} pixels, and the game {shape}; give its own game")

        if hasattr(inner, "ale"):  # What the usual Atari wrappers ask of the emulator.
            self.get_action_meanings = inner.get_action_meanings
            self.ale = SimpleNamespace(lives=int, getScreenRGB=self._copy_screen, getScreenGrayscale=self._copy_screen)

    def with_gaze(self, gaze: Array) -> ForcedGaze:
        """Force any `Foveate` above to follow the person. `gaze` has theirs on each frame, from -1 to 1."""
        return ForcedGaze(self, lambda _: gaze[self.frame])

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        super().reset(seed=seed)
        self.frame = 0
        return self._observation(), {}

    def step(self, action: Any) -> Any:
        last = len(self._frames) - 1
        self.frame = min(self.frame + self._frameskip, last)
        return self._observation(), 0.0, False, self.frame == last, {}

    def render(self) -> Any:
        return decode_frame(self._frames[self.frame])

    def _observation(self) -> Any:
        space: Any = self.observation_space
        if space.shape is None:
            return gym.vector.utils.create_empty_array(space, 1)
        if not self._is_observed:  # The retina reads the rendering.
            return np.zeros(space.shape)
        screen = np.empty(space.shape, np.uint8)
        self._copy_screen(screen)
        return screen

    def _copy_screen(self, out: Array) -> None:
        screen = self.render()
        if out.ndim == 2:
            screen = cv2.cvtColor(screen, cv2.COLOR_RGB2GRAY)
        out[:] = screen

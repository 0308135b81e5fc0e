"""Recorded play, as an environment that stands in for the game."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import cv2
import gymnasium as gym
import numpy as np

from ..core.errors import InputError
from ..vision.images import size_of
from .frames import decode_frame

LEAD_IN_FRAMES = 64
"""Before those that count, so that a policy's wrappers can skip their no-ops and fill their stacks."""


class RecordedGame(gym.Env):
    """Shows the frames at the game's own frame skip, whatever the actions. A policy's wrappers take it for the game.

    `gaze` has the person's on each frame, from -1 to 1, for teacher forcing.
    """

    def __init__(self, game: gym.Env, frames: Sequence[bytes], gaze: np.ndarray | None = None):
        inner: Any = game.unwrapped
        self.observation_space, self.action_space = game.observation_space, game.action_space
        self.metadata, self.spec, self.render_mode = game.metadata, inner.spec, "rgb_array"
        self._frames = frames
        self._gaze = gaze
        skip = getattr(inner, "_frameskip", 1)
        # ALE draws from such a range, and never draws its upper end.
        self._frameskip = round(np.mean(range(*skip))) if isinstance(skip, tuple) else skip
        self.frame = 0
        self.viewer: Any = None
        """The `Foveate` that looks at it."""
        shape, size = self.observation_space.shape or (), size_of(self.render())
        self._is_observed = shape[1::-1] == size and shape[2:] in ((), (3,))
        if not self._is_observed and len(shape) > 1 and min(shape[:2]) >= 32:
            raise InputError(
                f"the recording's frames have {size} pixels, and its game shows {shape}; give its own game"
            )
        if hasattr(inner, "ale"):  # What the usual Atari wrappers ask of the emulator.
            self.get_action_meanings = inner.get_action_meanings
            self.ale = SimpleNamespace(lives=int, getScreenRGB=self._copy_screen, getScreenGrayscale=self._copy_screen)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        super().reset(seed=seed)
        self.frame = 0
        return self._observation(), {}

    def step(self, action: Any) -> Any:
        self.frame = min(self.frame + self._frameskip, len(self._frames) - 1)
        return self._observation(), 0.0, False, self.frame == len(self._frames) - 1, {}

    def render(self) -> Any:
        return decode_frame(self._frames[self.frame])

    def imposed_gaze(self, viewer: Any) -> np.ndarray | None:
        self.viewer = viewer
        if viewer._eye:
            viewer._eye.is_replayed = self._gaze is not None
        return None if self._gaze is None else self._gaze[self.frame]

    def _observation(self) -> Any:
        space: Any = self.observation_space
        if not self._is_observed:  # The retina reads the rendering.
            return gym.vector.utils.create_empty_array(space, 1) if space.shape is None else np.zeros(space.shape)
        self._copy_screen(screen := np.empty(space.shape, np.uint8))
        return screen

    def _copy_screen(self, out: np.ndarray) -> None:
        out[:] = self.render() if out.ndim == 3 else cv2.cvtColor(self.render(), cv2.COLOR_RGB2GRAY)

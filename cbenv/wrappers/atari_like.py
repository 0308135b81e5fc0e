"""Any task in the form that a script for Atari expects."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box, Discrete

from ..core import Array, InputError, Observation, Size
from .actions import RetinalCells


class AtariLike(RetinalCells, gym.ObservationWrapper):
    """The observation is one `uint8` image, and the action is one cell of the retina, as in `RetinalCells`.

    The default `grid` is coarser than there, since a flat head has to learn each cell apart.

    The image is (channels, height, width), as an Atari script has it. Its channels are the retina's, and then those
    of the observation's other images by name: `earlier_retina`, `target` and `transients`, each stretched to the
    retina's size. `gaze` and `time` are left out, though the retina's warp shows where gaze is.
    """

    channels_first = True

    def __init__(self, env: gym.Env, grid: Size = (12, 12)):
        super().__init__(env, grid)
        height, width, _ = self._retina_space().shape
        if not isinstance(self.action_space, Discrete):
            raise InputError("AtariLike needs an action that is gaze alone; use RetinalCells, which keeps the rest")

        inner = self._inner_spaces
        self._stretches: dict[str, tuple[Array, Array] | None] = {}
        """For each image, the rows and the columns that stretch it."""
        for key in dict.fromkeys(["retina", *sorted(inner)]):
            space = inner[key]
            if len(space.shape) == 3 and space.dtype == np.uint8:
                rows = _nearest(space.shape[0], height)
                columns = _nearest(space.shape[1], width)
                self._stretches[key] = None if space.shape[:2] == (height, width) else (rows, columns)
            elif key not in ("gaze", "time"):
                raise InputError(f"AtariLike would lose the observation {key!r}, which is no image; use RetinalCells")
        channels = sum(inner[key].shape[2] for key in self._stretches)
        self.observation_space = Box(0, 255, (channels, height, width), np.uint8)

    def step(self, action: Any) -> Any:
        observation, *rest = super().step(action)
        return self.observation(observation), *rest

    def observation(self, observation: Observation) -> Array:
        """Join the images of one observation, or of a batch of them."""
        images = []
        for key, stretch in self._stretches.items():
            image = np.moveaxis(observation[key], -1, -3)
            if stretch:
                rows, columns = stretch
                image = image.take(columns, axis=-1).take(rows, axis=-2)
            images.append(image)
        return np.ascontiguousarray(np.concatenate(images, axis=-3))


def _nearest(pixels: int, stretched: int) -> Array:
    """For each pixel along a stretched side, the pixel that it shows."""
    return (2 * np.arange(stretched) + 1) * pixels // (2 * stretched)

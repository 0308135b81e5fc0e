"""The network of the policy that plays, in NumPy, so that it needs no torch."""

from types import MappingProxyType
from typing import Any

import numpy as np

from cbenv.core.agent import CONTROL_GRID, Observation
from cbenv.core.display import Display
from cbenv.platformer.physics import VIEW

from ..twin import Arrays, Logits, Twin
from .surroundings import PLAYER_Y, Surroundings

REACH_PX = 16.0
"""Untrained, it looks around the player with this standard deviation."""
XS, YS = (
    ((line - side / 2) / REACH_PX).astype(np.float32)
    for line, side in zip(Display(VIEW).cell_centers(CONTROL_GRID), VIEW, strict=True)
)
"""Of the gaze cells, from the screen's middle."""
HALF_HEIGHT = VIEW[1] / 2 / REACH_PX


class PlayerTwin(Twin):
    wrappers = ("FollowPlayer", "GazeGrid")
    dimensions = MappingProxyType(
        {
            f"{layer}.{part}": n
            for layer in ("first", "second", "aim", "buttons")
            for part, n in (("weight", 2), ("bias", 1))
        }
    )

    def __init__(self, setup: Any, arrays: Arrays):
        super().__init__(setup, arrays)
        self._surroundings = Surroundings(self._retina, setup.wrappers["FollowPlayer"]["stride_px"])

    def logits(self, observation: Observation) -> Logits:
        def layer(name: str, values: np.ndarray) -> np.ndarray:
            return self._arrays[f"{name}.weight"] @ values + self._arrays[f"{name}.bias"]

        self._seen = self._surroundings.see(observation)
        hidden = layer("second", layer("first", self._seen).clip(0)).clip(0)
        right, below, narrowing = layer("aim", hidden)
        squares = (XS - right) ** 2 + (YS - HALF_HEIGHT * self._seen[PLAYER_Y] - below) ** 2
        return -np.exp(2 * np.tanh(narrowing)) * squares / 2, layer("buttons", hidden)

    def picture(self) -> np.ndarray:
        return self._surroundings.picture(self._seen)

"""The network of the policy that plays, in NumPy, so that it needs no torch."""

from collections.abc import Mapping

import numpy as np

from cbenv.core.agent import CONTROL_GRID
from cbenv.core.display import Display
from cbenv.platformer.physics import VIEW

from .surroundings import PLAYER_Y

REACH_PX = 16.0
"""Untrained, it looks around the player with this standard deviation."""
XS, YS = (
    ((line - side / 2) / REACH_PX).astype(np.float32)
    for line, side in zip(Display(VIEW).cell_centers(CONTROL_GRID), VIEW, strict=True)
)
"""Of the gaze cells, from the screen's middle."""
HALF_HEIGHT = VIEW[1] / 2 / REACH_PX


def logits(weights: Mapping[str, np.ndarray], memory: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those of the cells, as (rows, columns), and those of the buttons."""

    def layer(name: str, values: np.ndarray) -> np.ndarray:
        return weights[f"{name}.weight"] @ values + weights[f"{name}.bias"]

    hidden = layer("second", layer("first", memory).clip(0)).clip(0)
    right, below, narrowing = layer("aim", hidden)
    squares = (XS - right) ** 2 + (YS - HALF_HEIGHT * memory[PLAYER_Y] - below) ** 2
    return -np.exp(2 * np.tanh(narrowing)) * squares / 2, layer("buttons", hidden)

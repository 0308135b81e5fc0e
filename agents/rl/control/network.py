"""The `control` policy's network in NumPy, so that it plays without torch. policy.py has the same in torch."""

from functools import cached_property

import numpy as np

from cbenv.core import Array, Display, Observation
from cbenv.core.agent import CONTROL_GRID
from cbenv.platformer.physics import VIEW

from ..numpy_network import Logits, NumpyNetwork
from .surroundings import PLAYER_Y, Surroundings

REACH_PX = 16.0
"""Untrained, it looks around the player with this standard deviation. It is the unit of the lengths below."""
HALF_HEIGHT = VIEW[1] / 2 / REACH_PX

_xs, _ys = Display(VIEW).cell_centers(CONTROL_GRID)
XS = np.float32((_xs - VIEW[0] / 2) / REACH_PX)
YS = np.float32(_ys / REACH_PX - HALF_HEIGHT)
"""The centers of the gaze cells, from the screen's middle."""


class NumpyControlNetwork(NumpyNetwork):
    wrappers = ("FollowPlayer", "GazeGrid")
    layers = ("first", "second", "aim", "buttons")

    @cached_property
    def _surroundings(self) -> Surroundings:
        return Surroundings(self._retina, self._arguments["stride_px"])

    def logits(self, observation: Observation) -> Logits:
        self._seen = self._surroundings.see(observation)
        hidden = self._linear("first", self._seen).clip(0)
        hidden = self._linear("second", hidden).clip(0)

        right, below, narrowing = self._linear("aim", hidden)
        player_y = HALF_HEIGHT * self._seen[PLAYER_Y]
        squares = (XS - right) ** 2 + (YS - player_y - below) ** 2
        precision = np.exp(2 * np.tanh(narrowing))
        return -precision * squares / 2, self._linear("buttons", hidden)

    def picture(self) -> Array:
        return self._surroundings.picture(self._seen)

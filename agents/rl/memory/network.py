"""The `memory` policy's network in NumPy, so that it plays without torch. policy.py has the same in torch."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from cbenv.core import Array, Observation
from cbenv.vision.convolution import convolve

from ..numpy_network import GAIN, Logits, NumpyNetwork
from .memory import CHANNELS, LEVELS, SharedMemory, alerts

CONVOLVED = 16
"""The convolutions read this many channels: the scene's, the distance from gaze, and nearness to earlier fixations."""
DILATION = 3


class NumpyMemoryNetwork(NumpyNetwork):
    wrappers: ClassVar[tuple] = ("Remember", "GazeGrid")
    layers: ClassVar[tuple] = ("near", "around", "mix", "priority", "direct")

    @cached_property
    def _memory(self) -> Any:
        return SharedMemory(self._retina, self._arguments["keeps"])

    def logits(self, observation: Observation) -> Logits:
        weights = self._arrays
        channels, bias = self._inputs(observation)
        hidden = convolve(weights, "near", channels[..., : CONVOLVED - CHANNELS]) + bias
        if "alert.weight" in weights:
            hidden += alerts(self._retina, observation)[..., None] * weights["alert.weight"].ravel()
        hidden = np.maximum(hidden, 0)
        hidden += np.maximum(convolve(weights, "around", hidden, dilation=DILATION), 0)

        rows, columns, _ = channels.shape
        both = np.dstack([hidden, channels]).reshape(rows * columns, -1)
        mixed = np.maximum(both @ weights["mix.weight"].T + weights["mix.bias"], 0)
        self.activity = both, mixed
        """The input and the output of the last hidden layer, as (cells, channels), for other models to read."""

        cells = mixed @ weights["priority.weight"][0]
        cells += channels.reshape(len(both), -1) @ weights["direct.weight"][0]
        buttons = self._button_logits(mixed.reshape(rows, columns, -1), observation["gaze"])
        return GAIN * cells.reshape(rows, columns), buttons

    def picture(self) -> Array:
        return self._memory.picture()

    def _inputs(self, observation: Observation) -> tuple:
        """Give the channels, which end with the memory's, and a bias for the first layer."""
        channels = self._memory.see(observation).astype(np.float32) / LEVELS
        return channels, self._cue_bias(observation)

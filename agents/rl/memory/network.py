"""The network of the policy with memory in NumPy, so that it plays without torch."""

from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np

from cbenv.core.agent import Observation
from cbenv.vision.convolution import convolve

from ..twin import GAIN, Arrays, Logits, Twin, button_logits, cue_bias
from .memory import LEVELS, PLANES, SharedMemory, alerts

CONVOLVED = 16
"""The convolutions read this many planes: the scene's, the distance from gaze, and nearness to earlier fixations."""
DILATION = 3


class MosaicTwin(Twin):
    wrappers: ClassVar[tuple[str, ...]] = ("Remember", "GazeGrid")
    dimensions = MappingProxyType(
        {"near.weight": 4, "around.weight": 4, "mix.weight": 2, "priority.weight": 2, "direct.weight": 2}
        | {"near.bias": 1, "around.bias": 1, "mix.bias": 1}
    )

    def __init__(self, setup: Any, arrays: Arrays):
        super().__init__(setup, arrays)
        self._memory = self._new_memory(**setup.wrappers[self.wrappers[0]])

    def logits(self, observation: Observation) -> Logits:
        weights, (planes, bias) = self._arrays, self._inputs(observation)
        hidden = convolve(weights, "near", planes[..., : CONVOLVED - PLANES]) + bias
        if "alert.weight" in weights:
            hidden += alerts(self._retina, observation)[..., None] * weights["alert.weight"].ravel()
        hidden = np.maximum(hidden, 0)
        hidden = hidden + np.maximum(convolve(weights, "around", hidden, dilation=DILATION), 0)
        both, grid = np.dstack([hidden, planes]).reshape(-1, weights["mix.weight"].shape[1]), planes.shape[:2]
        mixed = np.maximum(both @ weights["mix.weight"].T + weights["mix.bias"], 0)
        cells = mixed @ weights["priority.weight"][0] + planes.reshape(len(both), -1) @ weights["direct.weight"][0]
        self.layers = both, mixed
        """The input and the output of the last hidden layer, as (cells, channels), for other models to read."""
        return GAIN * cells.reshape(grid), button_logits(weights, mixed.reshape(*grid, -1), observation["gaze"])

    def picture(self) -> np.ndarray:
        return self._memory.picture()

    def _new_memory(self, keeps: float, **others: Any) -> Any:
        return SharedMemory(self._retina, keeps)

    def _inputs(self, observation: Observation) -> tuple[np.ndarray, Any]:
        """The planes, which end with the memory's, and a bias for the first layer."""
        return self._memory.see(observation).astype(np.float32) / LEVELS, cue_bias(self._arrays, observation)

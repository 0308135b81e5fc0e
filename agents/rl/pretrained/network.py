"""The head in NumPy, so that it plays without Stable-Baselines3."""

from types import MappingProxyType
from typing import Any

import numpy as np

from cbenv.core.agent import Observation

from ...backbone import load_backbone
from ..memory.memory import HERE, LEVELS
from ..memory.network import MosaicTwin
from ..twin import Arrays
from .features import FEATURE_LEVELS, FeatureMemory, on_grid

EMBEDDED = 16


def embedding_scale(channels: int) -> float:
    """Stored features over this have unit length, so that one learning rate suits every backbone."""
    return FEATURE_LEVELS * channels**0.5


class PretrainedTwin(MosaicTwin):
    wrappers = ("PretrainedFeatures", "GazeGrid")
    dimensions = MappingProxyType(MosaicTwin.dimensions | {"embed.weight": 2, "embed.bias": 1, "fixated.weight": 2})

    def __init__(self, setup: Any, arrays: Arrays):
        super().__init__(setup, arrays)
        self._features = None

    @classmethod
    def prepare(cls, setup: Any) -> None:
        load_backbone(setup.wrappers[cls.wrappers[0]]["backbone"])

    def _new_memory(self, keeps: float, **others: Any) -> Any:
        return FeatureMemory(self._retina, keeps, others["backbone"])

    def _inputs(self, observation: Observation) -> tuple[np.ndarray, Any]:
        (planes, bias), seen, weights = super()._inputs(observation), self._memory.read(observation), self._arrays
        if seen["features"] is not self._features:
            self._features = seen["features"]
            inputs = self._features.reshape(-1, self._features.shape[2]).astype(np.float32)
            embedded = inputs / embedding_scale(inputs.shape[1]) @ weights["embed.weight"].T + weights["embed.bias"]
            self._embedded = np.maximum(embedded, 0).reshape(*self._features.shape[:2], -1)
        own = on_grid(np.dstack([self._embedded, seen["similarity"] / np.float32(LEVELS)]), planes.shape[1::-1])
        fixated = own[planes[..., HERE] > 0][0]
        return np.dstack([own, planes]), bias + weights["fixated.weight"] @ fixated

"""A backbone's features as an observation, so that they are made once and not in each epoch."""

from typing import Any

import gymnasium as gym
import numpy as np

from cbenv.core.agent import Observation
from cbenv.wrappers.chain import mark_as_wrapped

from ..memory.wrappers import Remember, RememberEach
from .features import SIMILARITIES, FeatureMemory, picture_size, read_picture


class PretrainedFeatures(Remember):
    """`Remember`, whose observation gains the `features` of the unwarped view, and their `similarity`."""

    def __init__(self, env: gym.Env, backbone: str, keeps: float = 1.0, cues: tuple[str, ...] = ()):
        gym.utils.RecordConstructorArgs.__init__(self, backbone=backbone, keeps=keeps, cues=cues)
        super().__init__(env, keeps, cues, alert=True)
        self._backbone, blank = backbone, np.zeros((*picture_size(self._retina)[::-1], 3), np.uint8)
        rows, columns, channels = read_picture(blank, backbone).features.shape
        own = {
            key: gym.spaces.Box(-127, 127, (rows, columns, count), np.int8)
            for key, count in (("features", channels), ("similarity", SIMILARITIES))
        }
        self.observation_space = gym.spaces.Dict(self.observation_space.spaces | own)  # type: ignore[attr-defined]
        mark_as_wrapped(self)

    def new_memory(self) -> Any:
        return FeatureMemory(self._retina, self.keeps, self._backbone)

    def made_from(self, memory: Any, observation: Observation) -> Observation:
        return super().made_from(memory, observation) | memory.read(observation)


class PretrainedFeaturesOfEach(RememberEach):
    plain = PretrainedFeatures

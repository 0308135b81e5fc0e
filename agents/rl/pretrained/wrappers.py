"""A backbone's features as an observation, so that they are made once and not in each epoch."""

from typing import Any

import gymnasium as gym
import numpy as np

from cbenv.core import Observation

from ..memory.wrappers import Remember, RememberEach, byte_space
from .features import SIMILARITIES, FeatureMemory, picture_size, read_picture


class PretrainedFeatures(Remember):
    """`Remember`, whose observation gains the `features` of the unwarped view, and their `similarity`."""

    def __init__(
        self,
        env: gym.Env,
        backbone: str,
        keeps: float = 1.0,
        cues: tuple = (),
    ):
        gym.utils.RecordConstructorArgs.__init__(self, backbone=backbone, keeps=keeps, cues=cues)
        self._backbone = backbone
        super().__init__(env, keeps, cues, alert=True)

    def _spaces(self) -> dict:
        width, height = picture_size(self._retina)
        blank = np.zeros((height, width, 3), np.uint8)
        rows, columns, channels = read_picture(blank, self._backbone).features.shape
        return super()._spaces() | {
            "features": byte_space(rows, columns, channels),
            "similarity": byte_space(rows, columns, SIMILARITIES),
        }

    def new_memory(self) -> FeatureMemory:
        return FeatureMemory(self._retina, self.keeps, self._backbone)

    def made_from(self, memory: Any, observation: Observation) -> Observation:
        return super().made_from(memory, observation) | memory.read(observation)


class PretrainedFeaturesOfEach(RememberEach):
    plain = PretrainedFeatures

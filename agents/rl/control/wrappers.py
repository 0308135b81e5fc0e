"""The player's surroundings as an observation."""

import gymnasium as gym
import numpy as np

from cbenv.task.gaze_env import gaze_env

from ..memory.wrappers import Remember, RememberEach
from .surroundings import SIZE, Surroundings

_LIMIT = 32


class FollowPlayer(Remember):
    """`Remember`, with the memory of the policy that plays."""

    def __init__(self, env: gym.Env, stride_px: float):
        gym.utils.RecordConstructorArgs.__init__(self, stride_px=stride_px)
        super().__init__(env)
        self.stride_px = stride_px

    def _memory_space(self) -> gym.Space:
        return gym.spaces.Box(-_LIMIT, _LIMIT, (SIZE,), np.float32)

    def new_memory(self) -> Surroundings:
        return Surroundings(gaze_env(self).retina, self.stride_px)


class FollowEachPlayer(RememberEach):
    plain = FollowPlayer

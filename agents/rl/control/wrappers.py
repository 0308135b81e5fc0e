"""The player's surroundings as an observation. Stored models name this module."""

import gymnasium as gym

from ..memory.wrappers import Remember, RememberEach
from .surroundings import SIZE, Surroundings


class FollowPlayer(Remember):
    """`Remember`, whose memory is a window around the platformer's player."""

    def __init__(self, env: gym.Env, stride_px: float):
        gym.utils.RecordConstructorArgs.__init__(self, stride_px=stride_px)
        super().__init__(env)
        self.stride_px = stride_px

    def _spaces(self) -> dict:
        return {"memory": gym.spaces.Box(-32, 32, (SIZE,))}

    def new_memory(self) -> Surroundings:
        return Surroundings(self._retina, self.stride_px)


class FollowEachPlayer(RememberEach):
    plain = FollowPlayer

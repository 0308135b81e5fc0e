"""The head, for Stable-Baselines3."""

from typing import Any

import gymnasium as gym

from cbenv.core.lazy import needs_extra

from ..memory.memory import HERE, LEVELS
from ..memory.policy import MemoryNetwork
from ..policy import MapPolicy
from .features import SIMILARITIES
from .network import EMBEDDED, embedding_scale

with needs_extra("train"):
    import torch
    from torch import nn
    from torch.nn import functional


class HeadPolicy(MapPolicy):
    """For an environment under `PretrainedFeatures` and `GazeGrid`."""

    twin_of = "pretrained"

    def __init__(
        self,
        observation_space: gym.spaces.Dict,
        action_space: gym.Space,
        lr_schedule: Any,
        cues: tuple[str, ...] = (),
        tunes_embedding: bool = True,
        **settings: Any,
    ):
        super().__init__(observation_space, action_space, lr_schedule, HeadNetwork, {"cues": cues}, **settings)
        self.features_extractor.embed.requires_grad_(tunes_embedding)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"cues": tuple(self.features_extractor.cues)}


class HeadNetwork(MemoryNetwork):
    """The memory policy's network, with further planes from the features. network.py is its twin without torch."""

    def __init__(self, observation_space: gym.spaces.Dict, counts: list[int], cues: tuple[str, ...]):
        super().__init__(observation_space, counts, cues, further_planes=EMBEDDED + SIMILARITIES)
        self.embed = nn.Linear((observation_space["features"].shape or ())[2], EMBEDDED)
        self.fixated = nn.Linear(EMBEDDED + SIMILARITIES, self.near.out_channels, bias=False)
        with torch.no_grad():  # The last similarity is to a target, which free viewing lacks.
            for layer, first in ((self.near, 0), (self.fixated, 0), (self.mix, self.near.out_channels)):
                layer.weight[:, first + EMBEDDED + SIMILARITIES - 1] = 0

    def _inputs(self, observation: dict[str, torch.Tensor]) -> tuple[torch.Tensor, Any]:
        (planes, _), features = super()._inputs(observation), observation["features"]
        scale = embedding_scale(features.shape[3])
        embedded = functional.linear(features.float(), self.embed.weight / scale, self.embed.bias).relu()
        own = torch.cat([embedded, observation["similarity"].float() / LEVELS], 3)
        if own.shape[1:3] != planes.shape[1:3]:
            own = functional.interpolate(own.permute(0, 3, 1, 2), planes.shape[1:3], mode="bilinear")
            own = own.permute(0, 2, 3, 1)
        fixated = own.flatten(1, 2)[torch.arange(len(own)), planes[..., HERE].flatten(1).argmax(1)]
        return torch.cat([own, planes], 3), self.fixated(fixated)[..., None, None]

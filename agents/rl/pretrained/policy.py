"""The `pretrained` policy's head, for Stable-Baselines3."""

from typing import Any

import torch
from torch import nn

from ..map_policy import MapPolicy, Tensors
from ..memory.memory import HERE, LEVELS
from ..memory.policy import MemoryNetwork
from .features import EMBEDDED, SIMILARITIES, embedding_scale

_FURTHER = EMBEDDED + SIMILARITIES


class HeadPolicy(MapPolicy):
    """For an environment under `PretrainedFeatures` and `GazeGrid`."""

    _policy_name = "pretrained"

    def __init__(
        self,
        *args: Any,
        cues: tuple = (),
        tunes_embedding: bool = True,
        **kwargs: Any,
    ):
        super().__init__(*args, network=HeadNetwork, network_settings={"cues": cues}, **kwargs)
        self.features_extractor.embed.requires_grad_(tunes_embedding)


class HeadNetwork(MemoryNetwork):
    """The `memory` policy's network, with further channels from the features. features.py has the same in NumPy."""

    def __init__(self, space: Any, counts: list[int], cues: tuple):
        super().__init__(space, counts, cues, _FURTHER)
        hidden = self.near.out_channels
        self.embed = nn.Linear(space["features"].shape[2], EMBEDDED)
        self.fixated = nn.Linear(_FURTHER, hidden, bias=False)

        last = _FURTHER - 1
        with torch.no_grad():  # The last similarity is to a target, which free viewing lacks.
            self.near.weight[:, last] = 0
            self.fixated.weight[:, last] = 0
            self.mix.weight[:, hidden + last] = 0

    def _inputs(self, observation: Tensors) -> tuple:
        channels, _ = super()._inputs(observation)
        weight = self.embed.weight / embedding_scale(self.embed.in_features)
        features = observation["features"].float()
        embedded = nn.functional.linear(features, weight, self.embed.bias).relu()
        similarity = observation["similarity"].float() / LEVELS
        further = torch.cat([embedded, similarity], 3)

        grid = channels.shape[1:3]
        if further.shape[1:3] != grid:
            resized = nn.functional.interpolate(further.movedim(3, 1), grid, mode="bilinear")
            further = resized.movedim(1, 3)
        here = channels[..., HERE].flatten(1).argmax(1)
        fixated = further.flatten(1, 2)[torch.arange(len(here)), here]
        bias = self.fixated(fixated)[..., None, None]
        return torch.cat([further, channels], 3), bias

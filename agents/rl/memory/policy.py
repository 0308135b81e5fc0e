"""The `memory` policy for Stable-Baselines3."""

import copy
from typing import Any

import torch
from torch import Tensor, nn

from ..bare_network import GAIN
from ..policy import CuedNetwork, MapPolicy, Tensors
from .memory import CHANNELS, CONVOLVED, DILATION, LEVELS
from .mosaic import TASK

_HIDDEN = 16
_MIXED = 32


class MemoryPolicy(MapPolicy):
    """For an environment under `Remember` and `GazeGrid`."""

    _policy_name = "memory"

    def __init__(
        self,
        *args: Any,
        cues: tuple = (),
        is_anchored: bool = False,
        **kwargs: Any,
    ):
        super().__init__(*args, network=MemoryNetwork, network_settings={"cues": cues}, **kwargs)
        if is_anchored:  # A model of release 0.2 holds its reference policy here.
            self.anchor = copy.deepcopy(self.features_extractor).requires_grad_(False)


class MemoryNetwork(CuedNetwork):
    """memory.py has the same in NumPy. A subclass may put `further` channels before the memory's."""

    def __init__(
        self,
        space: Any,
        counts: list[int],
        cues: tuple,
        further: int = 0,
    ):
        super().__init__(space, sum(counts) + 1)
        self.near = nn.Conv2d(further + CONVOLVED, _HIDDEN, 3, padding=1)
        self.around = nn.Conv2d(_HIDDEN, _HIDDEN, 3, padding=DILATION, dilation=DILATION)
        self.mix = nn.Linear(_HIDDEN + further + CHANNELS, _MIXED)
        self.priority = nn.Linear(_MIXED, 1, bias=False)
        self.direct = nn.Linear(further + CHANNELS, 1, bias=False)
        with torch.no_grad():
            self.priority.weight.zero_()
            self.direct.weight.zero_()
            # These channels are blank in free viewing, and what is never learned should have no say.
            self.near.weight[:, -CONVOLVED:][:, TASK] = 0
            self.mix.weight[:, -CHANNELS:][:, TASK] = 0

        self.alert = None
        if "alerts" in space.spaces:
            self.alert = nn.Conv2d(1, _HIDDEN, 1, bias=False)
        rows, columns, _ = space["memory"].shape
        self.add_heads(_MIXED, rows, columns, counts)
        self.add_cues(space, cues, _HIDDEN)

    def forward(self, observation: Tensors) -> Tensor:
        channels, bias = self._inputs(observation)
        convolved = channels[..., : CONVOLVED - CHANNELS].contiguous()
        hidden = self.near(convolved.movedim(3, 1))
        if bias is not None:
            hidden = hidden + bias
        if self.alert:
            hidden = hidden + self.alert(observation["alerts"][:, None])
        hidden = self.cued(hidden, observation).relu_()
        hidden = hidden + self.around(hidden).relu_()

        both = torch.cat([hidden.movedim(1, 3), channels], 3)
        mixed = self.mix(both).relu_()
        logits = GAIN * (self.priority(mixed) + self.direct(channels)).flatten(1)
        # The value only reads the cells, since its errors would undo what was learned from people.
        cells = mixed.detach().flatten(1, 2)
        return self.outputs(logits, mixed.movedim(3, 1), cells, observation)

    def _inputs(self, observation: Tensors) -> tuple:
        """Give the channels, which end with the memory's, and any bias for the first layer."""
        return observation["memory"].float() / LEVELS, None

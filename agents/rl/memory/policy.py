"""The policy with memory, for Stable-Baselines3."""

import copy
from typing import Any

import gymnasium as gym

from cbenv.core.lazy import needs_extra

from ..policy import CuedNetwork, MapPolicy, head
from ..twin import BOARD_STRIDE, GAIN
from .memory import LEVELS, PLANES
from .network import CONVOLVED, DILATION
from .scene_planes import TASK

with needs_extra("train"):
    import torch
    from torch import nn
    from torch.nn import functional

_HIDDEN, _MIXED = 16, 32


class MemoryPolicy(MapPolicy):
    """For an environment under `Remember` and `GazeGrid`."""

    twin_of = "memory"

    def __init__(
        self,
        observation_space: gym.spaces.Dict,
        action_space: gym.Space,
        lr_schedule: Any,
        cues: tuple[str, ...] = (),
        is_anchored: bool = False,
        **settings: Any,
    ):
        super().__init__(observation_space, action_space, lr_schedule, MemoryNetwork, {"cues": cues}, **settings)
        # A model of release 0.2 holds its reference policy here.
        self.anchor = copy.deepcopy(self.features_extractor).requires_grad_(False) if is_anchored else None

    def _get_constructor_parameters(self) -> dict[str, Any]:
        own = {"cues": tuple(self.features_extractor.cues), "is_anchored": self.anchor is not None}
        return super()._get_constructor_parameters() | own


class MemoryNetwork(CuedNetwork):
    """network.py is its twin without torch."""

    def __init__(
        self, observation_space: gym.spaces.Dict, counts: list[int], cues: tuple[str, ...], further_planes: int = 0
    ):
        super().__init__(observation_space, sum(counts) + 1)
        rows, columns, _ = observation_space["memory"].shape or ()
        self.near = nn.Conv2d(further_planes + CONVOLVED, _HIDDEN, 3, padding=1)
        self.around = nn.Conv2d(_HIDDEN, _HIDDEN, 3, padding=DILATION, dilation=DILATION)
        self.mix = nn.Linear(_HIDDEN + further_planes + PLANES, _MIXED)
        self.priority, self.direct = nn.Linear(_MIXED, 1, bias=False), nn.Linear(further_planes + PLANES, 1, bias=False)
        nn.init.zeros_(self.priority.weight), nn.init.zeros_(self.direct.weight)
        with torch.no_grad():  # These planes are blank in free viewing, and what is never learned should have no say.
            self.near.weight[:, -CONVOLVED:][:, TASK] = self.mix.weight[:, -PLANES:][:, TASK] = 0
        self.alert = nn.Conv2d(1, _HIDDEN, 1, bias=False) if "alerts" in observation_space.spaces else None
        board = _MIXED * (rows // BOARD_STRIDE) * (columns // BOARD_STRIDE)
        self.buttons = head(board + 2, sum(counts[1:])) if len(counts) > 1 else None
        self.value = head(2 * _MIXED + 3, 1)
        self.add_cues(observation_space, cues, _HIDDEN)

    def forward(self, observation: dict[str, torch.Tensor]) -> torch.Tensor:
        planes, bias = self._inputs(observation)
        hidden = self.near(planes[..., : CONVOLVED - PLANES].contiguous().permute(0, 3, 1, 2))
        if bias is not None:
            hidden = hidden + bias
        if self.alert:
            hidden = hidden + self.alert(observation["alerts"].float()[:, None])
        hidden = self.cued(hidden, observation).relu_()
        hidden = hidden + self.around(hidden).relu_()
        mixed = self.mix(torch.cat([hidden.permute(0, 2, 3, 1), planes], 3)).relu_()
        logits = GAIN * (self.priority(mixed) + self.direct(planes)).flatten(1)
        # The value only reads the cells, since its errors would undo what was learned from people.
        outputs, cells, gaze = [logits], mixed.detach().flatten(1, 2), observation["gaze"].float()
        if self.buttons:
            board = functional.avg_pool2d(mixed.permute(0, 3, 1, 2), BOARD_STRIDE).flatten(1)
            outputs.append(self.buttons(torch.cat([board, gaze], 1)))
        attended = (logits.detach().softmax(1)[:, None] @ cells)[:, 0]
        value = self.value(torch.cat([attended, cells.mean(1), gaze, observation["time"].float()], 1))
        return torch.cat([*outputs, value], 1)

    def _inputs(self, observation: dict[str, torch.Tensor]) -> tuple[torch.Tensor, Any]:
        """The planes, which end with the memory's, and any bias for the first layer."""
        return observation["memory"].float() / LEVELS, None

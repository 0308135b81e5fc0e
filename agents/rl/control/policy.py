"""The `control` policy for Stable-Baselines3."""

from typing import Any

import torch
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor, nn

from ..policy import MapPolicy, Tensors, head
from .surroundings import HALF_HEIGHT, PLAYER_Y, SIZE, XS, YS

_HIDDEN = 128


class ControlPolicy(MapPolicy):
    """For `PlatformerControl` under `FollowPlayer` and `GazeGrid`."""

    _policy_name = "control"

    def __init__(self, *args: Any, **kwargs: Any):
        super().__init__(*args, network=ControlNetwork, **kwargs)

    def evaluate_actions(self, observation: Tensors, actions: Tensor) -> Any:
        """Only the buttons earn a bonus for entropy. One for gaze would outweigh what a single good look is worth."""
        values, log_probabilities, _ = super().evaluate_actions(observation, actions)
        buttons = self.action_dist.distribution[1]
        return values, log_probabilities, buttons.entropy()


class ControlNetwork(BaseFeaturesExtractor):
    """The torch network. surroundings.py has the same in NumPy.

    Its priority map is a round bump, whose place beside the player and whose width it chooses.
    """

    def __init__(self, space: Any, counts: list[int]):
        super().__init__(space, sum(counts) + 1)
        self.first = nn.Linear(SIZE, _HIDDEN)
        self.second = nn.Linear(_HIDDEN, _HIDDEN)
        self.aim = nn.Linear(_HIDDEN, 3)
        self.buttons = nn.Linear(_HIDDEN, counts[1])
        self.value = head(_HIDDEN, 1)

        nn.init.kaiming_normal_(self.first.weight)
        nn.init.kaiming_normal_(self.second.weight)
        for values in (*self.aim.parameters(), *self.buttons.parameters()):
            nn.init.zeros_(values)

    def forward(self, observation: Tensors) -> Tensor:
        memory = observation["memory"]
        first = self.first(memory).relu_()
        hidden = self.second(first).relu_()

        right, below, narrowing = self.aim(hidden).T[..., None, None]
        below = below + HALF_HEIGHT * memory[:, PLAYER_Y, None, None]
        dx = memory.new_tensor(XS) - right
        dy = memory.new_tensor(YS) - below
        precision = torch.exp(2 * narrowing.tanh())
        cells = -precision * (dx**2 + dy**2) / 2
        return torch.cat([cells.flatten(1), self.buttons(hidden), self.value(first)], 1)

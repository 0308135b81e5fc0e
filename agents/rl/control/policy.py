"""The policy that plays, for Stable-Baselines3."""

from typing import Any

import gymnasium as gym

from cbenv.core.lazy import needs_extra

from ..policy import MapPolicy, head
from .network import HALF_HEIGHT, XS, YS
from .surroundings import PLAYER_Y, SIZE

with needs_extra("train"):
    import torch
    from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
    from torch import nn

_HIDDEN = 128


class ControlPolicy(MapPolicy):
    """For `PlatformerControl` under `FollowPlayer` and `GazeGrid`."""

    twin_of = "control"

    def __init__(self, observation_space: gym.spaces.Dict, action_space: gym.Space, lr_schedule: Any, **settings: Any):
        super().__init__(observation_space, action_space, lr_schedule, ControlNetwork, {}, **settings)

    def evaluate_actions(self, observation: Any, actions: torch.Tensor) -> Any:
        """Only the buttons earn a bonus for entropy. One for gaze would outweigh what a single good look is worth."""
        values, log_probabilities, _ = super().evaluate_actions(observation, actions)
        return values, log_probabilities, self.action_dist.distribution[1].entropy()


class ControlNetwork(BaseFeaturesExtractor):
    """network.py is its twin without torch.

    Its priority map is a round bump, whose place beside the player and whose width it chooses.
    """

    def __init__(self, observation_space: gym.spaces.Dict, counts: list[int]):
        super().__init__(observation_space, sum(counts) + 1)
        self.first, self.second = nn.Linear(SIZE, _HIDDEN), nn.Linear(_HIDDEN, _HIDDEN)
        self.aim, self.buttons, self.value = nn.Linear(_HIDDEN, 3), nn.Linear(_HIDDEN, counts[1]), head(_HIDDEN, 1)
        nn.init.kaiming_normal_(self.first.weight), nn.init.kaiming_normal_(self.second.weight)
        for values in (*self.aim.parameters(), *self.buttons.parameters()):
            nn.init.zeros_(values)

    def forward(self, observation: dict[str, torch.Tensor]) -> torch.Tensor:
        memory = observation["memory"]
        first = self.first(memory).relu_()
        hidden = self.second(first).relu_()
        right, below, narrowing = self.aim(hidden).T[..., None, None]
        below = below + HALF_HEIGHT * memory[:, PLAYER_Y, None, None]
        squares = (memory.new_tensor(XS) - right) ** 2 + (memory.new_tensor(YS) - below) ** 2
        cells = -(2 * narrowing.tanh()).exp() * squares / 2
        return torch.cat([cells.flatten(1), self.buttons(hidden), self.value(first)], 1)

"""Policies for Stable-Baselines3 whose network gives the logits and the value itself."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from cbenv.core.errors import InputError, describe
from cbenv.core.lazy import lazy_names, needs_extra

from .interface import Policy

with needs_extra("train"):
    import torch
    from stable_baselines3.common.policies import MultiInputActorCriticPolicy
    from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
    from torch import nn

_SUMMARY = 64

# Models of earlier releases name this path.
__getattr__ = lazy_names(__package__, {"PriorityMapPolicy": ".map.policy"})


class MapPolicy(MultiInputActorCriticPolicy):
    """Its network gives the cells' logits, then any buttons' logits, then the value."""

    def __init__(
        self,
        observation_space: gym.spaces.Dict,
        action_space: gym.Space,
        lr_schedule: Any,
        network: type[BaseFeaturesExtractor],
        network_settings: dict[str, Any],
        **settings: Any,
    ):
        counts = [int(action_space.n)] if hasattr(action_space, "n") else list(getattr(action_space, "nvec", []))
        own: dict[str, Any] = {
            "features_extractor_class": network,
            "features_extractor_kwargs": {"counts": counts, **network_settings},
            "net_arch": [],
            "normalize_images": False,
        }
        super().__init__(observation_space, action_space, lr_schedule, **settings | own)

    def _build(self, lr_schedule: Any) -> None:
        self._build_mlp_extractor()
        self.action_net, self.value_net = _Columns(slice(-1)), _Columns(slice(-1, None))
        self.optimizer = self.optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)

    def extract_features(self, observation: dict[str, torch.Tensor], *_: Any) -> torch.Tensor:
        return self.features_extractor(observation)


class GazeNetwork(Policy, nn.Module):
    """A torch network as a policy for `cbenv train --policy`. Write `forward`, and `wrap` or `recipe` to change those.

    `choices` is the number of logits to give: one for each cell, and then any for buttons.
    """

    def __init__(self, observation_space: gym.spaces.Dict, choices: int):
        super().__init__()

    @abstractmethod
    def forward(self, observation: dict[str, torch.Tensor]) -> tuple[torch.Tensor, torch.Tensor]:
        """The logits (batch, choices) and the values (batch,). Images come as uint8, with their channels first."""

    @classmethod
    def sb3_policy(cls, env: gym.Env) -> tuple[Any, dict[str, Any]]:
        if isinstance(env.action_space, gym.spaces.Box) or not isinstance(env.observation_space, gym.spaces.Dict):
            raise InputError(f"{cls.__name__}.wrap must keep the observation a Dict, and make the action a cell")
        return MapPolicy, {"network": _UsersNetwork, "network_settings": {"kind": cls}}


class _UsersNetwork(BaseFeaturesExtractor):
    def __init__(self, observation_space: gym.spaces.Dict, counts: list[int], kind: type[GazeNetwork]):
        super().__init__(observation_space, sum(counts) + 1)
        self.own = kind(observation_space, sum(counts))

    def forward(self, observation: dict[str, torch.Tensor]) -> torch.Tensor:
        name, batch = f"{type(self.own).__name__}.forward", len(next(iter(observation.values())))
        try:
            given = self.own(observation)
        except Exception as error:
            raise InputError(f"{name} raised {describe(error)}") from error
        shapes = [tuple(getattr(part, "shape", ())) for part in (given if isinstance(given, tuple) else [given])]
        if shapes not in ([(batch, self.features_dim - 1), values] for values in ((batch,), (batch, 1))):
            wanted = f"logits of the shape {(batch, self.features_dim - 1)} and values of {(batch,)}"
            raise InputError(f"{name} gave {' and '.join(map(str, shapes))}; give {wanted}")
        return torch.cat([given[0], given[1].reshape(batch, 1)], 1)


class _Columns(nn.Module):
    def __init__(self, columns: slice):
        super().__init__()
        self.columns = columns

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        return values[:, self.columns]


class CuedNetwork(BaseFeaturesExtractor):
    """Its hidden layer has a bias from each cue, and from the variant that a platformer may tell."""

    def add_cues(self, space: Any, cues: Sequence[str], outputs: int) -> None:
        def layer(key: str) -> nn.Module:
            return nn.Linear(int(np.prod(space[key].shape)), outputs, bias=False)

        self.body = layer("variant") if "variant" in space.spaces else None
        self.cues = nn.ModuleDict({key: layer(key) for key in cues})

    def cued(self, hidden: torch.Tensor, observation: dict[str, torch.Tensor]) -> torch.Tensor:
        for key, layer in [*([("variant", self.body)] if self.body else []), *self.cues.items()]:
            hidden = hidden + layer(observation[key].float().reshape(len(hidden), -1))[..., None, None]
        return hidden


def head(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, _SUMMARY), nn.ReLU(), nn.Linear(_SUMMARY, outputs))

"""Policies for Stable-Baselines3 whose network gives the logits and the value itself."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
from gymnasium.spaces import Box, Dict

from cbenv.core import InputError, needs_extra
from cbenv.core.lazy import lazy_names

from .interface import Policy, SB3Policy
from .numpy_network import BOARD_STRIDE

with needs_extra("train"):
    import torch
    from stable_baselines3.common.policies import MultiInputActorCriticPolicy
    from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
    from torch import Tensor, nn

Tensors = dict[str, Tensor]
"""A batch of observations."""

_HEAD_UNITS = 64

# Models of earlier releases name this path.
__getattr__ = lazy_names(__package__, {"PriorityMapPolicy": ".map.policy"})


class MapPolicy(MultiInputActorCriticPolicy):
    """An SB3 policy whose `network` gives one row: the cells' logits, then any buttons' logits, then the value."""

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        lr_schedule: Any,
        *,
        network: type[BaseFeaturesExtractor] | None = None,
        network_settings: dict | None = None,
        **settings: Any,
    ):
        counts = list(getattr(action_space, "nvec", []))
        if hasattr(action_space, "n"):
            counts = [int(action_space.n)]
        # When a policy is saved without its model, SB3 stores these two, and gives them back here.
        settings.setdefault("features_extractor_class", network)
        settings.setdefault("features_extractor_kwargs", {"counts": counts, **(network_settings or {})})
        settings.update(net_arch=[], normalize_images=False)
        super().__init__(observation_space, action_space, lr_schedule, **settings)

    def _build(self, lr_schedule: Any) -> None:
        self._build_mlp_extractor()
        self.action_net = _Columns(slice(-1))
        self.value_net = _Columns(slice(-1, None))
        self.optimizer = self.optimizer_class(
            self.parameters(),
            lr=lr_schedule(1),
            **self.optimizer_kwargs,
        )

    def extract_features(self, observation: Tensors, *_: Any) -> Tensor:
        return self.features_extractor(observation)

    def suits(self, retina: Any) -> bool:
        """Tell whether the network was built for a retina of this shape."""
        return True


class GazeNetwork(Policy, nn.Module):
    """A torch network as a policy for `cbenv train --policy`. Write `forward`, and `wrap` or `recipe` to change those.

    `choices` is the number of logits to give: one for each cell, and then any for buttons.
    """

    def __init__(self, observation_space: Dict, choices: int):
        super().__init__()

    @abstractmethod
    def forward(self, observation: Tensors) -> tuple[Tensor, Tensor]:
        """Give the logits (batch, choices) and the values (batch,). Images come as uint8, with their channels first."""

    @classmethod
    def sb3_policy(cls, env: gym.Env) -> SB3Policy:
        if isinstance(env.action_space, Box) or not isinstance(env.observation_space, Dict):
            raise InputError(f"{cls.__name__}.wrap must keep the observation a Dict, and make the action a cell")
        return MapPolicy, {"network": _UsersNetwork, "network_settings": {"kind": cls}}


class _UsersNetwork(BaseFeaturesExtractor):
    """Holds a `GazeNetwork`, and checks its outputs. Stored models have the names `kind` and `own`."""

    def __init__(self, observation_space: Any, counts: list[int], kind: type[GazeNetwork]):
        super().__init__(observation_space, sum(counts) + 1)
        self.own = kind(observation_space, sum(counts))

    def forward(self, observation: Tensors) -> Tensor:
        outputs = self.own(observation)
        if not isinstance(outputs, tuple):
            outputs = (outputs,)

        batch = len(next(iter(observation.values())))
        wanted = batch, self.features_dim - 1
        shapes = [tuple(getattr(output, "shape", ())) for output in outputs]
        if shapes not in ([wanted, (batch,)], [wanted, (batch, 1)]):
            raise InputError(
                f"{type(self.own).__name__}.forward gave {' and '.join(map(str, shapes))}; "
                f"give logits of the shape {wanted} and values of {(batch,)}"
            )
        return torch.column_stack(outputs)


class _Columns(nn.Module):
    """Picks the logits, or the value, out of the network's row."""

    def __init__(self, columns: slice):
        super().__init__()
        self.columns = columns

    def forward(self, values: Tensor) -> Tensor:
        return values[:, self.columns]


class CuedNetwork(BaseFeaturesExtractor):
    """A network whose hidden layer has a bias from each cue, and from the variant that a platformer may tell."""

    def add_cues(self, space: Any, cues: Sequence[str], outputs: int) -> None:
        def layer(key: str) -> nn.Module:
            return nn.Linear(math.prod(space[key].shape), outputs, bias=False)

        self.body = layer("variant") if "variant" in space.spaces else None
        self.cues = nn.ModuleDict({key: layer(key) for key in cues})

    def cued(self, hidden: Tensor, observation: Tensors) -> Tensor:
        for key, layer in [("variant", self.body), *self.cues.items()]:
            if layer:
                cue = observation[key].float().reshape(len(hidden), -1)
                hidden = hidden + layer(cue)[..., None, None]
        return hidden

    def add_heads(
        self,
        channels: int,
        rows: int,
        columns: int,
        counts: list[int],
    ) -> None:
        """Add the layers that read a hidden layer of that shape: one for any buttons, and one for the value."""
        board = channels * (rows // BOARD_STRIDE) * (columns // BOARD_STRIDE)
        self.buttons = head(board + 2, sum(counts[1:])) if counts[1:] else None
        self.value = head(2 * channels + 3, 1)

    def outputs(self, logits: Tensor, hidden: Tensor, cells: Tensor, observation: Tensors) -> Tensor:
        """Join the cells' logits to those of any buttons, which read `hidden`, and to the value, which reads `cells`.

        Both are the last layer: as (batch, channels, rows, columns), and as (batch, cells, channels).
        """
        gaze = observation["gaze"].float()
        parts = [logits]
        if self.buttons:
            board = nn.functional.avg_pool2d(hidden, BOARD_STRIDE).flatten(1)
            parts.append(self.buttons(torch.cat([board, gaze], 1)))

        # What the policy attends to says most about what will happen next.
        attended = logits.detach().softmax(1)[:, None] @ cells
        summary = [
            attended[:, 0],
            cells.mean(1),
            gaze,
            observation["time"].float(),
        ]
        parts.append(self.value(torch.cat(summary, 1)))
        return torch.cat(parts, 1)


def head(inputs: int, outputs: int) -> nn.Module:
    """Make a network with one hidden layer."""
    return nn.Sequential(
        nn.Linear(inputs, _HEAD_UNITS),
        nn.ReLU(),
        nn.Linear(_HEAD_UNITS, outputs),
    )

"""The bases of torch networks that give logits and a value: a user's, and those that read cues."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
from gymnasium.spaces import Box, Dict

from cbenv.core import InputError, needs_extra
from cbenv.core.lazy import lazy_names

from .bare_network import BOARD_STRIDE
from .interface import RECURRENT, Policy, Recipe, SB3Policy
from .map_policy import MapPolicy, Tensors
from .stateful import StatefulPolicy

with needs_extra("train"):
    import torch
    from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
    from torch import Tensor, nn

_HEAD_UNITS = 64

# Models of earlier releases name this path.
__getattr__ = lazy_names(__package__, {"PriorityMapPolicy": ".map.policy"})


class GazeNetwork(Policy, nn.Module):
    """A torch network as a policy for `cbenv train --policy`. Write `forward`, and `wrap` or `recipe` to change those.

    `choices` is the number of logits to give: one for each cell, and then any for buttons.

    A recurrent network also writes `initial_state`. Its `forward(observation, state)` then gives the next state as a
    third result. The state begins afresh with each episode.
    """

    def __init__(self, observation_space: Dict, choices: int):
        super().__init__()

    def __init_subclass__(cls) -> None:
        cls.remembers = cls.remembers or is_recurrent(cls)

    @abstractmethod
    def forward(self, observation: Tensors, *state: Any) -> tuple:
        """Give the logits (batch, choices) and the values (batch,). Images come as uint8, with their channels first."""

    def initial_state(self, batch: int) -> Any:
        """Give the state before an episode: a tensor whose first axis is the batch, or a tuple of them."""
        raise NotImplementedError

    @classmethod
    def recipe(cls, env_id: str) -> Recipe:
        return RECURRENT if is_recurrent(cls) and not cls._recipe else super().recipe(env_id)

    @classmethod
    def sb3_policy(cls, env: gym.Env) -> SB3Policy:
        if isinstance(env.action_space, Box) or not isinstance(env.observation_space, Dict):
            raise InputError(f"{cls.__name__}.wrap must keep the observation a Dict, and make the action a cell")
        return StatefulPolicy if is_recurrent(cls) else MapPolicy, cls.policy_kwargs()

    @classmethod
    def policy_kwargs(cls) -> dict:
        return {"network": _UsersNetwork, "network_settings": {"kind": cls}}


def is_recurrent(cls: type) -> bool:
    return issubclass(cls, GazeNetwork) and cls.initial_state is not GazeNetwork.initial_state


class _UsersNetwork(BaseFeaturesExtractor):
    """Holds a `GazeNetwork`, and checks its outputs. Stored models have the names `kind` and `own`."""

    def __init__(self, observation_space: Any, counts: list[int], kind: type[GazeNetwork]):
        super().__init__(observation_space, sum(counts) + 1)
        self.own = kind(observation_space, sum(counts))

    def forward(self, observation: Tensors) -> Tensor:
        return self.row(self.own(observation), observation)

    def row(self, outputs: Any, observation: Tensors) -> Tensor:
        if not isinstance(outputs, tuple):
            outputs = (outputs,)

        batch = len(next(iter(observation.values())))
        wanted = batch, self.features_dim - 1
        shapes = [tuple(getattr(output, "shape", ())) for output in outputs]
        if shapes not in ([wanted, (batch,)], [wanted, (batch, 1)]):
            raise InputError(
                f"{type(self.own).__name__}.forward gave {' and '.join(map(str, shapes))}; "
                f"give logits of the shape {wanted} and values of {(batch,)} or {(batch, 1)}"
            )
        return torch.column_stack(outputs)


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


def halved(images: Tensor) -> Tensor:
    """Average blocks of 2 x 2 as whole numbers, since making floats of full images takes longer than the network."""
    rows = images[:, :, :-1:2].short() + images[:, :, 1::2]
    sums = rows[..., :-1:2] + rows[..., 1::2]
    return sums.to(torch.float32, memory_format=torch.channels_last) / 4


def head(inputs: int, outputs: int) -> nn.Module:
    """Make a network with one hidden layer."""
    return nn.Sequential(
        nn.Linear(inputs, _HEAD_UNITS),
        nn.ReLU(),
        nn.Linear(_HEAD_UNITS, outputs),
    )

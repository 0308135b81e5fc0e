"""A fully convolutional policy for Stable-Baselines3, with one logit for each retinal cell."""

import warnings
from typing import Any

import gymnasium as gym
import numpy as np

from cbenv.core.errors import InputError, InputWarning
from cbenv.core.lazy import needs_extra
from cbenv.task.gaze_env import gaze_env
from cbenv.task.lookup import make_env
from cbenv.vision import Retina
from cbenv.wrappers.actions import CELL_SIDE, RetinalCells

from ..policy import CuedNetwork, MapPolicy, head
from ..twin import BOARD_STRIDE, GAIN, cue_keys
from .network import CONTRAST, FILTER_SIDE, MISMATCH_GAIN
from .places import PLACE_CHANNELS, SPREAD, patch_samplers, place_features, spread_of

with needs_extra("train"):
    import torch
    from torch import nn
    from torch.nn import functional

_FILTERS, _HIDDEN = 8, 16


class PriorityMapPolicy(MapPolicy):
    """For PPO or A2C on an environment wrapped in `RetinalCells`. Untrained, it looks evenly over the display.

    If the retina is not the default, give `policy_kwargs={"spread": (beta * width, beta * height)}`, with the
    display's width and height. With `direct`, one weight takes each cell's difference straight to its logit, which
    learns a flicker task sooner. `cues` are the further keys of the observation that it reads.
    """

    twin_of = "map"

    def __init__(
        self,
        observation_space: gym.spaces.Dict,
        action_space: gym.Space,
        lr_schedule: Any,
        spread: tuple[float, ...] = SPREAD,
        direct: bool = False,
        cues: tuple[str, ...] = (),
        **settings: Any,
    ):
        own = {
            "spread": tuple(spread),
            "direct": direct,
            "cues": tuple(cues),
            "transients": "transients" in observation_space.spaces,
        }
        super().__init__(observation_space, action_space, lr_schedule, PriorityNetwork, own, **settings)
        if unread := sorted(set(cue_keys(observation_space)) - {*cues, "buttons"}):
            message = f"PriorityMapPolicy does not read {unread}; give them as cues in policy_kwargs"
            warnings.warn(message, InputWarning, stacklevel=2)

    def suits(self, retina: Retina) -> bool:
        return np.allclose(self.features_extractor.spread, spread_of(retina))

    def likeliest_env(self, env_id: str, arguments: dict[str, Any]) -> gym.Env:
        """For a model that records nothing of its training."""
        if not self.suits(retina := gaze_env(make_env(env_id, arguments)).retina):
            arguments = arguments | {"beta": self.features_extractor.spread[0] / retina.display_size[0]}
        return RetinalCells(make_env(env_id, arguments))

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {
            "spread": self.features_extractor.spread,
            "direct": self.features_extractor.is_direct,
            "cues": tuple(self.features_extractor.cues),
        }


class PriorityNetwork(CuedNetwork):
    """network.py is its twin without torch."""

    def __init__(
        self,
        observation_space: gym.spaces.Dict,
        counts: list[int],
        spread: tuple[float, ...],
        direct: bool,
        cues: tuple[str, ...],
        transients: bool,
    ):
        super().__init__(observation_space, sum(counts) + 1)
        _, height, width = getattr(getattr(observation_space, "spaces", {}).get("retina"), "shape", (0, 0, 0))
        if not height or height % CELL_SIDE or width % CELL_SIDE:
            raise InputError(f"PriorityMapPolicy needs a retina whose sides are multiples of {CELL_SIDE}")
        self.grid, self.spread = (width // CELL_SIDE, height // CELL_SIDE), spread
        if counts[:1] != [self.grid[0] * self.grid[1]]:
            raise InputError("PriorityMapPolicy chooses a retinal cell; wrap the environment in RetinalCells(env)")
        self.look = _color_filters(bias=True)
        self.compare = _color_filters(bias=False)
        self.near = nn.Conv2d(2 * _FILTERS, _HIDDEN, 3, padding=1)
        self.place = nn.Conv2d(PLACE_CHANNELS, _HIDDEN, 1, bias=False)
        self.around = nn.Conv2d(_HIDDEN, _HIDDEN, 3, padding=2, dilation=2)
        self.priority = nn.Linear(_HIDDEN, 1, bias=False)
        nn.init.zeros_(self.priority.weight)
        if "target" in observation_space.spaces:
            nn.init.normal_(self.compare.weight, std=0.5)  # A patch's quarters are means already, and each matters.
            self.mismatch = nn.Parameter(torch.zeros(1))
        self.is_direct = direct
        self.alert = nn.Conv2d(1, _HIDDEN, FILTER_SIDE, FILTER_SIDE, bias=False) if transients else None
        if direct:
            self.change = nn.Parameter(torch.zeros(1))
        board = _HIDDEN * (self.grid[0] // BOARD_STRIDE) * (self.grid[1] // BOARD_STRIDE)
        self.buttons = head(board + 2, sum(counts[1:])) if len(counts) > 1 else None
        self.value = head(2 * _HIDDEN + 3, 1)
        self.add_cues(observation_space, cues, _HIDDEN)

    def forward(self, observation: dict[str, torch.Tensor]) -> torch.Tensor:
        views, gaze = _halved(observation["retina"]), observation["gaze"].float()
        places = torch.from_numpy(place_features(gaze.cpu().numpy(), self.grid, self.spread)).to(gaze.device)
        places = places.contiguous(memory_format=torch.channels_last)
        seen = self.look(views[:, :3] - 128).relu()
        if "target" in observation:
            differs = self.compare(self._target_difference(observation)).abs()
        else:
            other = _halved(observation["earlier_retina"]) if "earlier_retina" in observation else views[:, -3:]
            differs = self.compare(views[:, :3] - other[:, :3]).abs() * places[:, -1:]
        features = torch.cat([seen, differs], 1) * CONTRAST
        hidden = self.near(features) + self.place(places)
        if self.alert:
            hidden = hidden + self.alert(observation["transients"].float() / 255)
        hidden = self.cued(hidden, observation).relu()
        hidden = hidden + self.around(hidden).relu()
        cells = hidden.flatten(2).transpose(1, 2)
        outputs = [GAIN * self.priority(cells)[..., 0] + places[:, 0].flatten(1)]
        if self.is_direct:
            outputs[0] = outputs[0] + MISMATCH_GAIN * CONTRAST * self.change * differs.mean(1).flatten(1)
        if "target" in observation:
            outputs[0] = outputs[0] + MISMATCH_GAIN * self.mismatch * differs.mean(1).log1p().flatten(1)
        if self.buttons:
            outputs.append(self.buttons(torch.cat([functional.avg_pool2d(hidden, BOARD_STRIDE).flatten(1), gaze], 1)))
        # What the policy attends to says most about what will happen next.
        attended = (outputs[0].detach().softmax(1)[:, None] @ cells)[:, 0]
        return torch.cat(
            [*outputs, self.value(torch.cat([attended, cells.mean(1), gaze, observation["time"].float()], 1))], 1
        )

    def _target_difference(self, observation: dict[str, torch.Tensor]) -> torch.Tensor:
        gaze = observation["gaze"]
        samplers = patch_samplers(gaze.cpu().numpy(), self.grid, self.spread)
        across, down = (torch.from_numpy(sampler).to(gaze.device)[:, None] for sampler in samplers)
        patches = down @ observation["retina"].float() @ across.mT
        thumbnail = functional.adaptive_avg_pool2d(_halved(observation["target"]), FILTER_SIDE)
        return (patches - thumbnail.repeat(1, 1, *self.grid[::-1])).contiguous(memory_format=torch.channels_last)


def _halved(images: torch.Tensor) -> torch.Tensor:
    """Summed while they are still whole numbers, since making floats of full images takes longer than the network."""
    rows = images[:, :, ::2].short() + images[:, :, 1::2]
    return (rows[..., ::2] + rows[..., 1::2]).to(torch.float32, memory_format=torch.channels_last) / 4


def _color_filters(bias: bool) -> nn.Conv2d:
    """They start as means over a cell. Random filters would pass mostly the retina's noise."""
    layer = nn.Conv2d(3, _FILTERS, FILTER_SIDE, FILTER_SIDE, bias=bias)
    with torch.no_grad():
        layer.weight.copy_(torch.randn(_FILTERS, 3, 1, 1) / FILTER_SIDE**2 + 0.1 * layer.weight)
    return layer

"""The `map` policy for Stable-Baselines3. It is fully convolutional, with one logit for each retinal cell."""

import warnings
from typing import Any

import numpy as np

from cbenv.core import InputError, InputWarning, needs_extra
from cbenv.task.gaze_env import gaze_env
from cbenv.task.lookup import make_env
from cbenv.vision import Retina
from cbenv.wrappers.actions import CELL_SIDE, RetinalCells

from ..bare_network import GAIN, cue_keys
from ..policy import CuedNetwork, MapPolicy, Tensors, halved
from .network import (
    CONTRAST,
    FILTER_SIDE,
    MISMATCH_GAIN,
    PLACE_CHANNELS,
    Spread,
    patch_samplers,
    place_features,
    spread_of,
)

with needs_extra("train"):
    import torch
    from torch import Tensor, nn

SPREAD = spread_of(Retina())
"""Every environment's default retina has this shape."""

_FILTERS = 8
_HIDDEN = 16


class PriorityMapPolicy(MapPolicy):
    """For PPO or A2C on an environment wrapped in `RetinalCells`. Untrained, it looks evenly over the display.

    If the retina is not the default, give `policy_kwargs={"spread": (beta * width, beta * height)}`, with the
    display's width and height. With `direct`, one weight takes each cell's difference straight to its logit, which
    learns a flicker task sooner. `cues` are the further keys of the observation that it reads.
    """

    _policy_name = "map"

    def __init__(
        self,
        *args: Any,
        spread: Spread = SPREAD,
        direct: bool = False,
        cues: tuple = (),
        **kwargs: Any,
    ):
        settings = {"spread": tuple(spread), "direct": direct, "cues": cues}
        super().__init__(*args, network=PriorityNetwork, network_settings=settings, **kwargs)
        unread = set(cue_keys(self.observation_space)) - {*self.features_extractor.cues, "buttons"}
        if unread:
            message = f"PriorityMapPolicy does not read {sorted(unread)}; give them as cues in policy_kwargs"
            warnings.warn(message, InputWarning, stacklevel=2)

    def suits(self, retina: Retina) -> bool:
        return np.allclose(self.features_extractor.spread, spread_of(retina))

    def likeliest_env(self, env_id: str, arguments: dict) -> RetinalCells:
        """Make the environment that it probably trained in, for a model that records nothing."""
        retina = gaze_env(make_env(env_id, arguments)).retina
        if not self.suits(retina):
            beta = self.features_extractor.spread[0] / retina.display_size[0]
            arguments = arguments | {"beta": beta}
        return RetinalCells(make_env(env_id, arguments))


class PriorityNetwork(CuedNetwork):
    """The torch network. network.py has the same in NumPy."""

    def __init__(
        self,
        space: Any,
        counts: list[int],
        spread: Spread,
        direct: bool,
        cues: tuple,
    ):
        super().__init__(space, sum(counts) + 1)
        keys = getattr(space, "spaces", ())
        sides = space["retina"].shape[1:] if "retina" in keys else ()
        if not sides or any(side % CELL_SIDE for side in sides):
            raise InputError(f"PriorityMapPolicy needs a retina whose sides are multiples of {CELL_SIDE}")
        rows, columns = (side // CELL_SIDE for side in sides)
        if counts[:1] != [rows * columns]:
            raise InputError("PriorityMapPolicy chooses a retinal cell; wrap the environment in RetinalCells(env)")
        self.grid = columns, rows
        self.spread = spread

        self.look = _color_filters(bias=True)
        self.compare = _color_filters(bias=False)
        self.near = nn.Conv2d(2 * _FILTERS, _HIDDEN, 3, padding=1)
        self.place = nn.Conv2d(PLACE_CHANNELS, _HIDDEN, 1, bias=False)
        self.around = nn.Conv2d(_HIDDEN, _HIDDEN, 3, padding=2, dilation=2)
        self.priority = nn.Linear(_HIDDEN, 1, bias=False)
        nn.init.zeros_(self.priority.weight)

        if "target" in keys:
            nn.init.normal_(self.compare.weight, std=0.5)  # A patch's quarters are means already, and each matters.
            self.mismatch = nn.Parameter(torch.zeros(1))
        self.change = nn.Parameter(torch.zeros(1)) if direct else None
        self.alert = None
        if "transients" in keys:
            self.alert = nn.Conv2d(1, _HIDDEN, FILTER_SIDE, FILTER_SIDE, bias=False)

        self.add_heads(_HIDDEN, rows, columns, counts)
        self.add_cues(space, cues, _HIDDEN)

    def forward(self, observation: Tensors) -> Tensor:
        gaze = observation["gaze"].float()
        geometry = gaze.cpu().numpy(), self.grid, self.spread
        places = gaze.new_tensor(place_features(*geometry))
        places = places.contiguous(memory_format=torch.channels_last)
        views = halved(observation["retina"])
        view = views[:, :3]
        seen = self.look(view - 128).relu()

        if "target" in observation:
            difference = self._target_difference(observation, patch_samplers(*geometry))
            differs = self.compare(difference).abs()
        else:
            other = views[:, -3:]
            if "earlier_retina" in observation:
                other = halved(observation["earlier_retina"])[:, :3]
            differs = self.compare(view - other).abs() * places[:, -1:]  # Far from gaze, it is mostly noise.

        features = torch.cat([seen, differs], 1) * CONTRAST
        hidden = self.near(features) + self.place(places)
        if self.alert:
            hidden = hidden + self.alert(observation["transients"].float() / 255)
        hidden = self.cued(hidden, observation).relu()
        hidden = hidden + self.around(hidden).relu()

        cells = hidden.flatten(2).mT
        log_areas = places[:, 0].flatten(1)
        logits = GAIN * self.priority(cells)[..., 0] + log_areas
        if self.change is not None:
            logits = logits + MISMATCH_GAIN * CONTRAST * self.change * differs.mean(1).flatten(1)
        if "target" in observation:
            logits = logits + MISMATCH_GAIN * self.mismatch * differs.mean(1).log1p().flatten(1)
        return self.outputs(logits, hidden, cells, observation)

    def _target_difference(self, observation: Tensors, samplers: list) -> Tensor:
        retina = observation["retina"].float()
        across, down = (retina.new_tensor(sampler)[:, None] for sampler in samplers)
        patches = down @ retina @ across.mT

        thumbnail = nn.functional.adaptive_avg_pool2d(halved(observation["target"]), FILTER_SIDE)
        difference = patches - thumbnail.tile(self.grid[::-1])
        return difference.contiguous(memory_format=torch.channels_last)


def _color_filters(bias: bool) -> nn.Conv2d:
    """Make filters that start as means over a cell. Random ones would pass mostly the retina's noise."""
    layer = nn.Conv2d(3, _FILTERS, FILTER_SIDE, FILTER_SIDE, bias=bias)
    means = torch.randn(_FILTERS, 3, 1, 1) / FILTER_SIDE**2
    layer.weight.data = means + 0.1 * layer.weight.data
    return layer

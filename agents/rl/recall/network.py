"""Attention over time: the network recalls a learned mixture of its earlier views, and compares it with the present."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..bare_network import GAIN, cue_keys
from ..policy import CuedNetwork, Tensors, head
from .views import VIEWS

_HIDDEN = 16
_CONTRAST = 1 / 48
_BLOCK = 4
"""A gaze cell is this many of a view's cells each way."""
_TARGET_CELLS = 3
_STAYING = 12.0
"""Untrained, it mostly keeps its gaze: a cell's logit falls by this much over half the display."""


class RecallNetwork(CuedNetwork):
    """Finds what differs from the recalled views, and gives the cells' logits, any buttons' logits and the value."""

    def __init__(self, space: Any, counts: list[int]):
        super().__init__(space, sum(counts) + 1)
        self.recall = nn.Parameter(torch.zeros(VIEWS - 1))
        """Each earlier view's share in what is recalled, as a logit."""
        self.features = nn.Linear(11 if "alerts" in space.spaces else 10, _HIDDEN)
        self.target = None
        if "target" in space.spaces:
            self.target = nn.Linear(3 * _TARGET_CELLS**2, _HIDDEN, bias=False)
        self.near = nn.Conv2d(_HIDDEN, _HIDDEN, 3, padding=1)
        self.priority = nn.Conv2d(_HIDDEN, 1, 1, bias=False)
        nn.init.zeros_(self.priority.weight)
        self.staying = nn.Parameter(torch.ones(1))

        summary = 2 * _HIDDEN + 3
        self.buttons = head(summary, sum(counts[1:])) if counts[1:] else None
        self.value = head(summary, 1)
        self.add_cues(space, [key for key in cue_keys(space) if key != "alerts"], _HIDDEN)

        ys, xs = map(_centers, space["memory"].shape[1:3])
        self.register_buffer("cells", torch.cartesian_prod(ys, xs).flip(1))

    def forward(self, observation: Tensors) -> Tensor:
        views = observation["memory"].float()
        now = _CONTRAST * views[:, 0]
        shares = _CONTRAST * (GAIN * self.recall).softmax(0)
        recalled = (shares @ views[:, 1:].flatten(2)).view_as(now)
        novelty = ((now - recalled) * now).sum(3, keepdim=True)
        channels = torch.cat([now, now.abs(), now * recalled, novelty], 3)
        channels = 2 * functional.avg_pool2d(channels.movedim(3, 1), 2)
        if "alerts" in observation:
            alerts = functional.interpolate(observation["alerts"][:, None], channels.shape[2:])
            channels = torch.cat([channels, alerts], 1)

        hidden = self.features(channels.movedim(1, 3)).movedim(3, 1)
        if self.target:
            target = functional.adaptive_avg_pool2d(observation["target"].float() / 255, _TARGET_CELLS)
            hidden = hidden + self.target(target.flatten(1))[..., None, None]
        fine = functional.max_pool2d(self.cued(hidden, observation).relu(), 2)
        coarse = self.near(fine).relu()

        gaze = observation["gaze"].float()
        distances = (self.cells - gaze[:, None]).norm(dim=2)
        priority = GAIN * self.priority(coarse).flatten(1)
        outputs = [priority - _STAYING * self.staying * distances]

        strongest = [layer.amax((2, 3)) for layer in (fine, coarse)]
        summary = torch.cat([*strongest, gaze, observation["time"].float()], 1)
        if self.buttons:
            outputs.append(self.buttons(summary))
        outputs.append(self.value(summary))
        return torch.cat(outputs, 1)


def _centers(count: int) -> Tensor:
    """Give the centers of the gaze cells, from -1 to 1, along an axis of a view with so many cells."""
    return (torch.arange(count // _BLOCK) + 0.5) * 2 * _BLOCK / count - 1

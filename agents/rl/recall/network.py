"""Attention over time: the network recalls a learned mixture of its earlier views."""

import gymnasium as gym

from cbenv.core.lazy import needs_extra

from ..policy import CuedNetwork, head
from ..twin import GAIN, cue_keys
from .views import VIEWS

with needs_extra("train"):
    import torch
    from torch import nn
    from torch.nn import functional

_HIDDEN, _CONTRAST, _BLOCK = 16, 1 / 48, 4
_TARGET_CELLS = 3
_STAYING = 12.0
"""Untrained, it mostly keeps its gaze: a cell's logit falls by this much over half the display."""


class RecallNetwork(CuedNetwork):
    def __init__(self, observation_space: gym.spaces.Dict, counts: list[int]):
        super().__init__(observation_space, sum(counts) + 1)
        _, rows, columns, _ = observation_space["memory"].shape or ()
        self.recall = nn.Parameter(torch.zeros(VIEWS - 1))
        """Each earlier view's share in what is recalled, as a logit."""
        self.features = nn.Linear(10 + ("alerts" in observation_space.spaces), _HIDDEN)
        has_target = "target" in observation_space.spaces
        self.target = nn.Linear(3 * _TARGET_CELLS**2, _HIDDEN, bias=False) if has_target else None
        self.near = nn.Conv2d(_HIDDEN, _HIDDEN, 3, padding=1)
        self.priority, self.staying = nn.Conv2d(_HIDDEN, 1, 1, bias=False), nn.Parameter(torch.ones(1))
        nn.init.zeros_(self.priority.weight)
        summary = 2 * _HIDDEN + 3
        self.buttons = head(summary, sum(counts[1:])) if len(counts) > 1 else None
        self.value = head(summary, 1)
        ys, xs = ((torch.arange(cells // _BLOCK) + 0.5) * 2 * _BLOCK / cells - 1 for cells in (rows, columns))
        self.register_buffer("cells", torch.cartesian_prod(ys, xs).flip(1))
        self.add_cues(observation_space, [key for key in cue_keys(observation_space) if key != "alerts"], _HIDDEN)

    def forward(self, observation: dict[str, torch.Tensor]) -> torch.Tensor:
        views, gaze = observation["memory"].float(), observation["gaze"].float()
        now = _CONTRAST * views[:, 0]
        recalled = (_CONTRAST * (GAIN * self.recall).softmax(0) @ views[:, 1:].flatten(2)).view_as(now)
        parts = [now, now.abs(), now * recalled, ((now - recalled) * now).sum(3, keepdim=True)]
        planes = torch.cat(parts, 3).permute(0, 3, 1, 2)
        planes = 2 * functional.avg_pool2d(planes, 2)
        if "alerts" in observation:
            planes = torch.cat([planes, functional.interpolate(observation["alerts"][:, None], planes.shape[2:])], 1)
        hidden = self.features(planes.permute(0, 2, 3, 1)).permute(0, 3, 1, 2)
        if self.target:
            target = functional.adaptive_avg_pool2d(observation["target"].float() / 255, _TARGET_CELLS)
            hidden = hidden + self.target(target.flatten(1))[..., None, None]
        fine = functional.max_pool2d(self.cued(hidden, observation).relu(), 2)
        coarse = self.near(fine).relu()
        distances = (self.cells - gaze[:, None]).norm(dim=2)
        outputs = [GAIN * self.priority(coarse).flatten(1) - _STAYING * self.staying * distances]
        summary = torch.cat([fine.amax((2, 3)), coarse.amax((2, 3)), gaze, observation["time"].float()], 1)
        outputs += [self.buttons(summary)] if self.buttons else []
        return torch.cat([*outputs, self.value(summary)], 1)

"""`conv`, the reference learner with no memory. The same network plays every task."""

from dataclasses import replace
from functools import partialmethod
from typing import Any, ClassVar

import gymnasium as gym

from cbenv.core import InputError, needs_extra
from cbenv.task.registry import MAZE, PLATFORMER
from cbenv.wrappers import CellEdges, RetinalCells

from .bare_network import GAIN
from .bare_torch import TorchBareNetwork
from .interface import FINDING_CHANGES, Recipe, check_has_retina, held_for_a_cycle
from .map_policy import MapPolicy, Tensors
from .policy import GazeNetwork, halved, head
from .predictor import shapes_of

with needs_extra("train"):
    import torch
    from torch import Tensor, nn
    from torch.nn.functional import adaptive_avg_pool2d, avg_pool2d, leaky_relu

COARSE = 16
FINE = 8
FILTERS = COARSE + FINE
HIDDEN = 16

_NOT_CUES = ("retina", "earlier_retina", "transients", "gaze", "time", "column_edges", "row_edges", "chooses")


class Conv(GazeNetwork):
    """A fully convolutional network, with one logit for each cell of the retina.

    Its maps are (batch, channels, rows, columns).
    """

    discounts: ClassVar = {PLATFORMER: 0.8, MAZE: 0.9}
    bare_network = TorchBareNetwork
    _policy_name = "conv"
    _track = "reward"
    _recipe = replace(FINDING_CHANGES, steps=262_144, gae_lambda=0.9, learning_rate=2e-3, steps_an_update=512)

    def __init__(self, observation_space: Any, choices: int):
        super().__init__(observation_space, choices)
        shapes = shapes_of(observation_space)
        if "row_edges" not in shapes:
            raise InputError(f"this network needs its wrappers; train it on {type(self).__name__}.wrap(env)")
        self.views = [key for key in ("retina", "earlier_retina") if key in shapes]
        colors = sum(shapes[key][0] for key in self.views)
        rows = shapes["row_edges"][0] - 1
        columns = shapes["column_edges"][0] - 1
        self.grid = rows, columns

        self.coarse = _color_filters(colors, COARSE)
        self.fine = _color_filters(colors, FINE)
        self.cues = nn.ModuleDict()
        for key, shape in shapes.items():
            if key not in _NOT_CUES:
                size = _cue(torch.zeros(1, *shape)).numel()
                self.cues[key] = nn.Linear(size, COARSE, bias=False)

        self.columns = head(3, FILTERS + HIDDEN)
        self.rows = head(3, FILTERS + HIDDEN)
        self.near = nn.Conv2d(FILTERS + 1, HIDDEN, 3, padding=1)
        self.around = nn.Conv2d(HIDDEN, HIDDEN, 3, padding=2, dilation=2)
        self.priority = nn.Linear(HIDDEN, 1, bias=False)
        self.summary = head(2 * HIDDEN + 1, choices - rows * columns + 1)
        nn.init.zeros_(self.near.weight[:, FILTERS:])  # Transients mean nothing to one that never saw any.
        nn.init.zeros_(self.priority.weight)  # Untrained, it is the `random` agent.

    def forward(self, observation: Tensors, *state: Any) -> tuple:
        _, sizes = self.filtered(observation)
        _, hidden = self.perceive(sizes, observation)
        return self.choose(hidden, observation)

    def filtered(self, observation: Tensors) -> tuple[Tensor, Tensor]:
        """Mix the colors of all views, in each cell and in its quarters. Give the cells' mixes, and the size of all."""
        quarters = _centered(torch.cat([halved(observation[key]) for key in self.views], 1))
        coarse = self.coarse(avg_pool2d(quarters, 2))
        for key, layer in self.cues.items():
            coarse = coarse + layer(_cue(observation[key]))[..., None, None]
        fine = avg_pool2d(magnitude(self.fine(quarters)), 2)
        return coarse, torch.cat([magnitude(coarse), fine], 1)

    def perceive(self, sizes: Tensor, observation: Tensors) -> tuple[Tensor, Tensor]:
        """Weigh each filter by where its cell lies, since the eye's noise varies. Give the weights, and a layer."""
        x, y = observation["gaze"].unbind(1)
        columns = self.columns(_places(observation["column_edges"], x))[:, None].movedim(3, 1)
        rows = self.rows(_places(observation["row_edges"], y))[:, :, None].movedim(3, 1)
        gains = 2 * columns[:, :FILTERS].sigmoid() * (2 * rows[:, :FILTERS].sigmoid())

        transients = observation.get("transients", torch.zeros_like(sizes[:, :1]))
        transients = adaptive_avg_pool2d(transients / 64, sizes.shape[2:])
        inputs = torch.cat([sizes * gains, transients], 1).contiguous(memory_format=torch.channels_last)
        hidden = self.near(inputs) + columns[:, FILTERS:] + rows[:, FILTERS:]
        return gains, hidden.relu()

    def choose(self, hidden: Tensor, observation: Tensors) -> tuple[Tensor, Tensor]:
        """Give the logits of the cells and of any answers, and the value."""
        cells = (hidden + self.around(hidden).relu()).movedim(1, 3).flatten(1, 2)
        areas = widths(observation["row_edges"])[:, :, None] * widths(observation["column_edges"])[:, None]
        logits = GAIN * self.priority(cells)[..., 0] + areas.log().flatten(1)

        # What the policy attends to says most about what will happen next.
        attended = logits.detach().softmax(1)[:, None] @ cells
        time = observation.get("time", 0 * logits[:, :1].detach())  # A game tells none.
        summary = self.summary(torch.cat([attended[:, 0], cells.mean(1), time], 1))
        return torch.cat([logits, summary[:, 1:]], 1), summary[:, 0]

    @classmethod
    def wrap(cls, env: gym.Env) -> gym.Env:
        check_has_retina(env)
        return RetinalCells(CellEdges(held_for_a_cycle(env, watches=cls.remembers)))

    @classmethod
    def recipe(cls, env_id: str) -> Recipe:
        return replace(super().recipe(env_id), gamma=cls.discounts.get(env_id, 0.3))


class ConvPolicy(MapPolicy):
    """`conv` for your own script: `PPO(ConvPolicy, Conv.wrap(env))`."""

    __init__ = partialmethod(MapPolicy.__init__, **Conv.policy_kwargs())


def magnitude(values: Tensor) -> Tensor:
    """Do as `abs` does, but faster."""
    return leaky_relu(values, -1)


def widths(edges: Tensor) -> Tensor:
    return edges.diff().clamp(min=1e-4)


def _color_filters(colors: int, count: int) -> nn.Module:
    layer = nn.Conv2d(colors, count, 1)
    nn.init.normal_(layer.weight, std=colors**-0.5)
    nn.init.zeros_(layer.bias)
    return layer


def _centered(colors: Tensor) -> Tensor:
    return (colors - 128) / 12


def _cue(values: Tensor) -> Tensor:
    """Make a row of numbers. An image, such as a search's target, gives its 3 x 3 mean colors."""
    values = values.float()
    if values.ndim == 4:
        values = _centered(adaptive_avg_pool2d(values, 3))
    return values.reshape(len(values), -1)


def _places(edges: Tensor, gaze: Tensor) -> Tensor:
    """Describe the cells along one axis: where each lies on the display, how far from gaze, and how wide it is."""
    middles = (edges[:, 1:] + edges[:, :-1]) / 2
    return torch.stack([middles, middles - gaze[:, None], widths(edges).log() + 3], 2)

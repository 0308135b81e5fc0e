"""`recurrent`, the reference learner with a memory. It is `conv` with a convolutional GRU."""

from dataclasses import replace
from functools import partialmethod
from typing import Any

from cbenv.core import needs_extra
from cbenv.task.registry import FLICKER

from .conv import COARSE, FILTERS, HIDDEN, Conv, magnitude, widths
from .map_policy import Tensors
from .stateful import StatefulPolicy

with needs_extra("train"):
    import torch
    from torch import Tensor, nn


class Recurrent(Conv):
    """A network that keeps a memory at each retinal cell, and moves it with each saccade.

    Its GRU has an update gate and no reset gate. On `Flicker` it sees one screen at a time.
    """

    discounts = Conv.discounts | {FLICKER: 0.75}  # There, four steps make one look.
    _policy_name = "recurrent"
    _recipe = replace(Conv._recipe, envs=64, batch_size=128)

    def __init__(self, observation_space: Any, choices: int):
        super().__init__(observation_space, choices)
        self.channels = self.add_core()
        self.recall = nn.Conv2d(2 * HIDDEN, HIDDEN, 1)

    def add_core(self) -> int:
        """Add the layers that `remember` uses, and give the memory's number of channels."""
        self.candidate = nn.Conv2d(COARSE + 2 * HIDDEN, HIDDEN, 1)
        self.gate = nn.Conv2d(HIDDEN, HIDDEN, 1)
        self.whole_view = nn.Conv2d(FILTERS, HIDDEN, 1)
        return HIDDEN

    def remember(self, memory: Tensor, mixes: Tensor, sizes: Tensor, hidden: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Take in one view. Give the next memory, what is read from it, and how much it changed."""
        candidate = self.candidate(torch.cat([mixes, hidden, memory], 1)).tanh()
        # The whole view can shut the gate, as when the screen is blank.
        gate = (self.gate(hidden) + self.whole_view(sizes.mean((2, 3), keepdim=True))).sigmoid()
        update = gate * (candidate - memory)
        memory = memory + update
        return memory, memory, update

    def initial_state(self, batch: int) -> tuple:
        """Give the memory, and the edges of the rows and the columns that it lies on."""
        rows, columns = self.grid
        zeros = self.recall.weight.new_zeros
        return zeros(batch, rows, columns, self.channels), zeros(batch, rows + 1), zeros(batch, columns + 1)

    def forward(self, observation: Tensors, *state: Any) -> tuple:
        memory, old_rows, old_columns = state[0]
        rows = observation["row_edges"]
        columns = observation["column_edges"]
        memory = (_overlaps(rows, old_rows) @ memory.flatten(2)).view_as(memory)
        memory = (_overlaps(columns, old_columns)[:, None] @ memory).movedim(3, 1)

        mixes, sizes = self.filtered(observation)
        gains, hidden = self.perceive(sizes, observation)
        memory, held, update = self.remember(memory, mixes, sizes, hidden)

        # A large update is an error of the memory's own prediction.
        recalled = self.recall(torch.cat([held, magnitude(update) * gains[:, :HIDDEN]], 1))
        logits, value = self.choose((hidden + recalled).relu(), observation)
        if "chooses" in observation:  # An action that counts for nothing should teach nothing.
            logits = torch.where(observation["chooses"] > 0, logits, logits.detach())
        return logits, value, (memory.movedim(1, 3), rows, columns)


class RecurrentPolicy(StatefulPolicy):
    """`recurrent` for your own script: `StatefulPPO(RecurrentPolicy, Recurrent.wrap(env))`."""

    __init__ = partialmethod(StatefulPolicy.__init__, **Recurrent.policy_kwargs())


def _overlaps(edges: Tensor, old_edges: Tensor) -> Tensor:
    """Give the share of each cell that each old cell covered, along one axis."""
    starts = torch.maximum(edges[:, :-1, None], old_edges[:, None, :-1])
    ends = torch.minimum(edges[:, 1:, None], old_edges[:, None, 1:])
    return (ends - starts).relu() / widths(edges)[..., None]

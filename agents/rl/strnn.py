"""`--policy strnn`, which is the learner `recurrent` with an st-RNN in place of its GRU."""

from cbenv.core import needs_extra

from ..strnn.layer import StRNNLayer
from .conv import COARSE, HIDDEN
from .recurrent import Recurrent

with needs_extra("train"):
    import torch
    from torch import Tensor


class StRNNLearner(Recurrent):
    """Keeps its memory in excitatory and inhibitory units (Sawant et al. 2022), and learns from reward."""

    _policy_name = "strnn"

    def add_core(self) -> int:
        self.core = StRNNLayer(COARSE + HIDDEN, HIDDEN)
        return self.core.units

    def remember(self, memory: Tensor, mixes: Tensor, sizes: Tensor, hidden: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        output, rates = self.core(torch.cat([mixes, hidden], 1), memory)
        update = rates - memory
        return rates, 2 * output - 1, update[:, :HIDDEN]

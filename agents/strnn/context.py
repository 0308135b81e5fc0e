"""Two other ways for a mnemonic module to learn that a new image has come (figure 4)."""

import numpy as np

from .module import STRNN, Activity, torch
from .topography import EXCITATORY, GLOBAL, GLOBAL_GRID, HIDDEN, PATCH, PIXELS, hidden_places

_ARRAY_SIDE, _LOCAL_SHARE = 3, 0.1
_GLOBAL_REACH_PX = 1.0


class LocalInteractions(STRNN):
    """Modules in a 3 x 3 array, whose outputs excite a tenth of each neighbor's hidden units (eq. 12).

    There is no global inhibition. Each nine sequences of a batch are one array, row by row.
    """

    sequences_an_array = _ARRAY_SIDE**2

    def __init__(self, log_magnitudes: bool = True, seed: int | None = None, start: float = 0.2):
        super().__init__(False, log_magnitudes, seed, start=start)
        reached = np.random.default_rng(seed).random((4, 1, HIDDEN)) < _LOCAL_SHARE
        self.add_weights("local", np.repeat(reached, PIXELS, axis=1).reshape(-1, HIDDEN), 0.001)

    def forward(
        self, patches: torch.Tensor, inhibition: torch.Tensor | None = None, hidden: torch.Tensor | None = None
    ) -> Activity:
        recurrent, output, local = (self.weight(name) for name in ("recurrent", "output", "local"))
        states, gains = [], self.gains(patches)
        for drive, gain in zip(patches @ self.weight("input"), gains, strict=True):
            if hidden is not None:
                held = torch.sigmoid(hidden @ output + self.bias).reshape(-1, _ARRAY_SIDE, _ARRAY_SIDE, PIXELS)
                around = torch.nn.functional.pad(held, (0, 0, 1, 1, 1, 1))
                sides = around[:, :-2, 1:-1], around[:, 2:, 1:-1], around[:, 1:-1, :-2], around[:, 1:-1, 2:]
                drive = drive + gain * hidden @ recurrent + torch.cat(sides, 3).flatten(0, 2) @ local
            hidden = drive.relu().tanh()
            states.append(hidden)
        return self.read_out(states, gains)


class RecurrentInhibition(STRNN):
    """The global layer has dynamics of its own: the excitatory units drive it, and it inhibits itself (eq. 4)."""

    shares: torch.Tensor | None = None
    """Where a batch is one image's tiles, the share of the image that each stands for. They then have one layer."""

    def __init__(self, log_magnitudes: bool = True, seed: int | None = None, start: float = 0.2):
        super().__init__(True, log_magnitudes, seed, start=start)
        xs, ys = ((np.arange(cells) + 0.5) * PATCH / cells for cells in GLOBAL_GRID)
        distances = np.abs(hidden_places()[:EXCITATORY, None] - (xs + 1j * ys[:, None]).ravel())
        self.add_weights("global_input", np.eye(GLOBAL), 1.0)
        self.add_weights("global_recurrent", np.eye(GLOBAL) - 1, 0.002)
        self.add_weights("global_feedback", distances <= _GLOBAL_REACH_PX, 0.005)

    def forward(
        self, patches: torch.Tensor, inhibition: torch.Tensor | None = None, hidden: torch.Tensor | None = None
    ) -> Activity:
        weights = {name: self.weight(name) for name in self.free}
        samples = patches.new_zeros(len(patches), 1, GLOBAL) if inhibition is None else inhibition
        hidden = patches.new_zeros(patches.shape[1], HIDDEN) if hidden is None else hidden
        layer, states, gains = patches.new_zeros(1, GLOBAL), [], self.gains(patches)
        drives, samples = patches @ weights["input"], samples @ weights["global_input"]
        for drive, sample, gain in zip(drives, samples, gains, strict=True):
            rates = hidden[:, :EXCITATORY] if self.shares is None else self.shares[None] @ hidden[:, :EXCITATORY]
            layer = (sample + layer @ weights["global_recurrent"] + rates @ weights["global_feedback"]).relu().tanh()
            hidden = (drive + gain * hidden @ weights["recurrent"] + layer @ weights["inhibition"]).relu().tanh()
            states.append(hidden)
        return self.read_out(states, gains)

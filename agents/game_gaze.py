"""Fitting the small convolutional model of gaze in a game. `cbenv.game_gaze.network` is its twin without torch."""

from collections.abc import Callable

import numpy as np

from cbenv.core.lazy import needs_extra
from cbenv.core.threads import limited_threads
from cbenv.game_gaze.masks import gaze_maps
from cbenv.game_gaze.network import DILATIONS, PLANE_LEVELS

with needs_extra("train"):
    import torch
    from torch import nn
    from torch.optim import swa_utils

_HIDDEN, _BATCH, _EPOCHS, _TARGET_SIGMA_CELLS = 12, 16, 3, 1.0
_FEWEST_STEPS, _MOST_STEPS = 60, 800


class GazeNetwork(nn.Module):
    """It has no weights for places, so it cannot learn by heart where the player looked in one level."""

    def __init__(self, planes: int):
        super().__init__()
        self.first, self.out = nn.Conv2d(planes, _HIDDEN, 4, stride=2, padding=1), nn.Conv2d(_HIDDEN, 1, 1)
        self.around = nn.ModuleList(nn.Conv2d(_HIDDEN, _HIDDEN, 3, padding=gap, dilation=gap) for gap in DILATIONS)
        self.dropout = nn.Dropout2d(0.1)

    def forward(self, planes: torch.Tensor) -> torch.Tensor:
        hidden = self.first(planes.permute(0, 3, 1, 2) / PLANE_LEVELS).relu()
        for layer in self.around:
            hidden = hidden + layer(self.dropout(hidden)).relu()
        return self.out(hidden).flatten(1)


def fit_network(planes: np.ndarray, gaze: np.ndarray, on_step: Callable[[float], object]) -> dict[str, np.ndarray]:
    """The running mean of the weights, after about three epochs of which half are mirrored.

    `on_step` is told what share of the work each step was.
    """
    count, rows, columns, depth = planes.shape
    targets = gaze_maps(gaze, (columns // 2, rows // 2), count, _TARGET_SIGMA_CELLS)
    inputs, targets = torch.tensor(planes), torch.tensor(targets / targets.sum(axis=(1, 2), keepdims=True))
    steps = int(np.clip(_EPOCHS * count // _BATCH, _FEWEST_STEPS, _MOST_STEPS))
    with limited_threads(), torch.random.fork_rng([]):
        torch.manual_seed(count)
        network = GazeNetwork(depth).to(memory_format=torch.channels_last)
        optimizer = torch.optim.AdamW(network.parameters(), 4e-3, weight_decay=0.1)
        mean = swa_utils.AveragedModel(network, multi_avg_fn=swa_utils.get_ema_multi_avg_fn(1 - 12 / steps))
        for step in range(steps):
            chosen = torch.randint(count, (_BATCH,))
            seen, looked = (own[chosen].flip(2) if step % 2 else own[chosen] for own in (inputs, targets))
            optimizer.zero_grad()
            nn.functional.cross_entropy(network(seen), looked.flatten(1)).backward()
            optimizer.step()
            mean.update_parameters(network)
            on_step(1 / steps)
    return {name: tensor.numpy().copy() for name, tensor in mean.module.state_dict().items()}

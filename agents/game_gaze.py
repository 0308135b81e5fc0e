"""Fitting the small convolutional model of gaze in a game. `cbenv.game_gaze.network` has the same in NumPy."""

import numpy as np

from cbenv.core import Array, limited_threads, needs_extra
from cbenv.game_gaze.masks import gaze_maps
from cbenv.game_gaze.network import DILATIONS, PLANE_LEVELS

from .rl.weights import arrays_of

with needs_extra("train"):
    import torch
    from torch import nn
    from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

_HIDDEN = 12
_BATCH = 16
_EPOCHS = 3
_FEWEST_STEPS = 60
_MOST_STEPS = 800
_TARGET_SIGMA_CELLS = 1.0


class GazeNetwork(nn.Module):
    """Maps a frame's cues to a logit for each cell.

    It has no weights for places, so it cannot learn by heart where the player looked in one level.
    """

    def __init__(self, channels: int):
        super().__init__()
        self.first = nn.Conv2d(channels, _HIDDEN, 4, stride=2, padding=1)
        self.out = nn.Conv2d(_HIDDEN, 1, 1)
        self.around = nn.ModuleList()
        for gap in DILATIONS:
            self.around.append(nn.Conv2d(_HIDDEN, _HIDDEN, 3, padding=gap, dilation=gap))
        self.dropout = nn.Dropout2d(0.1)

    def forward(self, cues: torch.Tensor) -> torch.Tensor:
        hidden = self.first(cues.movedim(3, 1) / PLANE_LEVELS).relu()
        for layer in self.around:
            hidden = hidden + layer(self.dropout(hidden)).relu()
        return self.out(hidden).flatten(1)


def fit_network(cues: Array, gaze: Array) -> dict[str, Array]:
    """Train for about three epochs, with half of the batches mirrored, and give the running mean of the weights.

    `cues` is (frames, rows, columns, channels).
    """
    count, rows, columns, channels = cues.shape
    maps = gaze_maps(gaze, (columns // 2, rows // 2), count, _TARGET_SIGMA_CELLS)
    targets = torch.tensor(maps / maps.sum(axis=(1, 2), keepdims=True))
    inputs = torch.tensor(cues)
    steps = int(np.clip(_EPOCHS * count // _BATCH, _FEWEST_STEPS, _MOST_STEPS))

    with limited_threads(), torch.random.fork_rng([]):
        torch.manual_seed(count)
        network = GazeNetwork(channels).to(memory_format=torch.channels_last)
        optimizer = torch.optim.AdamW(network.parameters(), 4e-3, weight_decay=0.1)
        mean = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(1 - 12 / steps))
        for step in range(steps):
            chosen = torch.randint(count, (_BATCH,))
            seen = inputs[chosen]
            looked = targets[chosen]
            if step % 2:
                seen = seen.flip(2)
                looked = looked.flip(2)

            optimizer.zero_grad()
            nn.functional.cross_entropy(network(seen), looked.flatten(1)).backward()
            optimizer.step()
            mean.update_parameters(network)
    return arrays_of(mean.module)

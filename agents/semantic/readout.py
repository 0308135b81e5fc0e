"""From patch features to a density of fixations."""

from pathlib import Path

import numpy as np

from cbenv.core.errors import InputError
from cbenv.core.lazy import needs_extra
from cbenv.files.stored_arrays import load_arrays, save_arrays

with needs_extra("semantic"):
    import torch
    from torch import nn
    from torch.nn import functional

CELLS_A_PATCH = 3

_KIND = "a saliency readout"
_FEATURES = 384
_BLUR_REACH = 6


class Readout(nn.Module):
    """Three layers on each patch, then enlargement, a learned blur and a learned center bias, as in DeepGaze II."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(_FEATURES, 32), nn.GELU(), nn.Linear(32, 16), nn.GELU(), nn.Linear(16, 1, bias=False)
        )
        self.log_blur = nn.Parameter(torch.zeros(()))
        self.center_pull = nn.Parameter(torch.ones(2))

    def forward(self, features: torch.Tensor, center_bias: bool = True) -> torch.Tensor:
        """(batch, rows, columns, features) to the log chance of each cell."""
        logits = self.layers(features).permute(0, 3, 1, 2)
        logits = functional.interpolate(logits, scale_factor=CELLS_A_PATCH, mode="bilinear")[:, 0]
        rows, columns = logits.shape[1:]
        logits = self._blur(rows) @ logits @ self._blur(columns).T
        x, y = (torch.linspace(-1, 1, cells) ** 2 for cells in (columns, rows))
        logits = logits - center_bias * (self.center_pull[0] * x + self.center_pull[1] * y[:, None])
        return logits - logits.logsumexp((1, 2), keepdim=True)

    def _blur(self, cells: int) -> torch.Tensor:
        offsets = torch.arange(cells) - torch.arange(cells)[:, None]
        exponents = -0.5 * (offsets / self.log_blur.exp()) ** 2
        return exponents.masked_fill(offsets.abs() > _BLUR_REACH, -torch.inf).softmax(1)

    def save(self, path: Path, command: str) -> None:
        save_arrays(
            path, _KIND, {"command": command, **{key: value.numpy() for key, value in self.state_dict().items()}}
        )

    @classmethod
    def load(cls, path: Path) -> "Readout":
        arrays = load_arrays(path, _KIND)
        arrays.pop("command", None)
        with torch.random.fork_rng([]):
            readout = cls()
        try:
            readout.load_state_dict({key: torch.tensor(np.asarray_chkfinite(value)) for key, value in arrays.items()})
        except (RuntimeError, TypeError, ValueError):
            raise InputError(f"{path}: is damaged or incomplete; train the readout again") from None
        return readout.requires_grad_(False)

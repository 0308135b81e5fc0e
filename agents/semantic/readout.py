"""The network that turns patch features into a density of fixations, and how it is fitted. It needs torch."""

from pathlib import Path

from tqdm import trange

from cbenv.core import Array, limited_threads, needs_extra
from cbenv.core.job_cache import once_per_job
from cbenv.files.stored_arrays import save_arrays

from ..stored_weights import load_weights

with needs_extra("semantic"):
    import torch
    from torch import Tensor, nn, optim

CELLS_A_PATCH = 3

_KIND = "a saliency readout"
_FEATURES = 384
_BLUR_REACH = 6
_BATCH = 8


class Readout(nn.Module):
    """Three layers on each patch, then enlargement, a learned blur and a learned center bias, as in DeepGaze II."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(_FEATURES, 32),
            nn.GELU(),
            nn.Linear(32, 16),
            nn.GELU(),
            nn.Linear(16, 1, bias=False),
        )
        self.log_blur = nn.Parameter(torch.zeros(()))
        self.center_pull = nn.Parameter(torch.ones(2))

    def forward(self, features: Tensor, center_bias: bool = True) -> Tensor:
        """Turn (batch, rows, columns, features) into the log probability of each cell."""
        logits = self.layers(features).permute(0, 3, 1, 2)
        logits = nn.functional.interpolate(logits, scale_factor=CELLS_A_PATCH, mode="bilinear")[:, 0]
        _, rows, columns = logits.shape
        logits = self._blur(rows) @ logits @ self._blur(columns).T

        if center_bias:
            x = torch.linspace(-1, 1, columns)
            y = torch.linspace(-1, 1, rows)[:, None]
            pull_x, pull_y = self.center_pull
            logits = logits - (pull_x * x**2 + pull_y * y**2)
        return logits - logits.logsumexp((1, 2), keepdim=True)

    def _blur(self, cells: int) -> Tensor:
        """Return the matrix that blurs one axis."""
        places = torch.arange(cells)
        offsets = places - places[:, None]
        exponents = -0.5 * (offsets / self.log_blur.exp()) ** 2
        return exponents.masked_fill(abs(offsets) > _BLUR_REACH, -torch.inf).softmax(1)

    def save(self, path: Path, command: str) -> None:
        save_arrays(path, _KIND, {"command": command, **self.state_dict()})

    @classmethod
    @once_per_job
    def load(cls, path: Path) -> "Readout":
        with torch.random.fork_rng([]):
            readout = cls()
        state = readout.state_dict()
        shapes = {name: tuple(values.shape) for name, values in state.items()}
        arrays = load_weights(path, _KIND, shapes)
        readout.load_state_dict({name: torch.tensor(arrays[name]) for name in state})
        return readout.requires_grad_(False)


def fit_readout(features: Array, counts: Array, epochs: int, seed: int) -> Readout:
    """Fit a readout to each image's counts of fixations, by maximum likelihood."""
    inputs = torch.from_numpy(features)
    targets = torch.from_numpy(counts)
    with torch.random.fork_rng(), limited_threads():
        torch.manual_seed(seed)
        readout = Readout()
        optimizer = optim.AdamW(readout.parameters(), lr=3e-3, weight_decay=0.1)
        schedule = optim.lr_scheduler.CosineAnnealingLR(optimizer, epochs)

        for _ in trange(epochs, desc="epochs", disable=None):
            for batch in torch.randperm(len(inputs)).split(_BATCH):
                log_density = readout(inputs[batch].float())
                fixations = targets[batch]
                loss = -(log_density * fixations).sum() / fixations.sum()
                optimizer.zero_grad()
                loss.backward()
                optimizer.step()
            schedule.step()
    return readout.requires_grad_(False)

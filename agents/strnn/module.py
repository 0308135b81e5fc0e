"""One st-RNN module in torch, to train, lesion and inspect."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cbenv.core import arguments
from cbenv.core.lazy import needs_extra

from . import topography
from .topography import HIDDEN, PIXELS, UNITS
from .weights import ModuleWeights, Weights
from .wiring import Wiring

with needs_extra("train"):
    import torch

_START_SIGMA_PX = 0.4
_START_SPREAD = 0.5
_LOWEST_START = -7.0


class Activity(NamedTuple):
    hidden: torch.Tensor
    """(frames, batch, 320), excitatory units first."""
    logits: torch.Tensor
    """(frames, batch, 64)"""

    @property
    def output(self) -> torch.Tensor:
        return torch.sigmoid(self.logits)


class STRNN(torch.nn.Module):
    """A sparse, topographic RNN (Sawant et al. 2022, eqs. 1-3).

        r[t] = relu(tanh(r[t-1] W + x[t] U + g[t] Ug))        o[t] = sigmoid(r[t] V + b)

    U, W, V and Ug are named `input`, `recurrent`, `output` and `inhibition`. Each is a sign, times a mask, times a
    magnitude. The paper rectifies a free parameter, which begins near `start`, to get the magnitude. With
    `log_magnitudes` it is the parameter's exponential, so that a weight can shrink without dying.
    """

    sequences_an_array = 1
    """How many sequences of a training batch see their images and blanks at the same times."""
    _gain_in_blanks = 1.0

    def __init__(
        self,
        global_inhibition: bool = True,
        log_magnitudes: bool = True,
        seed: int | None = None,
        wiring: Wiring | None = None,
        start: float = 0.2,
    ):
        super().__init__()
        self.log_magnitudes, self.wiring = log_magnitudes, wiring or Wiring()
        rng = np.random.default_rng(seed)
        first = _local_start(rng) if log_magnitudes else _even_start(arguments.positive("start", start), rng)
        self.free = torch.nn.ParameterDict({name: _tensor(values) for name, values in first.items()})
        self.bias = torch.nn.Parameter(torch.zeros(PIXELS))
        for name, mask in self.wiring.masks(rng).items():
            exists = global_inhibition or name != "inhibition"
            self.register_buffer(f"{name}_mask", _tensor(exists * topography.signs()[name] * mask))

    @classmethod
    def from_weights(cls, weights: ModuleWeights) -> "STRNN":
        """A module that computes with these weights. Those that are zero stay zero in further training."""
        module = cls()
        with torch.no_grad():
            module.bias.copy_(_tensor(weights.bias))
            for name, free in module.free.items():
                values = _tensor(getattr(weights, name))
                module.mask(name).copy_(values.sign())
                free.copy_(torch.where(values == 0, 0, values.abs().log()))
        return module

    def to_weights(self) -> ModuleWeights:
        tensors = {name: self.weight(name) for name in self.free} | {"bias": self.bias}
        return ModuleWeights(**{name: values.detach().cpu().numpy().copy() for name, values in tensors.items()})

    def mask(self, name: str) -> torch.Tensor:
        """The sign of each connection that exists, and 0 elsewhere."""
        return self.get_buffer(f"{name}_mask")

    def weight(self, name: str) -> torch.Tensor:
        """The signed weights, as (sources, targets) (eq. 1)."""
        free = self.free[name]
        if self.wiring.kind == "gradient_masked":
            free = torch.where(torch.from_numpy(topography.masks()[name]), free, free.detach())
        return self.mask(name) * (free.exp() if self.log_magnitudes else free.relu())

    def forward(
        self, patches: torch.Tensor, inhibition: torch.Tensor | None = None, hidden: torch.Tensor | None = None
    ) -> Activity:
        """Run (frames, batch, 64) patches, with (frames, batch or 1, 80) global inhibition, from `hidden` or rest."""
        drive = patches @ self.weight("input")
        if inhibition is not None:
            drive = drive + inhibition @ self.weight("inhibition")
        recurrent, states, gains = self.weight("recurrent"), [], self.gains(patches)
        for frame, gain in zip(drive, gains, strict=True):
            hidden = (frame if hidden is None else torch.addmm(frame, hidden, recurrent, alpha=gain)).relu().tanh()
            states.append(hidden)
        return self.read_out(states, gains)

    def gains(self, patches: torch.Tensor) -> list[float]:
        """For each frame, what stimulation multiplies the recurrent and output weights by."""
        if self._gain_in_blanks == 1:
            return [1.0] * len(patches)
        return [1.0 if frame.any() else self._gain_in_blanks for frame in patches]

    def read_out(self, states: list[torch.Tensor], gains: Sequence[float] = (1.0,)) -> Activity:
        rates = torch.stack(states)
        drive = rates @ self.weight("output") * rates.new_tensor(gains)[:, None, None]
        return Activity(rates, drive + self.bias)

    def add_weights(self, name: str, signs: np.ndarray, start: float) -> None:
        """A further set of weights, each of the magnitude `start`."""
        self.register_buffer(f"{name}_mask", _tensor(signs))
        self.free[name] = _tensor(np.full(signs.shape, np.log(start) if self.log_magnitudes else start))

    def stimulated(self, gain: float = 1.1, *, blanks_only: bool = False) -> "STRNN":
        """A copy with stronger recurrent and output weights: the paper's stand-in for microstimulation.

        With `blanks_only`, they are stronger just in the frames where every patch is empty, as in its figure 6.
        """
        gain = arguments.positive("gain", gain)
        if not blanks_only:
            return self.scaled(recurrent=gain, output=gain)
        module = copy.deepcopy(self)
        module._gain_in_blanks *= gain
        return module

    def scaled(self, **gains: float) -> "STRNN":
        """A copy with some sets of weights multiplied, as in `scaled(recurrent=0.5)`."""
        module = copy.deepcopy(self)
        for name, gain in gains.items():
            module.mask(arguments.choice("a set of weights", name, list(self.free))).mul_(gain)
        return module

    def lesioned(self, *connections: str, units: Sequence[int] = ()) -> "STRNN":
        """A copy without some connections (`EE`, `EI`, `IE`, `II`, source first, or `global`) or units' outputs."""
        module = copy.deepcopy(self)
        for name in connections:
            if arguments.choice("a connection", name, ["EE", "EI", "IE", "II", "global"]) == "global":
                module.mask("inhibition").zero_()
            else:
                module.mask("recurrent")[UNITS[name[0]], UNITS[name[1]]] = 0
        silent = [arguments.whole("a unit", unit, 0, HIDDEN - 1) for unit in units]
        module.mask("recurrent")[silent] = 0
        module.mask("output")[silent] = 0
        return module


class ChangeDetector(torch.nn.Module):
    """Both modules in series (figure 1D): the first holds the last image, and the second marks what changed in it."""

    def __init__(self, weights: Weights | None = None):
        super().__init__()
        weights = weights or Weights.load()
        self.mnemonic, self.change = STRNN.from_weights(weights.mnemonic), STRNN.from_weights(weights.change)

    def forward(self, patches: torch.Tensor, inhibition: torch.Tensor | None = None) -> tuple[Activity, Activity]:
        held = self.mnemonic(patches, inhibition)
        return held, self.change((held.logits > 0).float())

    def to_weights(self) -> Weights:
        return Weights(self.mnemonic.to_weights(), self.change.to_weights())


def _even_start(mean: float, rng: np.random.Generator) -> dict[str, np.ndarray]:
    shapes = {name: mask.shape for name, mask in topography.masks().items()}
    return {name: mean * (1 + 0.05 * rng.standard_normal(shape).clip(-2, 2)) for name, shape in shapes.items()}


def _local_start(rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Log magnitudes that fall off with distance, so that each pixel begins with a small circuit of its own."""
    logs = {name: -(distance**2) / (2 * _START_SIGMA_PX**2) for name, distance in topography.distances().items()}
    logs["recurrent"][UNITS["E"]] += np.log(0.3)
    logs["input"][:, UNITS["I"]] += np.log(0.3)
    logs["output"][UNITS["I"]] += np.log(3)
    logs["inhibition"] = np.full(topography.masks()["inhibition"].shape, np.log(0.02))
    return {
        name: np.maximum(values, _LOWEST_START) + _START_SPREAD * rng.standard_normal(values.shape)
        for name, values in logs.items()
    }


def _tensor(values: np.ndarray) -> torch.Tensor:
    return torch.tensor(values, dtype=torch.float32)

"""The st-RNN in torch, to train, lesion and inspect: one module, its two variants, and both modules in series."""

from collections.abc import Iterator, Sequence
from copy import copy, deepcopy
from typing import NamedTuple

import numpy as np

from cbenv.core import Array, arguments, needs_extra

from .tiles import Tiles, global_inhibition
from .weights import (
    GLOBAL,
    GLOBAL_GRID,
    HIDDEN,
    HIDDEN_PLACES,
    PIXEL_PLACES,
    PIXELS,
    SIGNS,
    E,
    I,
    ModuleWeights,
    Weights,
    Wiring,
    grid_places,
    masks,
)

with needs_extra("train"):
    import torch
    from torch import Tensor, nn

_START_SIGMA_PX = 0.4
_START_SPREAD = 0.5
_LOWEST_START = -7.0
_ARRAY_SIDE = 3
_LOCAL_SHARE = 0.1
_GLOBAL_REACH_PX = 1.0


class Activity(NamedTuple):
    hidden: Tensor
    """(frames, batch, 320), excitatory units first."""
    logits: Tensor
    """(frames, batch, 64)"""

    @property
    def output(self) -> Tensor:
        return self.logits.sigmoid()


class STRNN(nn.Module):
    """A sparse, topographic RNN (Sawant et al. 2022, eqs. 1-3).

        r[t] = relu(tanh(r[t-1] W + x[t] U + g[t] Ug))        o[t] = sigmoid(r[t] V + b)

    U, W, V and Ug are named `input`, `recurrent`, `output` and `inhibition`. Each is a sign, times a mask, times a
    magnitude. The paper rectifies a free parameter, which begins near `start`, to get the magnitude. With
    `log_magnitudes` it is the parameter's exponential, so that a weight can shrink without dying. All weights that
    leave a unit share its sign, and two units connect only if they share a tile.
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
        self.log_magnitudes = log_magnitudes
        self.wiring = wiring or Wiring()
        self.free = nn.ParameterDict()
        self.bias = nn.Parameter(torch.zeros(PIXELS))

        rng = np.random.default_rng(seed)
        first = _local_start(rng) if log_magnitudes else _even_start(start, rng)
        wired = self.wiring.masks(rng)
        wired["inhibition"] &= bool(global_inhibition)
        for name in sorted(wired):  # Checkpoints hold the optimiser's state in this order.
            signs = SIGNS[name] * wired[name]
            self.register_buffer(f"{name}_mask", _tensor(signs))
            self.free[name] = _tensor(first[name])

    @classmethod
    @torch.no_grad()
    def from_weights(cls, weights: ModuleWeights) -> "STRNN":
        """Make a module that computes with these weights. Those that are zero stay zero in further training."""
        module = cls()
        module.bias.copy_(_tensor(weights.bias))
        for name, free in module.free.items():
            values = _tensor(getattr(weights, name))
            module.mask(name).copy_(values.sign())
            free.copy_(abs(values).log().nan_to_num(neginf=0))
        return module

    def to_weights(self) -> ModuleWeights:
        tensors = self.weights() | {"bias": self.bias}
        return ModuleWeights._make(tensors[name].numpy(force=True).copy() for name in ModuleWeights._fields)

    def mask(self, name: str) -> Tensor:
        """Return the sign of each connection that exists, and 0 elsewhere."""
        return self.get_buffer(f"{name}_mask")

    def weight(self, name: str) -> Tensor:
        """Return one set of signed weights, as (sources, targets) (eq. 1)."""
        free = self.free[name]
        if self.wiring.kind == "gradient_masked":
            learns = torch.from_numpy(masks()[name])
            free = free.where(learns, free.detach())
        magnitudes = free.exp() if self.log_magnitudes else free.relu()
        return self.mask(name) * magnitudes

    def weights(self) -> dict[str, Tensor]:
        """Return every set of signed weights, by name."""
        return {name: self.weight(name) for name in self.free}

    def forward(
        self,
        patches: Tensor,
        inhibition: Tensor | None = None,
        hidden: Tensor | None = None,
    ) -> Activity:
        """Run (frames, batch, 64) patches, with (frames, batch or 1, 80) global inhibition, from `hidden` or rest."""
        gains = self.gains(patches)
        states = self._states(patches @ self.weight("input"), inhibition, hidden, gains)
        rates = torch.stack(list(states))
        drive = rates @ self.weight("output") * rates.new_tensor(gains)[:, None, None]
        return Activity(rates, drive + self.bias)

    def gains(self, patches: Tensor) -> list[float]:
        """Return what stimulation multiplies the recurrent and output weights by, in each frame."""
        return [1.0 if frame.any() else self._gain_in_blanks for frame in patches]

    def _states(
        self,
        drives: Tensor,
        inhibition: Tensor | None,
        hidden: Tensor | None,
        gains: list[float],
    ) -> Iterator[Tensor]:
        """Yield each frame's hidden state. `drives` is `x U`."""
        if inhibition is not None:
            drives = drives + inhibition @ self.weight("inhibition")
        recurrent = self.weight("recurrent")
        for drive, gain in zip(drives, gains, strict=True):
            if hidden is not None:
                drive = drive.addmm(hidden, recurrent, alpha=gain)
            hidden = drive.relu().tanh()
            yield hidden

    def add_weights(self, name: str, signs: Array, start: float) -> None:
        """Add a further set of weights, each of the magnitude `start`."""
        self.register_buffer(f"{name}_mask", _tensor(signs))
        free = np.log(start) if self.log_magnitudes else start
        self.free[name] = _tensor(np.full(signs.shape, free))

    def stimulated(self, gain: float = 1.1, *, blanks_only: bool = False) -> "STRNN":
        """Return a copy with stronger recurrent and output weights: the paper's stand-in for microstimulation.

        With `blanks_only`, they are stronger just in the frames where every patch is empty, as in its figure 6.
        """
        gain = arguments.positive("gain", gain)
        if not blanks_only:
            return self.scaled(recurrent=gain, output=gain)
        module = deepcopy(self)
        module._gain_in_blanks *= gain
        return module

    def scaled(self, **gains: float) -> "STRNN":
        """Return a copy with some sets of weights multiplied, as in `scaled(recurrent=0.5)`."""
        module = deepcopy(self)
        for name, gain in gains.items():
            arguments.choice("a set of weights", name, self.free)
            module.mask(name).mul_(gain)
        return module

    def lesioned(self, *connections: str, units: Sequence[int] = ()) -> "STRNN":
        """Return a copy without some connections, or without the outputs of some hidden units.

        A connection is `global`, or one of `EE`, `EI`, `IE` and `II`, with the source first.
        """
        module = deepcopy(self)
        recurrent = module.mask("recurrent")
        parts = {
            "EE": recurrent[E, E],
            "EI": recurrent[E, I],
            "IE": recurrent[I, E],
            "II": recurrent[I, I],
            "global": module.mask("inhibition"),
        }
        for name in connections:
            arguments.choice("a connection", name, parts)
            parts[name].zero_()

        for unit in units:
            unit = arguments.whole("a unit", unit, 0, HIDDEN - 1)
            recurrent[unit] = 0
            module.mask("output")[unit] = 0
        return module


class LocalInteractions(STRNN):
    """Modules in a 3 x 3 array, whose outputs excite a tenth of each neighbor's hidden units (eq. 12, figure 4).

    This takes the place of global inhibition. Each nine sequences of a batch are one array, row by row.
    """

    sequences_an_array = _ARRAY_SIDE**2

    def __init__(
        self,
        log_magnitudes: bool = True,
        seed: int | None = None,
        start: float = 0.2,
    ):
        super().__init__(False, log_magnitudes, seed, start=start)
        reached = np.random.default_rng(seed).random((4, HIDDEN)) < _LOCAL_SHARE
        self.add_weights("local", reached.repeat(PIXELS, axis=0), 0.001)

    def _states(
        self,
        drives: Tensor,
        inhibition: Tensor | None,
        hidden: Tensor | None,
        gains: list[float],
    ) -> Iterator[Tensor]:
        weights = self.weights()

        for drive, gain in zip(drives, gains, strict=True):
            if hidden is not None:
                held = torch.sigmoid(hidden @ weights["output"] + self.bias)
                arrays = held.reshape(-1, _ARRAY_SIDE, _ARRAY_SIDE, PIXELS)
                padded = nn.functional.pad(arrays, (0, 0, 1, 1, 1, 1))
                above = padded[:, :-2, 1:-1]
                below = padded[:, 2:, 1:-1]
                left = padded[:, 1:-1, :-2]
                right = padded[:, 1:-1, 2:]
                neighbors = torch.cat([above, below, left, right], 3).flatten(0, 2)
                drive = drive + gain * hidden @ weights["recurrent"] + neighbors @ weights["local"]
            hidden = drive.relu().tanh()
            yield hidden


class RecurrentInhibition(STRNN):
    """A module whose global layer has dynamics: excitatory units drive it, and it inhibits itself (eq. 4, figure 4)."""

    shares: Tensor | None = None
    """Where a batch is one image's tiles, the share of the image that each stands for. They then have one layer."""

    def __init__(
        self,
        log_magnitudes: bool = True,
        seed: int | None = None,
        start: float = 0.2,
    ):
        super().__init__(True, log_magnitudes, seed, start=start)
        distances = abs(HIDDEN_PLACES[E, None] - grid_places(*GLOBAL_GRID))
        self.add_weights("global_input", np.eye(GLOBAL), 1.0)
        self.add_weights("global_recurrent", np.eye(GLOBAL) - 1, 0.002)
        self.add_weights("global_feedback", distances <= _GLOBAL_REACH_PX, 0.005)

    def _states(
        self,
        drives: Tensor,
        inhibition: Tensor | None,
        hidden: Tensor | None,
        gains: list[float],
    ) -> Iterator[Tensor]:
        if inhibition is None:
            inhibition = drives.new_zeros(len(drives), 1, GLOBAL)
        if hidden is None:
            hidden = torch.zeros_like(drives[0])
        layer = drives.new_zeros(1, GLOBAL)
        weights = self.weights()
        samples = inhibition @ weights["global_input"]

        for drive, sample, gain in zip(drives, samples, gains, strict=True):
            rates = hidden[:, E]
            if self.shares is not None:
                rates = self.shares[None] @ rates
            layer = sample + layer @ weights["global_recurrent"] + rates @ weights["global_feedback"]
            layer = layer.relu().tanh()
            drive = drive + gain * hidden @ weights["recurrent"] + layer @ weights["inhibition"]
            hidden = drive.relu().tanh()
            yield hidden


class ChangeDetector(nn.Module):
    """Both modules in series (figure 1D): the first holds the last image, and the second marks what changed in it."""

    def __init__(self, weights: Weights | None = None):
        super().__init__()
        weights = weights or Weights.load()
        self.mnemonic = STRNN.from_weights(weights.mnemonic)
        self.change = STRNN.from_weights(weights.change)

    def forward(self, patches: Tensor, inhibition: Tensor | None = None) -> tuple[Activity, Activity]:
        held = self.mnemonic(patches, inhibition)
        return held, self.change((held.logits > 0).float())


@torch.no_grad()
def watch(
    mnemonic: STRNN,
    change: STRNN,
    frames: Sequence[Array],
    *,
    global_noise: float = 0.0,
    seed: int = 0,
) -> tuple[Array, Array]:
    """Tile any two modules over whole binary images, and return each one's output as (frames, height, width).

    A blank is a frame of zeros. Each image also turns on the share `global_noise` of the global input, at random.
    """
    arguments.number("global_noise", global_noise, 0, 1)
    tiles = Tiles(frames)
    if isinstance(mnemonic, RecurrentInhibition):
        counts = np.bincount(tiles.indices.ravel())
        mnemonic = copy(mnemonic)
        mnemonic.shares = _tensor(counts / counts.sum())

    inhibition = np.stack([global_inhibition(image) for image in tiles.images])
    is_on = np.random.default_rng(seed).random(inhibition.shape) < global_noise
    is_image = tiles.histories.any(axis=1, keepdims=True)
    inhibition[is_on & is_image] = 1

    def merged(activity: Activity) -> Array:
        return np.stack(tiles.merge(activity.output.numpy()))

    words = tiles.histories[..., None]
    patches = np.unpackbits(words.view(np.uint8), axis=2, bitorder="little")
    held = mnemonic(_tensor(patches), _tensor(inhibition[:, None]))
    changed = change((held.logits > 0).float())
    return merged(held), merged(changed)


def _even_start(mean: float, rng: np.random.Generator) -> dict[str, Array]:
    """Draw the paper's first magnitudes, which all lie near one mean."""
    arguments.positive("start", mean)
    first = {}
    for name, mask in masks().items():
        noise = rng.standard_normal(mask.shape).clip(-2, 2)
        first[name] = mean * (1 + 0.05 * noise)
    return first


def _local_start(rng: np.random.Generator) -> dict[str, Array]:
    """Draw log magnitudes that fall off with distance, so that each pixel begins with a small circuit of its own."""

    def falloff(sources: Array, targets: Array) -> Array:
        return abs(sources[:, None] - targets) ** 2 / (-2 * _START_SIGMA_PX**2)

    logs = {
        "input": falloff(PIXEL_PLACES, HIDDEN_PLACES),
        "recurrent": falloff(HIDDEN_PLACES, HIDDEN_PLACES),
        "output": falloff(HIDDEN_PLACES, PIXEL_PLACES),
        "inhibition": np.full((GLOBAL, HIDDEN), np.log(0.02)),
    }
    logs["recurrent"][E] += np.log(0.3)
    logs["input"][:, I] += np.log(0.3)
    logs["output"][I] += np.log(3)
    for name, values in logs.items():
        logs[name] = values.clip(_LOWEST_START) + _START_SPREAD * rng.standard_normal(values.shape)
    return logs


def _tensor(values: Array) -> Tensor:
    return torch.tensor(values, dtype=torch.float32)

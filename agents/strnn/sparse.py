"""Both st-RNN modules without torch: a walk over the non-zero weights, with tiles as the vector lanes."""

from typing import NamedTuple

import numpy as np

from cbenv.core import Array
from cbenv.core.kernels import kernel

from .topography import PIXELS
from .weights import ModuleWeights

f4 = np.float32

_LANES = 128
"""This many tiles go through the modules together. Their activity stays in the processor's cache."""
_UNROLL = 4
_TANH_IS_ONE = f4(6.29)
_HALF = f4(0.5)


class Layer(NamedTuple):
    """Target `t` sums `weights[i] * activity[sources[i]]` over `i` in `starts[t]:starts[t + 1]`."""

    starts: Array
    sources: Array
    weights: Array

    @classmethod
    def from_dense(cls, matrix: Array) -> "Layer":
        """Keep the non-zero weights. Each target's list is padded with zeros to a multiple of the unrolling."""
        starts = [0]
        sources: list[int] = []
        weights: list[float] = []
        for column in matrix.T:
            present = np.flatnonzero(column)
            padding = [0] * (-len(present) % _UNROLL)
            sources += [*present, *padding]
            weights += [*column[present], *padding]
            starts.append(len(sources))
        return cls(np.array(starts, np.uint32), np.array(sources, np.uint32), np.array(weights, f4))


class SparseModule(NamedTuple):
    """Both layers read one array of activity: the input pixels, and then the hidden units that reach the output."""

    hidden: Layer
    output: Layer
    bias: Array
    inhibition: Array

    @classmethod
    def from_weights(cls, weights: ModuleWeights) -> "SparseModule":
        used = weights.output.any(axis=1)
        count = 0
        while used.sum() > count:
            count = used.sum()
            used |= weights.recurrent[:, used].any(axis=1)

        into_hidden = np.vstack([weights.input, weights.recurrent[used]])[:, used]
        into_output = np.vstack([np.zeros((PIXELS, PIXELS)), weights.output[used]])
        inhibition = weights.inhibition[:, used].copy()
        return cls(Layer.from_dense(into_hidden), Layer.from_dense(into_output), weights.bias, inhibition)


@kernel(fastmath=True, error_model="numpy")
def run_modules(
    histories: Array,
    drives: Array,
    mnemonic: SparseModule,
    change: SparseModule,
    first_output: int,
) -> Array:
    """Return the change module's output, as (frames from `first_output`, tiles, 64).

    `histories` is (frames, tiles), with a patch's pixels as the bits of a word. `drives` is `g Ug` for each frame.
    """
    frames, tiles = histories.shape
    outputs = np.empty((frames - first_output, tiles, PIXELS), f4)
    no_drive = np.zeros(change.inhibition.shape[1], f4)
    held = np.zeros((PIXELS + drives.shape[1], _LANES), f4)
    changed = np.zeros((PIXELS + len(no_drive), _LANES), f4)
    next_held = held.copy()
    next_changed = changed.copy()
    logits = np.empty((PIXELS, _LANES), f4)
    words = np.zeros(_LANES, np.uint64)

    for first in range(0, tiles, _LANES):
        count = min(_LANES, tiles - first)
        held[:] = 0
        changed[:] = 0
        for frame in range(frames):
            # The mnemonic module sees the patches.
            for lane in range(count):
                words[lane] = histories[frame, first + lane]
            for pixel in range(PIXELS):
                for lane in range(_LANES):
                    held[pixel, lane] = np.int32(words[lane] >> np.uint64(pixel) & np.uint64(1))
            _sums(mnemonic.hidden, drives[frame], held, next_held[PIXELS:], True)
            held, next_held = next_held, held
            _sums(mnemonic.output, mnemonic.bias, held, logits, False)

            # The change module sees what that one holds.
            for pixel in range(PIXELS):
                for lane in range(_LANES):
                    changed[pixel, lane] = logits[pixel, lane] > 0
            _sums(change.hidden, no_drive, changed, next_changed[PIXELS:], True)
            changed, next_changed = next_changed, changed
            if frame < first_output:
                continue

            # Its output is a sigmoid, here written with tanh.
            _sums(change.output, change.bias, changed, logits, False)
            for pixel in range(PIXELS):
                for lane in range(_LANES):
                    logits[pixel, lane] = _HALF + _HALF * _tanh(_HALF * logits[pixel, lane])
            for lane in range(count):
                for pixel in range(PIXELS):
                    outputs[frame - first_output, first + lane, pixel] = logits[pixel, lane]
    return outputs


@kernel(fastmath=True, error_model="numpy", _nrt=False)
def _sums(layer: Layer, offsets: Array, activity: Array, out: Array, rectify: bool) -> None:
    """Write each target's offset plus its weighted inputs, in every lane. With `rectify`, write relu(tanh()) of it."""
    starts, sources, weights = layer
    lanes = activity.shape[1]  # As a constant, the compiler would unroll the loops and not vectorise them.
    for target in range(len(starts) - 1):
        total = out[target]
        offset = offsets[target]
        for lane in range(lanes):
            total[lane] = offset
        for i in range(np.int64(starts[target]), np.int64(starts[target + 1]), _UNROLL):
            a = activity[sources[i]]
            b = activity[sources[i + 1]]
            c = activity[sources[i + 2]]
            d = activity[sources[i + 3]]
            wa = weights[i]
            wb = weights[i + 1]
            wc = weights[i + 2]
            wd = weights[i + 3]
            for lane in range(lanes):
                total[lane] += wa * a[lane] + wb * b[lane] + wc * c[lane] + wd * d[lane]
        if rectify:
            for lane in range(lanes):
                total[lane] = _tanh(max(total[lane], f4(0)))


@kernel(fastmath=True, error_model="numpy", inline="always")
def _tanh(value: f4) -> f4:
    """Return a Padé approximant, within 1e-5. The C library's tanh would keep the loop from being vectorised."""
    x = min(max(value, -_TANH_IS_ONE), _TANH_IS_ONE)
    s = x * x
    above = f4(34459425) + s * (f4(4729725) + s * (f4(135135) + s * (f4(990) + s)))
    below = f4(16216200) + s * (f4(945945) + s * (f4(13860) + s * f4(45)))
    return x * above / (f4(34459425) + s * below)

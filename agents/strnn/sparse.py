"""Both modules without torch: a walk over the non-zero weights, with tiles as the vector lanes."""

from typing import NamedTuple

import numpy as np

from cbenv.core.kernels import kernel

from .topography import PIXELS
from .weights import ModuleWeights

LANES = 128
"""Tiles that go through the modules together. Their activity stays in the processor's cache."""

_UNROLL = 4
_TANH_IS_ONE = 6.29


class Layer(NamedTuple):
    """Target `t` sums `weights[i] * activity[sources[i]]` over `i` in `starts[t]:starts[t + 1]`."""

    starts: np.ndarray
    sources: np.ndarray
    weights: np.ndarray

    @classmethod
    def from_dense(cls, matrix: np.ndarray) -> "Layer":
        """Each target's list is padded with zeros to a multiple of the kernel's unrolling."""
        counts = np.count_nonzero(matrix, axis=0)
        lengths = np.maximum(-(-counts // _UNROLL), 1) * _UNROLL
        padded = np.vstack([matrix, np.zeros((_UNROLL, matrix.shape[1]), matrix.dtype)])
        rows = [
            np.argsort(column == 0, kind="stable")[:length] for column, length in zip(padded.T, lengths, strict=True)
        ]
        sources, targets = np.concatenate([*rows, []]).astype(int), np.repeat(np.arange(len(rows)), lengths)
        starts = np.concatenate([[0], np.cumsum(lengths)])
        return cls(starts.astype(np.uint32), (sources % len(matrix)).astype(np.uint32), padded[sources, targets])


class SparseModule(NamedTuple):
    """Activity is one array: the input pixels, and then those hidden units that can reach the output."""

    hidden: Layer
    output: Layer
    bias: np.ndarray
    inhibition: np.ndarray

    @classmethod
    def from_weights(cls, weights: ModuleWeights) -> "SparseModule":
        heard = weights.output.any(axis=1)
        while (wider := heard | weights.recurrent[:, heard].any(axis=1)).sum() > heard.sum():
            heard = wider
        into_hidden = np.vstack([weights.input[:, heard], weights.recurrent[heard][:, heard]])
        into_output = np.vstack([np.zeros((PIXELS, PIXELS), np.float32), weights.output[heard]])
        inhibition = np.ascontiguousarray(weights.inhibition[:, heard])
        return cls(Layer.from_dense(into_hidden), Layer.from_dense(into_output), weights.bias, inhibition)


@kernel(fastmath=True, error_model="numpy", inline="always")
def _tanh(value: np.float32) -> np.float32:
    """A Padé approximant, within 1e-5. The C library's tanh would keep the loop from being vectorised."""
    x = min(max(value, np.float32(-_TANH_IS_ONE)), np.float32(_TANH_IS_ONE))
    s = x * x
    above = np.float32(34459425) + s * (np.float32(4729725) + s * (np.float32(135135) + s * (np.float32(990) + s)))
    below = np.float32(16216200) + s * (np.float32(945945) + s * (np.float32(13860) + s * np.float32(45)))
    return x * above / (np.float32(34459425) + s * below)


@kernel(fastmath=True, error_model="numpy", _nrt=False)
def _sums(layer: Layer, offsets: np.ndarray, activity: np.ndarray, out: np.ndarray, rectify: bool) -> None:
    """Each target's offset plus its weighted inputs, in every lane; with `rectify`, relu(tanh()) of that."""
    starts, sources, weights = layer
    lanes = activity.shape[1]  # As a constant, the compiler would unroll the loops and not vectorise them.
    for target in range(len(starts) - 1):
        total, offset = out[target], offsets[target]
        for lane in range(lanes):
            total[lane] = offset
        for index in range(np.int64(starts[target]), np.int64(starts[target + 1]), _UNROLL):
            a, b = activity[sources[index]], activity[sources[index + 1]]
            c, d = activity[sources[index + 2]], activity[sources[index + 3]]
            wa, wb, wc, wd = weights[index], weights[index + 1], weights[index + 2], weights[index + 3]
            for lane in range(lanes):
                total[lane] += wa * a[lane] + wb * b[lane] + wc * c[lane] + wd * d[lane]
        if rectify:
            for lane in range(lanes):
                total[lane] = _tanh(max(total[lane], np.float32(0)))


@kernel(fastmath=True, error_model="numpy")
def run_modules(
    histories: np.ndarray, drives: np.ndarray, mnemonic: SparseModule, change: SparseModule, first_output: int
) -> np.ndarray:
    """The change module's output, as (frames from `first_output`, tiles, 64).

    `histories` is (frames, tiles) with a patch's pixels as the bits of a word. `drives` is `g Ug` for each frame.
    """
    frames, tiles = histories.shape
    outputs = np.empty((frames - first_output, tiles, PIXELS), np.float32)
    held = np.empty((PIXELS + drives.shape[1], LANES), np.float32)
    changed = np.empty((PIXELS + change.inhibition.shape[1], LANES), np.float32)
    next_held, next_changed = np.empty_like(held), np.empty_like(changed)
    no_drive = np.zeros(change.inhibition.shape[1], np.float32)
    logits, words = np.empty((PIXELS, LANES), np.float32), np.zeros(LANES, np.uint64)
    for first in range(0, tiles, LANES):
        count = min(LANES, tiles - first)
        held[:], changed[:] = 0, 0
        for frame in range(frames):
            for lane in range(count):
                words[lane] = histories[frame, first + lane]
            for pixel in range(PIXELS):
                for lane in range(LANES):
                    held[pixel, lane] = np.int32(words[lane] >> np.uint64(pixel) & np.uint64(1))
            _sums(mnemonic.hidden, drives[frame], held, next_held[PIXELS:], True)
            next_held[:PIXELS] = 0
            held, next_held = next_held, held
            _sums(mnemonic.output, mnemonic.bias, held, logits, False)
            for pixel in range(PIXELS):
                for lane in range(LANES):
                    changed[pixel, lane] = logits[pixel, lane] > 0
            _sums(change.hidden, no_drive, changed, next_changed[PIXELS:], True)
            next_changed[:PIXELS] = 0
            changed, next_changed = next_changed, changed
            if frame >= first_output:
                _sums(change.output, change.bias, changed, logits, False)
                for pixel in range(PIXELS):
                    for lane in range(LANES):
                        logits[pixel, lane] = np.float32(0.5) + np.float32(0.5) * _tanh(
                            np.float32(0.5) * logits[pixel, lane]
                        )
                for lane in range(count):
                    for pixel in range(PIXELS):
                        outputs[frame - first_output, first + lane, pixel] = logits[pixel, lane]
    return outputs

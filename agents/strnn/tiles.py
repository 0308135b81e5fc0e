"""The two modules tiled over whole binary images, without torch. Tiles are 8 x 8, and overlap by half.

The kernels walk only the non-zero weights, with tiles as the vector lanes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from cbenv.core import Array, InputError
from cbenv.core.kernels import kernel

from .weights import GLOBAL, GLOBAL_GRID, PATCH, PIXELS, ModuleWeights, Weights

f4 = np.float32

_LANES = 128
"""This many tiles go through the modules together. Their activity stays in the processor's cache."""
_UNROLL = 4
_TANH_IS_ONE = f4(6.29)
_HALF = f4(0.5)

_STRIDE = PATCH // 2
_BOX = np.arange(-5, 6)


class TiledDetector:
    """Finds the changes in binary images. `inhibition=False` leaves out the global inhibition.

    It runs each distinct history of a tile once, and walks only the non-zero weights. A real pair has about 3,000
    distinct histories among its 48,705 tiles. The tests hold it within 0.001 of the torch modules on a whole real
    image.
    """

    def __init__(self, weights: Weights | None = None, inhibition: bool = True):
        weights = weights or Weights.load()
        self.inhibition = inhibition
        self._mnemonic = SparseModule.from_weights(weights.mnemonic)
        self._change = SparseModule.from_weights(weights.change)

    def __call__(self, frames: Sequence[Array | None]) -> Array:
        """Return the change module's output on the last of some binary frames, from rest. None is a blank."""
        return self._run(frames, len(frames) - 1)[0]

    def every_frame(self, frames: Sequence[Array | None]) -> Array:
        """Return that output on each frame, as (frames, height, width)."""
        return np.stack(self._run(frames, 0))

    def _run(self, frames: Sequence[Array | None], first_output: int) -> list[Array]:
        is_image = [frame is not None for frame in frames]
        tiles = Tiles([frame for frame in frames if frame is not None])
        histories = np.zeros((len(frames), tiles.histories.shape[1]), uint64)
        histories[is_image] = tiles.histories

        inhibition = np.zeros((len(frames), GLOBAL), f4)
        if self.inhibition:
            inhibition[is_image] = [global_inhibition(image) for image in tiles.images]
        drives = inhibition @ self._mnemonic.inhibition
        outputs = _run_modules(
            histories,
            drives,
            self._mnemonic,
            self._change,
            first_output,
        )
        return tiles.merge(outputs)


def global_inhibition(image: Array) -> Array:
    """Return a binary image box-filtered 11 x 11, sampled at the middles of a 10 x 8 grid, and rounded."""

    def boxes(cells: int, side: int) -> Array:
        middles = (np.arange(cells) + 0.5) * side / cells
        pixels = middles.astype(int)[:, None] + _BOX
        return pixels.clip(0, side - 1)

    xs, ys = map(boxes, GLOBAL_GRID, image.shape[::-1])
    squares = image[ys[:, None, :, None], xs[:, None]]
    means = squares.mean(axis=(2, 3))
    return (means > 0.5).astype(f4).ravel()


class Tiles:
    """A series of binary images, cut into tiles. Tiles that show the same through all the images share one history."""

    def __init__(self, images: Sequence[Array]):
        self.images = [np.ascontiguousarray(image, bool) for image in images]
        shapes = {image.shape for image in self.images}
        shape = min(shapes, default=())
        fits = all(side >= PATCH and side % _STRIDE == 0 for side in shape)
        if len(shapes) != 1 or len(shape) != 2 or not fits:
            raise InputError(
                f"frames must be 2-D, of one size, with sides of 8, 12, 16, ... pixels; not {shapes or None}"
            )

        words = np.stack([_tile_words(image.view(uint32)) for image in self.images])
        firsts, indices = _distinct_columns(words)
        self.histories = words.take(firsts, axis=1)
        """The distinct histories as (images, histories) words, whose bit `8 * row + column` is that pixel."""
        self.indices = indices.reshape(shape[0] // _STRIDE - 1, -1)
        """Which history each tile has, by row and column."""

    def merge(self, outputs: Array) -> list[Array]:
        """Turn (frames, histories, 64) outputs into images. A pixel is the mean of the tiles that cover it."""
        return [_average_tiles(output, self.indices) for output in outputs]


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
        return cls(
            np.array(starts, uint32),
            np.array(sources, uint32),
            np.array(weights, f4),
        )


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
        no_input = np.zeros((PIXELS, PIXELS))
        into_output = np.vstack([no_input, weights.output[used]])
        return cls(
            Layer.from_dense(into_hidden),
            Layer.from_dense(into_output),
            weights.bias,
            weights.inhibition[:, used].copy(),
        )


@kernel(fastmath=True, error_model="numpy")
def _run_modules(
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
    words = np.zeros(_LANES, uint64)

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
                    held[pixel, lane] = int32(words[lane] >> uint64(pixel) & uint64(1))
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
def _sums(
    layer: Layer,
    offsets: Array,
    activity: Array,
    out: Array,
    rectify: bool,
) -> None:
    """Write each target's offset plus its weighted inputs, in every lane. With `rectify`, write relu(tanh()) of it."""
    starts, sources, weights = layer
    lanes = activity.shape[1]  # As a constant, the compiler would unroll the loops and not vectorise them.
    for target in range(len(starts) - 1):
        total = out[target]
        offset = offsets[target]
        for lane in range(lanes):
            total[lane] = offset
        for i in range(int64(starts[target]), int64(starts[target + 1]), _UNROLL):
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
    above = f4(135135) + s * (f4(990) + s)
    above = f4(34459425) + s * (f4(4729725) + s * above)
    below = f4(945945) + s * (f4(13860) + s * f4(45))
    below = f4(34459425) + s * (f4(16216200) + s * below)
    return x * above / below


@kernel()
def _tile_words(quads: Array) -> Array:
    """Pack each tile into a word. Each number of `quads` is four pixels of a row, one in each byte."""
    height, columns = quads.shape
    rows = height // _STRIDE
    quarters = np.zeros((rows, columns), uint64)
    for y in range(height):
        line = quads[y]
        row = quarters[y // _STRIDE]
        shift = uint64(PATCH * (y % _STRIDE))
        for x in range(columns):
            # This product gathers the low bit of each byte into the top byte.
            bits = uint32(line[x] * uint32(0x01020408)) >> uint32(24)
            row[x] |= uint64(bits) << shift

    words = np.empty((rows - 1, columns - 1), uint64)
    right = uint64(_STRIDE)
    down = uint64(_STRIDE * PATCH)
    for y in range(rows - 1):
        for x in range(columns - 1):
            top = quarters[y, x] | quarters[y, x + 1] << right
            bottom = quarters[y + 1, x] | quarters[y + 1, x + 1] << right
            words[y, x] = top | bottom << down
    return words.ravel()


@kernel()
def _distinct_columns(words: Array) -> tuple[Array, Array]:
    """Return where each distinct column first occurs, and which of them each column is. It uses a hash table."""
    frames, tiles = words.shape
    bits = int(np.log2(2 * tiles)) + 1
    table = np.full(1 << bits, -1, int32)
    firsts = np.empty(tiles, int32)
    indices = np.empty_like(firsts)
    count = 0
    for tile in range(tiles):
        digest = uint64(0)
        for frame in range(frames):
            digest ^= digest >> uint64(29) ^ words[frame, tile]
            digest *= uint64(0x9E3779B97F4A7C15)

        slot = int64(digest >> uint64(64 - bits))
        while table[slot] >= 0:
            other = firsts[table[slot]]
            differs = False
            for frame in range(frames):
                differs |= words[frame, tile] != words[frame, other]
            if not differs:
                break
            slot = (slot + 1) & (len(table) - 1)

        if table[slot] < 0:
            table[slot] = count
            firsts[count] = tile
            count += 1
        indices[tile] = table[slot]
    return firsts[:count], indices


@kernel(fastmath=True)
def _average_tiles(outputs: Array, indices: Array) -> Array:
    """Fill an image in 4 x 4 blocks, each from the quarters of four tiles. Unsigned indices need no test of sign."""
    rows, columns = indices.shape
    image = np.empty((_STRIDE * (rows + 1), _STRIDE * (columns + 1)), f4)
    quarters = outputs.reshape(-1, 2, _STRIDE, 2, _STRIDE)
    for row in range(rows + 1):
        # At the border a tile stands in for its missing neighbor, which leaves the mean as it is.
        above = indices[max(row - 1, 0)]
        below = indices[min(row, rows - 1)]
        half_of_above = uint32(row > 0)
        half_of_below = uint32(row == rows)
        for column in range(columns + 1):
            left = uint32(max(column - 1, 0))
            right = uint32(min(column, columns - 1))
            half_of_left = uint32(column > 0)
            half_of_right = uint32(column == columns)
            a = uint32(above[left])
            b = uint32(above[right])
            c = uint32(below[left])
            d = uint32(below[right])
            for y in range(_STRIDE):
                for x in range(_STRIDE):
                    image[uint32(_STRIDE * row + y), uint32(_STRIDE * column + x)] = f4(0.25) * (
                        quarters[a, half_of_above, y, half_of_left, x]
                        + quarters[b, half_of_above, y, half_of_right, x]
                        + quarters[c, half_of_below, y, half_of_left, x]
                        + quarters[d, half_of_below, y, half_of_right, x]
                    )
    return image

"""The two modules tiled over whole binary images, without torch. Tiles are 8 x 8, and overlap by half."""

from collections.abc import Sequence

import numpy as np
from numpy import uint32, uint64

from cbenv.core import Array, InputError
from cbenv.core.kernels import kernel

from .sparse import SparseModule, run_modules
from .topography import GLOBAL, GLOBAL_GRID, PATCH
from .weights import Weights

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

        inhibition = np.zeros((len(frames), GLOBAL), np.float32)
        if self.inhibition:
            inhibition[is_image] = [global_inhibition(image) for image in tiles.images]
        drives = inhibition @ self._mnemonic.inhibition
        return tiles.merge(run_modules(histories, drives, self._mnemonic, self._change, first_output))


def global_inhibition(image: Array) -> Array:
    """Return a binary image box-filtered 11 x 11, sampled at the middles of a 10 x 8 grid, and rounded."""

    def boxes(cells: int, side: int) -> Array:
        middles = (np.arange(cells) + 0.5) * side / cells
        return np.clip(middles.astype(int)[:, None] + _BOX, 0, side - 1)

    xs, ys = map(boxes, GLOBAL_GRID, image.shape[::-1])
    squares = image[ys[:, None, :, None], xs[:, None]]
    means = squares.mean(axis=(2, 3))
    return (means > 0.5).astype(np.float32).ravel()


class Tiles:
    """A series of binary images, cut into tiles. Tiles that show the same through all the images share one history."""

    def __init__(self, images: Sequence[Array]):
        self.images = [np.ascontiguousarray(image, bool) for image in images]
        shapes = {image.shape for image in self.images}
        shape = min(shapes, default=())
        fits = len(shape) == 2 and all(side >= PATCH and side % _STRIDE == 0 for side in shape)
        if len(shapes) != 1 or not fits:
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
    table = np.full(1 << bits, -1, np.int32)
    firsts = np.empty(tiles, np.int32)
    indices = np.empty_like(firsts)
    count = 0
    for tile in range(tiles):
        digest = uint64(0)
        for frame in range(frames):
            digest ^= digest >> uint64(29) ^ words[frame, tile]
            digest *= uint64(0x9E3779B97F4A7C15)

        slot = np.int64(digest >> uint64(64 - bits))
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
    image = np.empty((_STRIDE * (rows + 1), _STRIDE * (columns + 1)), np.float32)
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
                    image[uint32(_STRIDE * row + y), uint32(_STRIDE * column + x)] = np.float32(0.25) * (
                        quarters[a, half_of_above, y, half_of_left, x]
                        + quarters[b, half_of_above, y, half_of_right, x]
                        + quarters[c, half_of_below, y, half_of_left, x]
                        + quarters[d, half_of_below, y, half_of_right, x]
                    )
    return image

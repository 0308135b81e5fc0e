"""Cutting a binary image into overlapping 8 x 8 tiles, and putting their outputs back together."""

import numpy as np

from cbenv.core.kernels import kernel

from .topography import PATCH

STRIDE = PATCH // 2


@kernel()
def tile_words(image: np.ndarray) -> np.ndarray:
    """Each tile of an image of zeros and ones as a word, whose bit `8 * row + column` is that pixel."""
    height, width = image.shape
    # Four pixels are four bytes, and this product gathers their low bits into the top byte.
    quads = image.view(np.uint32)
    blocks = np.zeros((height // STRIDE, width // STRIDE), np.uint64)
    for y in range(height):
        line, block_line, shift = quads[y], blocks[y // STRIDE], np.uint64(PATCH * (y % STRIDE))
        for x in range(width // STRIDE):
            block_line[x] |= np.uint64(np.uint32(line[x] * np.uint32(0x01020408)) >> np.uint32(24)) << shift
    words = np.empty((len(blocks) - 1, blocks.shape[1] - 1), np.uint64)
    right, down = np.uint64(STRIDE), np.uint64(STRIDE * PATCH)
    for y in range(words.shape[0]):
        for x in range(words.shape[1]):
            words[y, x] = (
                blocks[y, x] | blocks[y, x + 1] << right | (blocks[y + 1, x] | blocks[y + 1, x + 1] << right) << down
            )
    return words.ravel()


@kernel()
def distinct_histories(words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For (frames, tiles) words: the distinct columns, and which of them each tile has."""
    frames, tiles = words.shape
    bits = int(np.log2(2 * tiles)) + 1
    table = np.full(1 << bits, -1, np.int32)
    firsts, kinds, count = np.empty(tiles, np.int32), np.empty(tiles, np.int32), 0
    for tile in range(tiles):
        digest = np.uint64(0)
        for frame in range(frames):
            digest = (digest ^ digest >> np.uint64(29) ^ words[frame, tile]) * np.uint64(0x9E3779B97F4A7C15)
        slot = np.int64(digest >> np.uint64(64 - bits))
        while table[slot] >= 0:
            differs = False
            for frame in range(frames):
                differs |= words[frame, tile] != words[frame, firsts[table[slot]]]
            if not differs:
                break
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] < 0:
            table[slot], firsts[count] = count, tile
            count += 1
        kinds[tile] = table[slot]
    histories = np.empty((frames, count), np.uint64)
    for frame in range(frames):
        for kind in range(count):
            histories[frame, kind] = words[frame, firsts[kind]]
    return histories, kinds


@kernel(fastmath=True)
def average_tiles(outputs: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """The mean over the tiles that cover each pixel. `kinds` is (rows, columns) of indices into (kinds, 64)."""
    rows, columns = kinds.shape
    image = np.empty((STRIDE * (rows + 1), STRIDE * (columns + 1)), np.float32)
    quarters = outputs.reshape(-1, 2, STRIDE, 2, STRIDE)
    for row in range(rows + 1):
        # At the border a tile stands in for its missing neighbor, which leaves the mean as it is.
        above, below = kinds[max(row - 1, 0)], kinds[min(row, rows - 1)]
        of_above, of_below = np.uint32(row > 0), np.uint32(row == rows)
        for column in range(columns + 1):
            left, right = np.uint32(max(column - 1, 0)), np.uint32(min(column, columns - 1))
            of_left, of_right = np.uint32(column > 0), np.uint32(column == columns)
            a, b, c, d = (
                np.uint32(above[left]),
                np.uint32(above[right]),
                np.uint32(below[left]),
                np.uint32(below[right]),
            )
            for y in range(STRIDE):
                for x in range(STRIDE):
                    image[np.uint32(STRIDE * row + y), np.uint32(STRIDE * column + x)] = np.float32(0.25) * (
                        quarters[a, of_above, y, of_left, x]
                        + quarters[b, of_above, y, of_right, x]
                        + quarters[c, of_below, y, of_left, x]
                        + quarters[d, of_below, y, of_right, x]
                    )
    return image

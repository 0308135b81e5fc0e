"""The kernel that makes retinal images from running sums.

A *word* is one pixel as an `int32`, with red in the lowest byte. Scratch rows are padded to `room` items, a whole
number of vector registers, so that the loops over them need no remainder.
"""

from typing import Any, NamedTuple

from numpy import float32, int32, int64, uint8, uint32, uint64

from ..core import Array
from ..core.kernels import empty, inlined, inner_kernel, kernel, larger, smaller, zeros
from ..core.lanes import WIDTH, load, multiply_add, square_root, store, store_colors, to_floats, to_ints
from ..core.memory import prefetch
from .retina_kernels import even_edges

CHANNEL_BITS = 21
"""The bits that each color has in a running sum."""
HALF = 0.5 + 2**-11
"""A mean that ends in exactly a half rounds up, whatever the error of the arithmetic."""

_CHANNEL = (1 << CHANNEL_BITS) - 1
_PIECE = 90
"""The side of the largest square whose sum fits in a channel's bits."""
_FLOATS_A_CACHE_LINE = 16


class Spans(NamedTuple):
    """The display pixels that each retinal pixel covers, along one axis."""

    starts: Array
    ends: Array
    distances: Array
    """From gaze, padded with zeros to a whole number of registers."""


@kernel()
def spans(center: float, side: int, cells: int, beta: float) -> Spans:
    """Divide `side` display pixels among `cells` retinal pixels, with gaze at `center`."""
    edges = even_edges(smaller(center, side), side, cells, beta)
    starts = empty(cells, uint32)
    ends = empty(cells, uint32)
    distances = zeros((cells + WIDTH - 1) // WIDTH * WIDTH, float32)
    for cell in range(cells):
        middle = (edges[cell] + edges[cell + 1]) / 2
        start = int64(edges[cell] + 0.5)
        end = int64(edges[cell + 1] + 0.5)
        if start == end:  # Magnified beyond one display pixel.
            start = smaller(int64(middle), side - 1)
            end = start + 1
        starts[cell] = start
        ends[cell] = end
        distances[cell] = abs(middle - center)
    return Spans(starts, ends, distances)


@kernel(fastmath=True, error_model="numpy", nogil=True)
def foveate(
    images: tuple,
    count: int,
    optics: tuple,
    pool: Array,
    out: Array,
    first_channel: int,
) -> None:
    """Write the retinal images of the first `count` of two images into `out`, from one of its channels on.

    An image is its sums, its patch, the patch's x and y, and its noise's seed. `optics` is gaze, beta and the noise.
    """
    x, y, beta, floor, growth = optics
    height, width, _ = out.shape
    sums = images[0][0]
    columns = spans(x, sums.shape[1] - 1, width, beta)
    rows = spans(y, len(sums) - 1, height, beta)

    room = len(columns.distances)
    per_width = zeros(room, float32)
    for column in range(width):
        per_width[column] = float32(1) / float32(columns.ends[column] - columns.starts[column])

    # The arrays are made here, so that the inner kernels need not count references.
    edges = zeros((2, room), int64)
    halves = zeros((2, 2, room), int32)
    totals = zeros((2, 3, room), float32)
    words = zeros((2, room), int32)
    scratch = per_width, edges, halves, totals, words
    noise = float32(floor), float32(growth), pool
    _make_rows(images, count, columns, rows, noise, scratch, out, first_channel)


@inner_kernel(_nrt=False, error_model="numpy")
def _make_rows(
    images: tuple,
    count: int,
    columns: Spans,
    rows: Spans,
    noise: tuple,
    scratch: tuple,
    out: Array,
    channel: int,
) -> None:
    """For each row of the view: sum its boxes, take their means, add noise, and write the row out.

    Two images that share their sums are read once, but for the rows that a patch touches.
    """
    floor, growth, pool = noise
    per_width, edges, halves, totals, words = scratch
    height, width, channels = out.shape
    room = len(per_width)
    first, second = images
    is_shared = first[0].ctypes.data == second[0].ctypes.data
    states = uint64(first[4]), uint64(second[4])
    widest = 0
    for column in range(width):
        widest = larger(widest, int64(columns.ends[column] - columns.starts[column]))

    edges_y = int64(0)
    differ = False
    for row in range(height):
        top = int64(rows.starts[row])
        bottom = int64(rows.ends[row])
        is_new = row == 0 or top != rows.starts[row - 1] or bottom != rows.ends[row - 1]
        if is_new and (bottom - top) * widest > _PIECE**2:
            differ = True
            for index in range(count):
                _sum_in_pieces(images[index], top, bottom, columns, totals[index])
        elif is_new:
            later = int64(rows.ends[smaller(row + 1, height - 1)])
            for index in range(1 if is_shared else count):
                sums = images[index][0]
                if top != edges_y:  # A row's upper edge is usually the lower edge of the one before.
                    _sum_down_to(sums, top, bottom, columns, edges[index], halves[index])
                _sum_down_to(sums, bottom, later, columns, edges[index], halves[index])
            edges_y = bottom

            differ = not is_shared or _is_patched(first, top, bottom) or _is_patched(second, top, bottom)
            for index in range(count if differ else 1):
                boxes = halves[0 if is_shared else index]
                _unpack(boxes, totals[index])
                if _is_patched(images[index], top, bottom):
                    _add_patch(images[index], top, bottom, columns, boxes, totals[index])

        per_height = float32(1 / (bottom - top))
        totals_step = 3 * room if differ else 0
        if is_new and not (floor or growth):
            for column in range(0, room, WIDTH):
                per_area = load(per_width, column) * per_height
                for index in range(count):
                    at = index * totals_step + column
                    red = to_ints(multiply_add(load(totals, at), per_area, HALF))
                    green = to_ints(multiply_add(load(totals, at + room), per_area, HALF))
                    blue = to_ints(multiply_add(load(totals, at + 2 * room), per_area, HALF))
                    store(words, index * room + column, red | green << 8 | blue << 16)
        elif floor or growth:
            states = next_state(states[0]), next_state(states[1])
            down = rows.distances[row]
            for column in range(0, room, WIDTH):
                across = load(columns.distances, column)
                distance = square_root(multiply_add(across, across, down * down))
                sigma = multiply_add(growth, distance, floor)
                per_area = load(per_width, column) * per_height
                for index in range(count):
                    at = index * totals_step + column
                    noise_at = noise_start(states[index]) + column
                    red = _level(load(totals, at), per_area, sigma, load(pool, noise_at))
                    green = _level(load(totals, at + room), per_area, sigma, load(pool, noise_at + width))
                    blue = _level(load(totals, at + 2 * room), per_area, sigma, load(pool, noise_at + 2 * width))
                    store(words, index * room + column, red | green << 8 | blue << 16)
            for index in range(count):
                prefetch_noise(pool, states[index], width)
        write_row(out, row * width * channels + channel, words, count)


@inlined
def next_state(state: Any) -> Any:
    """Advance the linear congruential generator that picks each row's noise."""
    return state * uint64(6364136223846793005) + uint64(1442695040888963407)


@inlined
def noise_start(state: Any) -> int64:
    """Return where a row's noise begins in the pool."""
    return int64(state >> uint64(48))


@inlined
def prefetch_noise(pool: Array, state: Any, width: int) -> None:
    """Ask the processor's cache for the next row's noise."""
    start = noise_start(next_state(state))
    for offset in range(0, 3 * width, _FLOATS_A_CACHE_LINE):
        prefetch(pool, start + offset)


@inlined
def _level(total: Any, per_area: Any, sigma: Any, noise: Any) -> Any:
    mean = multiply_add(total, per_area, HALF)
    return clipped(multiply_add(sigma, noise, mean), 255)


@inlined
def clipped(values: Any, highest: int) -> Any:
    """Return some lanes as whole numbers from 0 to `highest`."""
    return to_ints(smaller(larger(values, 0), highest))


@inlined
def _sum_down_to(
    sums: Array,
    y: int,
    later: int,
    columns: Spans,
    edges: Array,
    halves: Array,
) -> None:
    """Move each column's edge down to row `y`, and keep the sum between as two halves. `later` will be read next."""
    line = sums[y]
    later_line = sums[later]
    for column in range(len(columns.starts)):
        right = columns.ends[column]
        edge = line[right] - line[columns.starts[column]]
        box = edge - edges[column]
        edges[column] = edge
        halves[0, column] = box
        halves[1, column] = box >> 32
        prefetch(later_line, right)


@inlined
def _unpack(halves: Array, totals: Array) -> None:
    """Split each box's packed sum into its three colors."""
    room = totals.shape[1]
    for column in range(0, room, WIDTH):
        low = load(halves, column)
        high = load(halves, room + column)
        green = low >> CHANNEL_BITS | high << 32 - CHANNEL_BITS
        blue = high >> 2 * CHANNEL_BITS - 32
        store(totals, column, to_floats(low & _CHANNEL))
        store(totals, room + column, to_floats(green & _CHANNEL))
        store(totals, 2 * room + column, to_floats(blue & _CHANNEL))


@inlined
def _is_patched(image: tuple, top: int, bottom: int) -> bool:
    _, patch, _, y, _ = image
    return top < y + len(patch) - 1 and bottom > y


@inner_kernel(_nrt=False)
def _add_patch(
    image: tuple,
    top: int,
    bottom: int,
    columns: Spans,
    halves: Array,
    totals: Array,
) -> None:
    """Correct the totals of the boxes that the image's patch touches."""
    _, patch, x, y, _ = image
    for column in range(len(columns.starts)):
        left = columns.starts[column] - x
        right = columns.ends[column] - x
        if right > 0 and left < patch.shape[1]:
            box = int64(halves[1, column]) << 32 | uint32(halves[0, column])
            box += _box(patch, left, top - y, right, bottom - y)
            for channel in range(3):
                totals[channel, column] = box >> channel * CHANNEL_BITS & _CHANNEL


@inner_kernel(_nrt=False)
def _box(
    sums: Array,
    left: int,
    top: int,
    right: int,
    bottom: int,
) -> int:
    """Return the packed sum of the part of a box that lies on the image."""
    height, width = sums.shape
    left = smaller(larger(left, 0), width - 1)
    right = smaller(larger(right, 0), width - 1)
    top = smaller(larger(top, 0), height - 1)
    bottom = smaller(larger(bottom, 0), height - 1)
    return sums[bottom, right] - sums[bottom, left] - sums[top, right] + sums[top, left]


@inner_kernel(_nrt=False)
def _sum_in_pieces(
    image: tuple,
    top: int,
    bottom: int,
    columns: Spans,
    totals: Array,
) -> None:
    """Sum a row of boxes that are too large for the packed sums, as on a very coarse retina."""
    sums, patch, x, y, _ = image
    for column in range(len(columns.starts)):
        right = columns.ends[column]
        for channel in range(3):
            totals[channel, column] = 0
        for y0 in range(top, bottom, _PIECE):
            y1 = smaller(y0 + _PIECE, bottom)
            for x0 in range(columns.starts[column], right, _PIECE):
                x1 = smaller(x0 + _PIECE, right)
                box = _box(sums, x0, y0, x1, y1)
                box += _box(patch, x0 - x, y0 - y, x1 - x, y1 - y)
                for channel in range(3):
                    totals[channel, column] += float32(box >> channel * CHANNEL_BITS & _CHANNEL)


@inlined
def write_row(out: Array, start: int, words: Array, count: int) -> None:
    """Write the first `count` rows of `words` as one row of `out`, from its byte `start`."""
    _, width, channels = out.shape
    room = words.shape[1]
    if channels == 4 * count:  # The words go in as they are, and may run on past the row's end.
        for index in range(count):
            for column in range(0, width, WIDTH):
                at = start + 4 * (index * width + column)
                store(out, at, load(words, index * room + column))
    elif channels == 3 * count and width >= WIDTH:
        for next_column in range(0, width, WIDTH):
            column = smaller(next_column, width - WIDTH)
            first = load(words, column)
            if count == 1:
                store_colors(out, start + 3 * column, (first,))
            else:
                second = load(words, room + column)
                store_colors(out, start + 6 * column, (first, second))
    else:
        for column in range(width):
            both = words[0, column] | int64(words[1, column]) << 24
            at = start + column * channels
            for channel in range(3 * count):
                store(out, at + channel, uint8(both >> 8 * channel))

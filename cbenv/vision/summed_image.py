"""Integral images, with the three channels packed into one word.

The running sums overflow into each other, but addition modulo 2^64 is linear: the four corners of a box still give its
three sums exactly, as long as each of those fits its own bits.
"""

from typing import NamedTuple

import numpy as np

from ..core.arguments import Size
from ..core.errors import InputError
from ..core.kernels import kernel
from ..core.lanes import smaller
from ..core.memory import empty
from .foveation import CHANNEL_BITS


class SummedImage(NamedTuple):
    """An RGB image as running sums, from which the mean of any box takes four look-ups."""

    sums: np.ndarray
    grain: int = 1
    """The display pixels along each side of one of its own."""
    patch: np.ndarray = np.zeros((1, 1), np.int64)
    """The running sums of what is added to one part. Two images that differ only there can then share `sums`."""
    patch_corner: tuple[int, int] = (0, 0)

    @classmethod
    def of(cls, image: np.ndarray) -> "SummedImage":
        if image.dtype != np.uint8 or image.ndim != 3 or image.shape[2] != 3:
            raise InputError(f"expected an RGB uint8 image, not {image.dtype} of shape {image.shape}")
        return cls.of_channels(image, 0)

    @classmethod
    def of_channels(cls, image: np.ndarray, first: int) -> "SummedImage":
        """From three channels of a uint8 image. Where they run out, the last stands in."""
        return cls(_sum_channels(np.ascontiguousarray(image), first))

    @classmethod
    def of_words(cls, words: np.ndarray, grain: int) -> "SummedImage":
        """From uint32 pixels, with red in the lowest byte."""
        return cls(_sum_words(words), grain)

    def patched(self, old: np.ndarray, new: np.ndarray, corner: tuple[int, int]) -> "SummedImage":
        """This image, with the `old` uint32 pixels from (left, top) replaced."""
        return self._replace(patch=_sum_words(new) - _sum_words(np.ascontiguousarray(old)), patch_corner=corner)

    @property
    def size(self) -> Size:
        """On the display."""
        return (self.sums.shape[1] - 1) * self.grain, (self.sums.shape[0] - 1) * self.grain


def packed_colors(colors: np.ndarray) -> np.ndarray:
    """RGB rows, each as the word that running sums are made of."""
    return colors.astype(np.int64) @ (1 << CHANNEL_BITS * np.arange(3))


@kernel(inline="always")
def _packed(red: int, green: int, blue: int) -> np.int64:
    return np.int64(red) | np.int64(green) << CHANNEL_BITS | np.int64(blue) << 2 * CHANNEL_BITS


@kernel(inline="always")
def _start_sums(height: int, width: int) -> np.ndarray:
    sums = empty((height + 1, width + 1), np.int64)
    sums[0] = sums[:, 0] = 0
    return sums


@kernel(inline="always")
def _add_row(sums: np.ndarray, y: int, row: np.ndarray) -> None:
    above, here, total = sums[y, 1:], sums[y + 1, 1:], 0
    for x in range(len(row)):
        total += row[x]
        here[x] = above[x] + total


@kernel(nogil=True)
def _sum_channels(image: np.ndarray, first: int) -> np.ndarray:
    height, width, count = image.shape
    # Unsigned indices spare numba its check for negative ones.
    red, green, blue = (
        np.uint64(first),
        np.uint64(smaller(first + 1, count - 1)),
        np.uint64(smaller(first + 2, count - 1)),
    )
    sums = _start_sums(height, width)
    for y in range(height):
        line, above, here, total = image[y], sums[y, 1:], sums[y + 1, 1:], np.int64(0)
        for x in range(width):
            total += _packed(line[x, red], line[x, green], line[x, blue])
            here[x] = above[x] + total
    return sums


@kernel(nogil=True)
def _sum_words(words: np.ndarray) -> np.ndarray:
    height, width = words.shape
    sums, row = _start_sums(height, width), empty(width, np.int64)
    for y in range(height):
        for x in range(width):
            row[x] = _packed(words[y, x] & 255, words[y, x] >> 8 & 255, words[y, x] >> 16 & 255)
        _add_row(sums, y, row)
    return sums

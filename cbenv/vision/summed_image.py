"""Integral images, with the three channels packed into one word.

The running sums overflow into each other, but addition modulo 2^64 is linear: the four corners of a box still give its
three sums exactly, as long as each of those fits its own bits.
"""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint8, uint64

from ..core import Array, InputError, Size
from ..core.kernels import empty, inner_kernel, kernel, smaller
from .foveation import CHANNEL_BITS


class SummedImage(NamedTuple):
    """An RGB image as running sums, from which the mean of any box takes four look-ups."""

    sums: Array
    grain: int = 1
    """How many display pixels one of its pixels spans, along each side."""
    patch: Array = np.zeros((1, 1), int64)
    """The running sums of what is added to one part. Two images that differ only there can then share `sums`."""
    patch_corner: tuple[int, int] = (0, 0)

    @classmethod
    def of(cls, image: Array, grain: int = 1) -> "SummedImage":
        """Sum an RGB uint8 image."""
        if image.dtype != uint8 or image.shape[2:] != (3,):
            raise InputError(f"expected an RGB uint8 image, not {image.dtype} of shape {image.shape}")
        return cls.of_channels(image, 0, grain)

    @classmethod
    def of_channels(cls, image: Array, first: int, grain: int = 1) -> "SummedImage":
        """Sum three channels of a uint8 image, from `first` on. Where they run out, the last stands in."""
        return cls(_sum_channels(np.ascontiguousarray(image), first), grain)

    @classmethod
    def of_words(cls, words: Array, grain: int) -> "SummedImage":
        """Sum uint32 pixels that have red in the lowest byte."""
        return cls(_sum_words(words), grain)

    def patched(self, old: Array, new: Array, corner: tuple[int, int]) -> "SummedImage":
        """Return this image with the `old` uint32 pixels, from (left, top), replaced by the `new`."""
        patch = _sum_words(new) - _sum_words(np.ascontiguousarray(old))
        return SummedImage(self.sums, self.grain, patch, corner)

    @property
    def size(self) -> Size:
        """Its size on the display."""
        rows, columns = self.sums.shape
        return (columns - 1) * self.grain, (rows - 1) * self.grain


@inner_kernel(forceinline=True)
def packed(red: int, green: int, blue: int) -> int64:
    """Return a color as the word that running sums are made of."""
    return int64(red) | int64(green) << CHANNEL_BITS | int64(blue) << 2 * CHANNEL_BITS


@kernel(inline="always")
def _start_sums(height: int, width: int) -> Array:
    sums = empty((height + 1, width + 1), int64)
    sums[0] = 0
    sums[:, 0] = 0
    return sums


@kernel(nogil=True)
def _sum_channels(image: Array, first: int) -> Array:
    height, width, count = image.shape
    # Unsigned indices spare numba its check for negative ones.
    red = uint64(first)
    green = uint64(smaller(first + 1, count - 1))
    blue = uint64(smaller(first + 2, count - 1))
    sums = _start_sums(height, width)
    for y in range(height):
        line = image[y]
        above = sums[y, 1:]
        here = sums[y + 1, 1:]
        total = int64(0)
        for x in range(width):
            total += packed(line[x, red], line[x, green], line[x, blue])
            here[x] = above[x] + total
    return sums


@kernel(nogil=True)
def _sum_words(words: Array) -> Array:
    height, width = words.shape
    sums = _start_sums(height, width)
    row = empty(width, int64)
    for y in range(height):
        # Packing has a loop of its own, which the compiler can vectorise.
        for x in range(width):
            word = words[y, x]
            row[x] = packed(word & 255, word >> 8 & 255, word >> 16 & 255)
        above = sums[y, 1:]
        here = sums[y + 1, 1:]
        total = 0
        for x in range(width):
            total += row[x]
            here[x] = above[x] + total
    return sums

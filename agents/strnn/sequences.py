"""Synthetic sequences of 8 x 8 patches, to train and test the st-RNN on."""

from typing import NamedTuple

import numpy as np

from cbenv.core import Array

from .weights import GLOBAL, PATCH, PIXELS

FRAMES = 10
EMPTY_SHARE = 0.1


class Sequences(NamedTuple):
    """Each array is (frames, batch, units), of zeros and ones."""

    shown: Array
    """The patch, or zeros for a blank."""
    inhibition: Array
    """A random pattern with each image, and zeros with each blank."""
    held: Array
    """The last patch shown: the mnemonic module's target, and the change module's input."""

    @property
    def changed(self) -> Array:
        """The change module's target."""
        return abs(np.diff(self.held, axis=0, prepend=np.float32(0)))


def draw_sequences(
    count: int,
    rng: np.random.Generator,
    like_real: bool = False,
    extra_blanks: int = 0,
    in_step: int = 1,
    empty_share: float = EMPTY_SHARE,
) -> Sequences:
    """Draw sequences that show patch A, and then in each frame either a blank or patch A*.

    By default these are the paper's: A has a density from 0.1 to 1, and A* is random or, one time in ten, empty.
    `like_real` adds what real tiles mostly are: unchanged, slightly changed, empty, or cut by one edge. Each run of
    `in_step` sequences has its blanks at the same times, as the tiles of one image do.
    """
    column = count, 1

    def patterns(units: int, lowest: float, highest: float) -> Array:
        densities = rng.uniform(lowest, highest, column)
        return rng.random((count, units)) < densities

    first = patterns(PIXELS, 0.1, 1)
    second = rng.random(first.shape) < 0.5
    second &= rng.random(column) < 1 - empty_share
    global_density = 0.4, 0.6
    if like_real:
        first, second = _mix_in_real_pairs(first, second, rng)
        global_density = 0.08, 0.7

    is_image = rng.random((FRAMES + extra_blanks, *column)) < 0.5
    is_image = is_image[:, np.arange(count) // in_step]
    is_image[0] = True
    is_image[FRAMES:] = False
    is_second = is_image.cumsum(axis=0) > 1

    held = np.where(is_second, second, first).astype(np.float32)
    inhibition = np.where(
        is_second,
        patterns(GLOBAL, *global_density),
        patterns(GLOBAL, *global_density),
    )
    return Sequences(held * is_image, inhibition.astype(np.float32) * is_image, held)


def _mix_in_real_pairs(first: Array, second: Array, rng: np.random.Generator) -> Array:
    """Replace half of the pairs of patches with the kinds that real images have. Return the firsts and the seconds."""
    column = len(first), 1
    y, x = np.indices((PATCH, PATCH)).reshape(2, -1) - 3.5
    angle = rng.uniform(0, 2 * np.pi, column)
    offset = rng.uniform(-8, 8, column)
    depth = np.cos(angle) * x + np.sin(angle) * y + offset
    edge = depth > 0
    flips = rng.random(first.shape) < 0.08

    shares_and_pairs = [
        (0.5, (first, second)),
        (0.1, (first, first)),
        (0.1, (first, first ^ flips)),
        (0.05, (first, np.zeros_like(first))),
        (0.1, (edge, edge)),
        (0.15, (edge, depth > rng.normal(0, 4, column))),
    ]
    shares, pairs = zip(*shares_and_pairs, strict=True)
    choices = rng.choice(len(shares), column, p=shares)
    chosen = np.choose(choices, pairs)
    is_swapped = rng.random(column) < 0.5
    return np.where(is_swapped, chosen[::-1], chosen)

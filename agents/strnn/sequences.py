"""Synthetic sequences of 8 x 8 patches, to train and test on."""

from typing import NamedTuple

import numpy as np

from .topography import GLOBAL, PATCH, PIXELS

FRAMES = 10
EMPTY_SHARE = 0.1

_GLOBAL_DENSITY = {False: (0.4, 0.6), True: (0.08, 0.7)}


class Sequences(NamedTuple):
    """Each array is (frames, batch, units), of zeros and ones."""

    shown: np.ndarray
    """The patch, or zeros for a blank."""
    inhibition: np.ndarray
    """A random pattern with each image, and zeros with each blank."""
    held: np.ndarray
    """The last patch shown: the mnemonic module's target, and the change module's input."""

    @property
    def changed(self) -> np.ndarray:
        """The change module's target."""
        return np.abs(np.diff(self.held, axis=0, prepend=np.float32(0)))


def draw_sequences(
    count: int,
    rng: np.random.Generator,
    like_real: bool = False,
    extra_blanks: int = 0,
    in_step: int = 1,
    empty_share: float = EMPTY_SHARE,
) -> Sequences:
    """Patch A, and then in each frame either a blank or patch A*.

    By default these are the paper's: A has a density from 0.1 to 1, and A* is random or, one time in ten, empty.
    `like_real` adds what real tiles mostly are: unchanged, slightly changed, empty, or cut by one edge. Each run of
    `in_step` sequences has its blanks at the same times, as the tiles of one image do.
    """
    first = _random(count, PIXELS, rng.uniform(0.1, 1, (count, 1)), rng)
    second = _random(count, PIXELS, 0.5, rng) & _random(count, 1, 1 - empty_share, rng)
    if like_real:
        first, second = _mix_in_real_kinds(first, second, rng)
    is_image = (rng.random((FRAMES + extra_blanks, count, 1)) < 0.5)[:, np.arange(count) // in_step]
    is_image[0], is_image[FRAMES:] = True, False
    is_second = np.cumsum(is_image, axis=0) > 1
    patterns = [_random(count, GLOBAL, rng.uniform(*_GLOBAL_DENSITY[like_real], (count, 1)), rng) for _ in range(2)]
    held, inhibition = np.where(is_second, second, first), np.where(is_second, *patterns) & is_image
    return Sequences(*(part.astype(np.float32) for part in (held & is_image, inhibition, held)))


def _mix_in_real_kinds(
    first: np.ndarray, second: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    count = len(first)
    rows, columns = np.divmod(np.arange(PIXELS), PATCH)
    angle, offset = rng.uniform(0, 2 * np.pi, (count, 1)), rng.uniform(-8, 8, (count, 1))
    depth = np.cos(angle) * (columns - 3.5) + np.sin(angle) * (rows - 3.5) + offset
    kinds = {
        "random": (0.5, first, second),
        "unchanged": (0.1, first, first),
        "slightly changed": (0.1, first, first ^ _random(count, PIXELS, 0.08, rng)),
        "emptied": (0.05, first, np.zeros_like(first)),
        "still edge": (0.1, depth > 0, depth > 0),
        "moved edge": (0.15, depth > 0, depth > rng.normal(0, 4, (count, 1))),
    }
    shares, firsts, seconds = zip(*kinds.values(), strict=True)
    chosen = rng.choice(len(kinds), count, p=shares), np.arange(count)
    one, other, swapped = np.stack(firsts)[chosen], np.stack(seconds)[chosen], _random(count, 1, 0.5, rng)
    return np.where(swapped, other, one), np.where(swapped, one, other)


def _random(count: int, units: int, density: float | np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.random((count, units)) < density

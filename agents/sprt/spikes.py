"""Poisson spike counts for a grid of cells, drawn again in every bin from the same rates."""

import math
from functools import lru_cache

import numpy as np

from cbenv.core.kernels import kernel

_TAIL_SIGMAS = 9
_FRACTION_TERMS = 4


class Population:
    """A rate splits into a whole part and a fraction, whose Poisson counts add up to the rate's.

    The whole part's count comes from an alias table in one look-up. That is several times as fast as a general sampler.
    """

    def __init__(self, rates: np.ndarray, max_rate: float):
        flat = rates.ravel()
        self._highest = math.floor(max_rate)
        self._whole = np.minimum(flat, self._highest).astype(np.uint32)
        self._fraction = flat - self._whole
        self._silent = np.exp(-self._fraction)

    def fire(self, counts: np.ndarray, rng: np.random.Generator) -> None:
        """Add one bin's spikes to `counts`."""
        uniform = rng.random((2, len(counts)))
        _add_spikes(counts, self._whole, self._fraction, self._silent, *_alias_tables(self._highest), uniform)


@lru_cache(maxsize=4)
def _alias_tables(highest: int) -> tuple[np.ndarray, np.ndarray]:
    return _build_alias_tables(highest, highest + math.ceil(_TAIL_SIGMAS * math.sqrt(highest)) + 20)


@kernel()
def _build_alias_tables(highest: int, slots: int) -> tuple[np.ndarray, np.ndarray]:
    """Vose's method. Slot `n` of a rate's row gives `n` with the chance in `keep`, and otherwise its alias."""
    keep, alias = np.zeros((highest + 1, slots)), np.zeros((highest + 1, slots), np.int16)
    for rate in range(1, highest + 1):
        share = keep[rate]
        for count in range(slots):
            share[count] = slots * math.exp(count * math.log(rate) - rate - math.lgamma(count + 1))
            alias[rate, count] = count
        small = [count for count in range(slots) if share[count] < 1]
        large = [count for count in range(slots) if share[count] >= 1]
        while small and large:
            short, donor = small.pop(), large.pop()
            alias[rate, short] = donor
            share[donor] -= 1 - share[short]
            (small if share[donor] < 1 else large).append(donor)
    return keep, alias


@kernel(fastmath=True, error_model="numpy")
def _add_spikes(
    counts: np.ndarray,
    whole: np.ndarray,
    fraction: np.ndarray,
    silent: np.ndarray,
    keep: np.ndarray,
    alias: np.ndarray,
    uniform: np.ndarray,
) -> None:
    slots = keep.shape[1]
    for cell in range(len(counts)):
        place = uniform[0, cell] * slots
        slot = np.uint32(place)
        other = np.int64(alias[whole[cell], slot])
        spikes = other + (place - slot < keep[whole[cell], slot]) * (slot - other)
        # The fraction's count, by inversion. The first terms have no branch to mispredict.
        rest, chance = uniform[1, cell], silent[cell]
        for count in range(1, _FRACTION_TERMS + 1):
            rest -= chance
            chance *= fraction[cell] * (1 / count)
            spikes += rest >= 0
        count = _FRACTION_TERMS
        while rest >= chance > 0:
            rest -= chance
            count += 1
            chance *= fraction[cell] / count
            spikes += 1
        counts[cell] += spikes

"""Poisson spike counts for a grid of cells, drawn again in every bin from the same rates."""

import math
from functools import lru_cache

import numpy as np

from cbenv.core import Array
from cbenv.core.kernels import kernel

_TAIL_SIGMAS = 9
_FRACTION_TERMS = 4


class Population:
    """Cells that fire at fixed rates, in spikes a bin.

    A rate splits into a whole part and a fraction, whose Poisson counts add up to the rate's. The whole part's count
    comes from an alias table in one look-up. That is several times as fast as a general sampler.
    """

    def __init__(self, rates: Array, max_rate: float):
        rates = rates.ravel()
        highest = math.floor(max_rate)
        self._tables = _alias_tables(highest)
        self._whole = np.minimum(rates, highest).astype(np.uint32)
        self._fraction = rates - self._whole
        self._silent = np.exp(-self._fraction)

    def fire(self, counts: Array, rng: np.random.Generator) -> None:
        """Add one bin's spikes to `counts`."""
        uniform = rng.random((2, len(counts)))
        _add_spikes(counts, self._whole, self._fraction, self._silent, *self._tables, uniform)


@lru_cache(maxsize=4)
@kernel()
def _alias_tables(highest: int) -> tuple[Array, Array]:
    """Build tables for each whole rate by Vose's method.

    Slot `n` of a rate's row gives `n` with the probability in `keep`, and otherwise its alias.
    """
    slots = highest + math.ceil(_TAIL_SIGMAS * math.sqrt(highest)) + 20
    keep = np.zeros((highest + 1, slots))
    alias = np.zeros(keep.shape, np.int16)
    for rate in range(1, highest + 1):
        share = keep[rate]
        for count in range(slots):
            log_probability = count * math.log(rate) - rate - math.lgamma(count + 1)
            share[count] = slots * math.exp(log_probability)
            alias[rate, count] = count

        small = list(np.flatnonzero(share < 1))
        large = list(np.flatnonzero(share >= 1))
        while small and large:
            short = small.pop()
            donor = large.pop()
            alias[rate, short] = donor
            share[donor] -= 1 - share[short]
            if share[donor] < 1:
                small.append(donor)
            else:
                large.append(donor)
    return keep, alias


@kernel(fastmath=True, error_model="numpy")
def _add_spikes(
    counts: Array,
    whole: Array,
    fraction: Array,
    silent: Array,
    keep: Array,
    alias: Array,
    uniform: Array,
) -> None:
    """Comparisons are used as 0 or 1 here, since a branch on a random number is often mispredicted."""
    slots = keep.shape[1]
    for cell in range(len(counts)):
        place = uniform[0, cell] * slots
        slot = np.uint32(place)
        entry = whole[cell], slot
        other = np.int64(alias[entry])
        is_kept = place - slot < keep[entry]
        spikes = other + is_kept * (slot - other)

        # Draw the fraction's count by inversion.
        rest = uniform[1, cell]
        probability = silent[cell]
        for count in range(1, _FRACTION_TERMS + 1):
            rest -= probability
            probability *= fraction[cell] * (1 / count)
            spikes += rest >= 0
        count = _FRACTION_TERMS
        while rest >= probability > 0:
            rest -= probability
            count += 1
            probability *= fraction[cell] / count
            spikes += 1
        counts[cell] += spikes

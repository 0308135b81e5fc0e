"""Poisson spikes on the retina, and the evidence that they give for a change (Jagatap et al. 2021, eq. 2)."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cbenv.core import Array, Point, Size
from cbenv.core.kernels import kernel
from cbenv.vision import Retina

from .likelihood import compare_counts
from .parameters import SPRTParameters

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
        whole = np.minimum(rates, highest).astype(np.uint32)
        fraction = rates - whole
        p_no_spike = np.exp(-fraction)
        self._tables = whole, fraction, p_no_spike, *_alias_tables(highest)

    def fire(self, counts: Array, rng: np.random.Generator) -> None:
        """Add one bin's spikes to `counts`."""
        uniform = rng.random((2, len(counts)))
        _add_spikes(counts, *self._tables, uniform)


@lru_cache(maxsize=4)
@kernel()
def _alias_tables(highest: int) -> tuple[Array, Array]:
    """Build tables for each whole rate by Vose's method.

    Slot `n` of a rate's row gives `n` with the probability in `stay`, and otherwise its alias.
    """
    slots = highest + math.ceil(_TAIL_SIGMAS * math.sqrt(highest)) + 20  # A low rate's tail is longer.
    stay = np.zeros((highest + 1, slots))
    alias = np.zeros(stay.shape, np.int16)
    for rate in range(1, highest + 1):
        share = stay[rate]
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
            pile = small if share[donor] < 1 else large
            pile.append(donor)
    return stay, alias


@kernel(fastmath=True, error_model="numpy")
def _add_spikes(
    counts: Array,
    whole: Array,
    fraction: Array,
    p_no_spike: Array,
    stay: Array,
    alias: Array,
    uniform: Array,
) -> None:
    """Comparisons are used as 0 or 1 here, since a branch on a random number is often mispredicted."""
    slots = stay.shape[1]
    for cell in range(len(counts)):
        place = uniform[0, cell] * slots
        slot = np.uint32(place)
        entry = whole[cell], slot
        other = np.int64(alias[entry])
        is_kept = place - slot < stay[entry]
        spikes = other + is_kept * (slot - other)

        # Draw the fraction's count by inversion.
        rest = uniform[1, cell]
        probability = p_no_spike[cell]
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


@dataclass
class Evidence:
    """Accumulates `E = keep * E + log L + log P + W` in `map`.

    `E` is the evidence in each cell, and `keep` the share of it that lasts a time bin. `L` is the likelihood ratio of a
    change, `P` its prior odds, and `W` noise.

    Spike counts lie on the retina, and last until their image comes back. Evidence lies on the display.
    """

    parameters: SPRTParameters
    retina: Retina
    grid: Size

    def __post_init__(self) -> None:
        self.map = np.zeros(self.grid[::-1])

    def fixate(self, gaze: Point) -> None:
        """Begin a fixation, with no spike counts."""
        columns, rows = self.grid
        x, y = np.multiply(gaze, self.grid) / self.retina.display_size
        self.fixated = int(y), int(x)
        self.log_ratio = 0.0
        """The latest log L in the fixated cell."""
        self._counts = np.zeros((2, rows * columns))
        self._bins = [0, 0]

        dx = np.arange(columns) + 0.5 - x
        dy = np.arange(rows)[:, None] + 0.5 - y
        variance = self.parameters.decay_scale**2
        nearness = np.exp((dx**2 + dy**2) / (-2 * variance))
        self._keep = (1 - self.parameters.decay) * nearness
        self._keep[self._keep < 1e-12] = 0  # Repeated products would reach denormals, which are slow.

        # Find where each display cell's middle lies among the retinal cells' middles.
        us, vs = self.retina.retinal_edges(gaze, (2 * columns, 2 * rows))
        xs = us[1::2] * columns - 0.5
        ys = vs[1::2] * rows - 0.5
        self._places = xs.clip(0, columns - 1), ys.clip(0, rows - 1)

    def see_blank(self) -> None:
        self.map *= self._keep

    def begin_showing(self, image: int) -> None:
        """Forget an image's counts. Pooled over its showings, they would be a second memory, which never decays."""
        self._counts[image] = 0
        self._bins[image] = 0

    def see(self, image: int, population: Population, rng: np.random.Generator) -> None:
        """Take in one bin of image 0 or image 1. Until both have been seen, evidence only decays."""
        population.fire(self._counts[image], rng)
        self._bins[image] += 1
        if 0 in self._bins:
            self.see_blank()
            return

        counts_a, counts_b = self._counts
        bins_a, bins_b = self._bins
        on_retina = compare_counts(counts_a, bins_a, counts_b, bins_b, float(self.parameters.rate_change))
        log_ratios = _interpolate(on_retina.reshape(self.map.shape), *self._places)
        self.add(log_ratios, rng)

    def add(self, log_ratios: Array, rng: np.random.Generator) -> None:
        """Take in one bin's log L, for each cell of the display."""
        self.log_ratio = log_ratios[self.fixated]
        _accumulate(
            self.map,
            self._keep,
            log_ratios,
            math.log(self.parameters.prior_odds),
            float(self.parameters.noise),
            rng.random(self.map.shape),
        )


@kernel(fastmath=True)
def _interpolate(values: Array, xs: Array, ys: Array) -> Array:
    """Sample bilinearly, so that a display cell rests on about one population, as in the paper, and not on dozens."""
    rows, columns = values.shape
    lefts = np.minimum(xs, columns - 2).astype(np.uint32)
    result = np.empty((len(ys), len(xs)))
    line = np.empty(columns)
    for row in range(len(ys)):
        top = min(int(ys[row]), rows - 2)
        down = ys[row] - top
        above = values[top]
        below = values[top + 1]
        for column in range(columns):
            line[column] = above[column] + down * (below[column] - above[column])
        for column in range(len(xs)):
            left = lefts[column]
            slope = line[left + np.uint32(1)] - line[left]
            result[row, column] = line[left] + (xs[column] - left) * slope
    return result


@kernel(fastmath=True)
def _accumulate(
    evidence: Array,
    keep: Array,
    log_ratios: Array,
    log_prior: float,
    noise: float,
    uniform: Array,
) -> None:
    rows, columns = evidence.shape
    for row in range(rows):
        for column in range(columns):
            cell = row, column
            gain = log_ratios[cell] + log_prior + noise * (2 * uniform[cell] - 1)
            evidence[cell] = keep[cell] * evidence[cell] + gain

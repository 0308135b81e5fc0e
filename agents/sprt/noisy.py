"""The SPRT through a noisy eye. Its evidence is the paper's, and its likelihood adds the eye's noise to the spikes'."""

import numpy as np

from cbenv.core import Array, Instructions

from ..flicker_sight import CYCLE_MS, SHOWING_MS, Comparison, NoisySearch
from ..grid import Grid
from .evidence import Evidence
from .parameters import SPRTParameters


class NoisySPRT(NoisySearch):
    """Has one population for each color, and decides after each showing that follows the other image."""

    _time_ms = 0.0

    def __init__(self, task: Instructions, parameters: SPRTParameters, rng: np.random.Generator):
        super().__init__(task, Grid(task.display, parameters.grid_for(task.display.size)), rng)
        self.parameters = parameters
        self.evidence = Evidence(parameters, task.retina, self.grid.size)
        self.priority = np.ones(self.grid.shape)

    def decide(self, comparison: Comparison) -> Array | None:
        parameters = self.parameters
        self._accumulate(comparison)
        evidence = self.evidence.map[self.evidence.fixated]
        weights = np.exp((self.evidence.map - self.evidence.map.max()) / parameters.temperature)  # Eq. 3.
        self.priority = weights + np.finfo(float).tiny

        # It waits while it is undecided, but leaves before a longer stay would count as a report.
        self.has_found = evidence >= parameters.change_threshold
        is_undecided = evidence > parameters.no_change_threshold
        left_ms = self.dwell_left_ms()
        if (self.has_found and left_ms > 0) or (is_undecided and left_ms > CYCLE_MS / 2):
            return None
        self.priority[self.evidence.fixated] = 0
        return self.grid.draw(self.priority, self.rng)

    def _accumulate(self, comparison: Comparison) -> None:
        """Run the bins since the last comparison. Those of the later showing bring evidence."""
        bin_ms = self.parameters.bin_ms
        bins = max(round(SHOWING_MS / bin_ms), 1)
        self.evidence.fixate(self.sight.gaze)
        for _ in range(round((self.sight.end_ms - self._time_ms) / bin_ms) - bins):
            self.evidence.see_blank()
        self._time_ms = self.sight.end_ms

        log_ratios = self.spread(self._log_ratios(comparison, bins).sum(axis=2))
        for _ in range(bins):
            self.evidence.add(log_ratios, self.rng)

    def _log_ratios(self, comparison: Comparison, bins: int) -> Array:
        """Draw both showings' spikes, and return each population's log L."""
        low = self.parameters.min_rate
        gain = (self.parameters.max_rate - low) / 255
        earlier = self.rng.poisson(bins * (low + gain * comparison.earlier)) / bins
        later = self.rng.poisson(bins * (low + gain * comparison.later)) / bins
        variance = (earlier + later + 1 / bins) / bins + gain**2 * comparison.variance
        return normal_log_ratio(later - earlier, variance, 2 * self.parameters.rate_change)


def normal_log_ratio(difference: Array, variance: Array, change_sd: float) -> Array:
    """Return log L for a difference with normal noise, to which a change would add a normal amount."""
    ratio = change_sd**2 / variance
    return (difference**2 / variance * ratio / (1 + ratio) - np.log1p(ratio)) / 2

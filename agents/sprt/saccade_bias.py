"""People's distribution of saccade amplitude and turn angle.

`python -m cbenv_agents.sprt.fit bias --data FOLDER --out FILE` makes the shipped table.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

from cbenv.core import Array, Display, Point, Scanpath
from cbenv.files.stored_arrays import load_arrays

from ..grid import Grid

BIAS_KIND = "a saccade bias"

_AMPLITUDE_BINS = 48
_TURN_BINS = 18


def count_saccades(scanpaths: Iterable[Scanpath], longer_side_px: int) -> Array:
    """Count saccades by amplitude (rows, up to the display's longer side) and by turn (columns, up to 180°).

    Left and right turns are pooled.
    """
    saccades: list = []
    for path in scanpaths:
        saccades += zip(path.amplitudes_px()[1:], abs(path.turns_deg()), strict=True)
    counts, _ = np.histogramdd(
        np.array(saccades),
        bins=(_AMPLITUDE_BINS, _TURN_BINS),
        range=[(0, longer_side_px), (0, 180)],
    )
    return counts.astype(np.int32)


class SaccadeBias:
    """How likely a saccade is to land on each spot, scaled to a peak of 1. `counts` are from `count_saccades`."""

    def __init__(self, counts: Array):
        from scipy.ndimage import gaussian_filter

        self.counts = counts
        # A bin of longer saccades spreads its share over a longer arc.
        arcs = np.arange(_AMPLITUDE_BINS)[:, None] + 0.5
        density = gaussian_filter(counts, sigma=1, output=float) / arcs
        self._density = density / density.max()

    def from_gaze(
        self,
        display: Display,
        grid: Grid,
        gaze: Point,
        heading: float | None,
    ) -> Array:
        """Return the bias for a saccade to each cell. `heading` is the last saccade's angle, if there was one."""
        dx, dy = (offsets / max(display.size) for offsets in grid.offsets(gaze))
        amplitudes = _bin(np.hypot(dx, dy), _AMPLITUDE_BINS)
        if heading is None:
            any_turn = self._density.sum(axis=1)
            return any_turn[amplitudes] / any_turn.max()

        angles = np.arctan2(dy, dx) - heading
        signed = (angles + np.pi) % (2 * np.pi) - np.pi
        turns = _bin(abs(signed) / np.pi, _TURN_BINS)
        return self._density[amplitudes, turns]


@cache
def human_bias() -> SaccadeBias:
    """Load the shipped bias."""
    arrays = load_arrays(Path(__file__).with_name("saccade_bias.npz"), BIAS_KIND)
    return SaccadeBias(arrays["counts"])


def _bin(shares: Array, bins: int) -> Array:
    return np.minimum(shares * bins, bins - 1).astype(int)

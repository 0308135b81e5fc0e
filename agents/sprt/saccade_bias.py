"""People's distribution of saccade amplitude and turn angle.

`python -m cbenv_agents.sprt.fit bias --data FOLDER --out FILE` makes the shipped table.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from cbenv import Scanpath
from cbenv.core.arguments import Size
from cbenv.core.display import Display, Point
from cbenv.files.stored_arrays import load_arrays, save_arrays

AMPLITUDE_BINS = 48
TURN_BINS = 18

_KIND = "a saccade bias"
_SMOOTHING_BINS = 1.0


@dataclass(frozen=True, eq=False)
class SaccadeBias:
    counts: np.ndarray
    """Saccades by amplitude (rows, from 0 to the display's longer side) and by turn (columns, from 0 to 180°)."""

    @classmethod
    def fit(cls, scanpaths: Iterable[Scanpath], longer_side_px: int) -> "SaccadeBias":
        """Left and right turns are pooled."""
        saccades = np.concatenate(
            [np.column_stack([path.amplitudes_px()[1:], np.abs(path.turns_deg())]) for path in scanpaths]
        )
        return cls(np.histogramdd(saccades, (AMPLITUDE_BINS, TURN_BINS), [(0, longer_side_px), (0, 180)])[0])

    def save(self, path: Path) -> None:
        save_arrays(path, _KIND, {"counts": self.counts.astype(np.int32)})

    def from_gaze(self, display: Display, grid: Size, gaze: Point, heading: float | None) -> np.ndarray:
        """The bias for a saccade to each cell of a grid over the display."""
        (xs, ys), side = display.cell_centers(grid), max(display.size)
        return self.weights((xs - gaze[0]) / side, (ys - gaze[1]) / side, heading)

    def weights(self, dx: np.ndarray, dy: np.ndarray, heading: float | None) -> np.ndarray:
        """The bias, at most 1, for saccades given as shares of the longer side. `heading` is the last one's angle."""
        table = _landing_density(self)
        amplitudes = np.minimum(np.hypot(dx, dy) * AMPLITUDE_BINS, AMPLITUDE_BINS - 1).astype(int)
        if heading is None:
            return table.sum(axis=1)[amplitudes] / table.sum(axis=1).max()
        turns = np.abs((np.arctan2(dy, dx) - heading + np.pi) % (2 * np.pi) - np.pi)
        return table[amplitudes, np.minimum(turns / np.pi * TURN_BINS, TURN_BINS - 1).astype(int)]


@cache
def human_bias() -> SaccadeBias:
    return SaccadeBias(load_arrays(Path(__file__).with_name("saccade_bias.npz"), _KIND)["counts"])


@cache
def _landing_density(bias: SaccadeBias) -> np.ndarray:
    """The chance of landing on one spot. A bin of longer saccades spreads its share over a longer arc."""
    from scipy.ndimage import gaussian_filter

    arcs = np.arange(AMPLITUDE_BINS)[:, None] + 0.5
    table = gaussian_filter(bias.counts.astype(float), _SMOOTHING_BINS) / arcs
    return table / table.max()

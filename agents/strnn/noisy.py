"""The st-RNN searcher through a noisy eye. Its modules are the paper's, and read many binary images at once."""

import numpy as np

from cbenv.core import Array, Instructions
from cbenv.vision.competition import sparsened
from cbenv.vision.saliency import CheckedModel

from ..flicker_sight import Comparison, NoisySearch
from ..grid import Grid
from ..inhibition_of_return import InhibitionOfReturn
from .tiles import TiledDetector
from .weights import PATCH

TITLES = ("Saliency", "Change", "Inhibition of return", "Priority")

# These were chosen on generated training scenes.
_CELL_DEG = 0.5
_LEVELS = 16
"""The grey levels between one threshold and the next."""
_SURE = 5.0
"""The change map is 1 where a difference is this many times the noise."""
_STEEPNESS = 16
_SALIENCY_WEIGHT = 1e-6
INHIBITION_DEG = 3.5
_USUAL_CONTRAST = 20


class NoisyStRNN(NoisySearch):
    """Makes a saccade after each comparison, unless it has found the change and must stay to report it.

    With no `detector`, it is the paper's control.
    """

    def __init__(
        self,
        task: Instructions,
        detector: TiledDetector | None,
        saliency: CheckedModel,
        competition: int,
        visited: InhibitionOfReturn,
        rng: np.random.Generator,
    ):
        patch_px = PATCH * _CELL_DEG * task.display.pixels_per_degree
        columns, rows = (PATCH * max(round(side / patch_px), 1) for side in task.display.size)
        super().__init__(task, Grid(task.display, (columns, rows)), rng)
        self._detector = detector
        self._saliency = saliency
        self._competition = competition
        self._visited = visited
        self.maps: dict[str, Array | None] = dict.fromkeys(TITLES)

    def decide(self, comparison: Comparison) -> Array | None:
        gaze = self.sight.gaze
        saliency = self._saliency(_denoised(comparison))
        if self._competition:
            saliency = sparsened(saliency, self._competition)
        change = self._change_map(comparison)
        self._visited.fixations.append(gaze)
        inhibition = self._visited.map(self.grid.xs, self.grid.ys)
        priority = np.minimum(1, _SALIENCY_WEIGHT * saliency + change) * (1 - inhibition)
        self.maps = dict(zip(TITLES, (saliency, change, inhibition, priority), strict=True))

        at_gaze = np.hypot(*self.grid.offsets(gaze)).argmin()
        self.has_found = change.flat[at_gaze] == 1
        if self.has_found and self.dwell_left_ms() > 0:
            return None
        return self.grid.draw(priority + np.finfo(float).tiny, self.rng)

    def _change_map(self, comparison: Comparison) -> Array:
        """Count the binary images in which the modules mark a change, and weigh that count against the noise."""
        if self._detector is None:
            return np.zeros(self.grid.shape)
        earlier, later, variance = comparison
        both = np.stack([earlier, later])
        thresholds = np.arange(both.min() - _LEVELS / 2, both.max(), _LEVELS)

        # All the binary images lie one below another, so that the modules run only once.
        binary = both.transpose(0, 3, 1, 2)[:, :, None] > thresholds[:, None, None]
        before, after = binary.reshape(2, -1, self.grid.size[0])
        marked = self._detector([before, None, None, after]) > 0.5
        counts = marked.reshape(binary.shape[1:]).sum(axis=1).transpose(1, 2, 0)

        rounding = _LEVELS**2 / 6
        squares = (_LEVELS * counts) ** 2 / (variance + rounding)
        sizes = np.sqrt(self.spread(squares.sum(axis=2)))
        return np.minimum(sizes / _SURE, 1) ** _STEEPNESS


def _denoised(comparison: Comparison) -> Array:
    """Fade the later image toward its mean color as far as it is noise. Or the display's corners would be salient."""
    trust = _USUAL_CONTRAST**2 / (_USUAL_CONTRAST**2 + comparison.variance)
    mean = np.average(comparison.later, axis=(0, 1), weights=trust)
    return (mean + trust * (comparison.later - mean)).astype(np.uint8)

"""The paper's comparison searcher, which has saliency and no evidence."""

import math
from types import MappingProxyType
from typing import Any

import numpy as np

from cbenv.core.display import Point
from cbenv.core.errors import InputError
from cbenv.vision.saliency import SaliencyModel

from .controls import shipped_pilot
from .parameters import PAPER_WIDTH
from .searcher import SPRTSearcher, soft_weights

_INHIBITION_PX, _DISCOUNT, _GROWTH_A_BIN = 20, 0.25, 0.05
_SETTINGS = {
    "bin_ms",
    "grid",
    "magnification",
    "temperature",
    "display_size",
    "pixels_per_degree",
    "report",
    "dwell_ms",
}
"""The SPRT's others are those of its evidence."""


class SaliencyOnlySearcher(SPRTSearcher):
    """The SPRT paper's stand-in for DeepGaze II: its timing and its softmax, on saliency less inhibition of return.

    It never compares the two images, so it finds a change only by lingering on it.
    """

    _misled_by = MappingProxyType[str, str]({})

    def __init__(self, saliency: str | SaliencyModel = "semantic", **settings: Any):
        unused = sorted(settings.keys() - _SETTINGS)
        if unused:
            raise InputError(f"saliency_only has no use for {unused[0]}; choose from {', '.join(sorted(_SETTINGS))}")
        super().__init__(saliency=saliency, saccade_bias=False, **settings)
        self._pilot = shipped_pilot()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._inhibition, self._salience = np.zeros(self._grid[::-1]), np.ones(self._grid[::-1])

    def maps(self) -> dict[str, np.ndarray | None]:
        return {"Saliency": self._salience, "Saccade priority": self.priority_map()}

    def _see(self, view: np.ndarray, gaze: Point) -> None:
        if self._glances.see(view, gaze) and not np.array_equal(view, self._view):  # type: ignore[arg-type]
            self._view, self._salience = (
                view,
                self._retina.unwarp(self._glances.on_retina(view, gaze), gaze, self._grid),
            )
        xs, ys = self._display.cell_centers(self._grid)
        sigma = _INHIBITION_PX * max(self._display.size) / PAPER_WIDTH
        patch = np.exp(-((xs - gaze[0]) ** 2) / (2 * sigma**2)) * np.exp(-((ys - gaze[1]) ** 2) / (2 * sigma**2))
        strength = math.tanh(_GROWTH_A_BIN * self._time_ms / self.parameters.bin_ms)
        self._inhibition = np.minimum(_DISCOUNT * self._inhibition + strength * patch, 1)

    def _weights(self, gaze: Point) -> np.ndarray:
        """The paper draws from the magnified map, so a cell counts by the area that it has on the retina."""
        us, vs = self._retina.retinal_edges(gaze, self._grid)
        drive = self._salience * (1 - self._inhibition) / self.parameters.temperature
        return soft_weights(drive) * np.outer(np.diff(vs), np.diff(us))

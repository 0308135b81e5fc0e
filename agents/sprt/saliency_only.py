"""The paper's comparison searcher, which has saliency and no evidence."""

import math
from types import MappingProxyType
from typing import Any

import numpy as np

from cbenv.core import Array, InputError, Point
from cbenv.vision.saliency import SaliencyModel

from .controls import shipped_pilot
from .parameters import PAPER_WIDTH
from .searcher import SPRTSearcher, soft_weights

# The paper's inhibition of return.
_INHIBITION_PX = 20
_DISCOUNT = 0.25
_GROWTH_A_BIN = 0.05

_SETTINGS = (
    "bin_ms",
    "display_size",
    "dwell_ms",
    "grid",
    "magnification",
    "pixels_per_degree",
    "report",
    "temperature",
)
"""The SPRT's other settings are those of its evidence."""


class SaliencyOnlySearcher(SPRTSearcher):
    """The searcher that the SPRT paper builds from DeepGaze II: its softmax, on saliency less inhibition of return.

    It never compares the two images, so it finds a change only by lingering on it. Like the paper's, it has no saccade
    bias. Its fixation durations come from pilot runs, where the paper copies those of a paired SPRT run.
    """

    _misled_by = MappingProxyType({})

    def __init__(self, saliency: str | SaliencyModel = "semantic", **settings: Any):
        for name in settings:
            if name not in _SETTINGS:
                raise InputError(f"saliency_only has no use for {name}; choose from {', '.join(_SETTINGS)}")
        super().__init__(saliency=saliency, saccade_bias=False, **settings)
        self.pilot = shipped_pilot()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._inhibition = np.zeros(self._grid.shape)
        self._saliency_map = np.ones(self._grid.shape)

    def maps(self) -> dict[str, Array | None]:
        return {"Saliency": self._saliency_map, "Saccade priority": self.priority_map()}

    def _see(self, view: Array, gaze: Point) -> None:
        shows_image = self._glances.see(view, gaze)
        if shows_image and not np.array_equal(view, self._view):  # type: ignore[arg-type]
            self._view = view
            on_retina = self._glances.on_retina(view, gaze)
            self._saliency_map = self._retina.unwarp(on_retina, gaze, self._grid.size)

        dx, dy = self._grid.offsets(gaze)
        sigma = _INHIBITION_PX * max(self._display.size) / PAPER_WIDTH
        spread = -2 * sigma**2
        patch = np.exp(dx**2 / spread) * np.exp(dy**2 / spread)
        strength = math.tanh(_GROWTH_A_BIN * self._time_ms / self.parameters.bin_ms)
        self._inhibition = np.minimum(_DISCOUNT * self._inhibition + strength * patch, 1)

    def _weights(self, gaze: Point) -> Array:
        drive = self._saliency_map * (1 - self._inhibition) / self.parameters.temperature
        # The paper draws from the magnified map, so a cell counts by its area on the retina.
        widths, heights = map(np.diff, self._retina.retinal_edges(gaze, self._grid.size))
        return soft_weights(drive) * np.outer(heights, widths)

"""The searcher: saliency plus change, less inhibition of return (eqs. 13-14)."""

import os
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from cbenv.core import arguments
from cbenv.core.agent import Agent, Observation
from cbenv.core.arguments import Size
from cbenv.core.display import Display, Point
from cbenv.core.errors import InputError
from cbenv.core.kernels import kernel
from cbenv.flicker.stimulus import is_blank
from cbenv.task.registry import FLICKER
from cbenv.vision import Retina
from cbenv.vision.competition import sparsened
from cbenv.vision.saliency import SaliencyModel, saliency_model

from ..glances import Glances
from ..inhibition_of_return import InhibitionOfReturn
from .tiled import TiledDetector
from .weights import SHIPPED, Weights

_FRAME_MS = 125
_LONGEST_WAIT_FRAMES = 5
_SHOWN_WIDTH = 256
_TITLES = ("Saliency", "Change", "Inhibition of return", "Priority")


class STRNNSearcher(Agent):
    """Samples fixations from saliency, an RNN's change map and inhibition of return (Sawant et al. 2022).

    `change_map=False` is the paper's control. `inhibition_px` is the sigma of the Gaussian on each of the last `memory`
    fixations. `weights` is a file that the training command wrote. `display_size` is the retina's size too.
    `competition` is how many rounds of iterative normalisation thin out the saliency in the priority map.
    """

    env_id = FLICKER

    def __init__(
        self,
        change_map: bool = True,
        saliency: str | SaliencyModel = "itti_koch",
        inhibition_px: float = 40.0,
        memory: int = 50,
        beta: float = 0.02,
        display_size: Size = Display.size,
        weights: str | os.PathLike[str] | None = None,
        competition: int = 2,
    ):
        self.change_map = arguments.choice("change_map", change_map, [True, False])
        self._saliency = saliency_model(saliency)
        self.saliency = self._saliency.name
        self.inhibition_px = arguments.positive("inhibition_px", inhibition_px)
        self.competition = arguments.whole("competition", competition, 0, 100)
        self.memory = arguments.whole("memory", memory)
        self.weights = "shipped" if weights is None else str(weights)
        self._detector = _shipped_detector() if weights is None else TiledDetector(Weights.load(Path(weights)))
        self._display = Display(arguments.size("display_size", display_size, low=32))
        width, height = self._display.size
        self._retina = Retina((width - width % 4, height - height % 4), beta, (0, 0), self._display.size)
        self.env_kwargs = {
            "step_ms": _FRAME_MS,
            "dwell_ms": 0,
            "retina_size": self._retina.size,
            "beta": beta,
            "retina_noise": 0,
            **({} if self._display == Display() else {"display_size": self._display.size}),
        }
        self.reset()

    def assumptions(self, env_id: str) -> Mapping[str, Any]:
        return {"display_size": self._display.size}

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._visited = InhibitionOfReturn(self.inhibition_px, self.memory)
        self._glances = Glances(self._saliency, self._retina)
        self._retinal_maps: dict[str, np.ndarray] = {}
        self._display_maps: dict[str, np.ndarray] = {}
        self._held_at: Point | None = None
        self._begin_fixation()

    def _begin_fixation(self) -> None:
        self._first_view: np.ndarray | None = None
        self._frames = self._blanks = 0

    def act(self, observation: Observation) -> np.ndarray:
        view = observation["retina"]
        if view.shape != (*self._retina.size[::-1], 3):
            raise InputError(f"STRNNSearcher needs gym.make({FLICKER!r}, **agent.env_kwargs)")
        gaze = self._display.to_pixels(observation["gaze"])
        self._glances.keep_up(view, gaze)
        if gaze != self._held_at:  # It may be led elsewhere in mid-fixation.
            self._begin_fixation()
        self._frames, self._held_at = self._frames + 1, gaze
        if is_blank(view):
            self._blanks += self._first_view is not None
        elif self._first_view is None:
            self._first_view = view
        elif self._blanks or self._frames >= _LONGEST_WAIT_FRAMES or not np.array_equal(view, self._first_view):
            target = self._choose_target(self._first_view, view, gaze)
            self._begin_fixation()
            return self._display.to_action(target)
        return observation["gaze"].copy()

    def priority_map(self) -> np.ndarray | None:
        return self._on_display("Priority")

    def maps(self) -> dict[str, np.ndarray | None]:
        """The maps behind the last saccade, laid back over the display."""
        return {title: self._on_display(title) for title in _TITLES}

    def _choose_target(self, first_view: np.ndarray, second_view: np.ndarray, gaze: Point) -> np.ndarray:
        saliency = self._glances.on_retina(second_view, gaze)
        change = np.zeros(saliency.shape, bool)
        if self.change_map:
            earlier = self._glances.on_retina(first_view, gaze, is_earlier=True)
            frames = [binarise(earlier), *[None] * self._blanks, binarise(saliency)]
            change = self._detector(frames) > 0.5
        # The modules read the map before competition, which would leave them only its few peaks to compare.
        saliency = sparsened(saliency, self.competition) if self.competition else saliency
        self._visited.add(gaze)
        edges = self._retina.display_edges(gaze, self._retina.size)
        inhibition = self._visited.map(*((side[:-1] + side[1:]) / 2 for side in edges))
        priority, row_totals = priority_map(saliency, change, inhibition)
        self._gaze, self._display_maps = gaze, {}
        self._retinal_maps = dict(zip(_TITLES, (saliency, change, inhibition, priority), strict=True))
        row = self._draw(row_totals)
        return self._retina.to_display((self._draw(priority[row]) + 0.5, row + 0.5), gaze)

    def _draw(self, weights: np.ndarray) -> int:
        """An index in proportion to its weight, or any index if there is no weight."""
        totals = np.cumsum(weights if weights.any() else np.ones(len(weights)), dtype=float)
        return int(np.searchsorted(totals, self.rng.random() * totals[-1], side="right"))

    def _on_display(self, title: str) -> np.ndarray | None:
        if title in self._retinal_maps and title not in self._display_maps:
            width, height = self._display.size
            size = _SHOWN_WIDTH, max(1, _SHOWN_WIDTH * height // width)
            self._display_maps[title] = self._retina.unwarp(self._retinal_maps[title], self._gaze, size)
        return self._display_maps.get(title)


def binarise(saliency: np.ndarray) -> np.ndarray:
    """Otsu's threshold, on 256 levels."""
    return cv2.threshold(cv2.convertScaleAbs(saliency, alpha=255), 0, 1, cv2.THRESH_OTSU)[1].view(bool)


@kernel(fastmath=True)
def priority_map(saliency: np.ndarray, change: np.ndarray, inhibition: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """P = max(0, min(1, B + T) * (1 - I)), and the sum of each of its rows."""
    priority, row_totals, one = np.empty_like(saliency), np.empty(len(saliency), np.float32), np.float32(1)
    for y in range(saliency.shape[0]):
        total = np.float32(0)
        for x in range(saliency.shape[1]):
            value = max(np.float32(0), min(one, saliency[y, x] + np.float32(change[y, x])) * (one - inhibition[y, x]))
            priority[y, x] = value
            total += value
        row_totals[y] = total
    return priority, row_totals


@lru_cache(maxsize=1)
def _shipped_detector() -> TiledDetector:
    return TiledDetector(Weights.load(SHIPPED))

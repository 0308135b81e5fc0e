"""The st-RNN searcher: saliency plus change, less inhibition of return (eqs. 13-14)."""

from functools import cache
from typing import Any

import cv2
import numpy as np

from cbenv.core import Array, Display, InputError, Observation, PathLike, Point, Size, arguments
from cbenv.core.kernels import kernel
from cbenv.flicker.stimulus import is_blank
from cbenv.task.registry import FLICKER
from cbenv.vision import Retina
from cbenv.vision.competition import sparsened
from cbenv.vision.saliency import SaliencyModel, saliency_model

from ..flicker_sight import PublishedSearcher
from ..glances import Glances
from ..inhibition_of_return import InhibitionOfReturn
from ..sight import middles
from .noisy import INHIBITION_DEG, TITLES, NoisyStRNN
from .tiles import TiledDetector
from .weights import Weights

_FRAME_MS = 125
_LONGEST_WAIT_FRAMES = 5
_SHOWN_WIDTH = 256
_INHIBITION_PX = 40.0

_shipped_detector = cache(TiledDetector)


class STRNNSearcher(PublishedSearcher):
    """Samples fixations from saliency, an RNN's change map and inhibition of return (Sawant et al. 2022).

    `change_map=False` is the paper's control. `inhibition_px` is the sigma of the Gaussian on each of the last `memory`
    fixations: 40 by default, or 3.5° through a noisy eye.
    `weights` is a file that the training command wrote. `display_size` is the size of its clean retina
    too. Its maps lie on the retina, where inhibition is scaled to a peak of 1.

    `competition` is how many rounds of iterative normalisation thin out the saliency in the priority map, and 0 is the
    paper's model. We chose 2 on generated training scenes: more rounds are quicker still, but leave the control with
    almost nowhere to look.
    """

    env_id = FLICKER
    _track = "designed"

    def __init__(
        self,
        change_map: bool = True,
        saliency: str | SaliencyModel = "itti_koch",
        inhibition_px: float | None = None,
        memory: int = 50,
        beta: float = 0.02,
        display_size: Size = Display.size,
        weights: PathLike | None = None,
        competition: int = 2,
    ):
        self.change_map = arguments.choice("change_map", change_map, [True, False])
        self._chooses_inhibition = inhibition_px is None
        self.inhibition_px = _INHIBITION_PX
        if inhibition_px is not None:
            self.inhibition_px = arguments.positive("inhibition_px", inhibition_px)
        self.competition = arguments.whole("competition", competition, 0, 100)
        self.memory = arguments.whole("memory", memory)
        self._model = saliency_model(saliency)
        self.saliency = self._model.name
        if weights is None:
            self.weights = "shipped"
            self._detector = _shipped_detector()
        else:
            self.weights = str(weights)
            self._detector = TiledDetector(Weights.load(weights))

        self._display = Display(arguments.size("display_size", display_size, low=32))
        width, height = self._display.size
        retina_size = width - width % 4, height - height % 4
        self._retina = Retina(retina_size, beta, (0, 0), display_size)
        self.env_kwargs: dict[str, Any] = {
            "step_ms": _FRAME_MS,
            "dwell_ms": 0,
            "retina_size": retina_size,
            "beta": beta,
            "retina_noise": 0,
        }
        if self._display != Display():
            self.env_kwargs |= self.assumptions(FLICKER)
        self.reset()

    def assumptions(self, env_id: str) -> dict[str, Any]:
        return {"display_size": self._display.size}

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        task = self._noisy_task
        sigma_px = self.inhibition_px
        if task and self._chooses_inhibition:
            sigma_px = INHIBITION_DEG * task.display.pixels_per_degree
        self._visited = InhibitionOfReturn(sigma_px, self.memory)
        self._glances = Glances(self._model, self._retina)
        self._retinal_maps: dict[str, Array] = {}
        self._gaze: Point | None = None
        self._noisy = None
        if task:
            detector = self._detector if self.change_map else None
            self._noisy = NoisyStRNN(task, detector, self._model, self.competition, self._visited, self.rng)

    def act(self, observation: Observation) -> Array:
        if self._noisy:
            return self._noisy.act(observation)
        view = observation["retina"]
        if view.shape != (*self._retina.size[::-1], 3):
            raise InputError(f"STRNNSearcher needs gym.make({FLICKER!r}, **agent.env_kwargs), or take_instructions")
        gaze = self._display.to_pixels(observation["gaze"])
        self._glances.keep_up(view, gaze)

        if gaze != self._gaze:  # A fixation begins, after its saccade or because it was led elsewhere.
            self._gaze = gaze
            self._first_view: Array | None = None
            self._frames = self._blanks = 0
        self._frames += 1

        first_view = self._first_view
        if first_view is None:
            self._first_view = None if is_blank(view) else view
        elif is_blank(view):
            self._blanks += 1
        elif self._blanks or self._frames >= _LONGEST_WAIT_FRAMES or not np.array_equal(view, first_view):
            self._gaze = None
            return self._display.to_action(self._choose_target(first_view, view, gaze))
        return observation["gaze"].copy()

    def priority_map(self) -> Array | None:
        return self._on_display("Priority")

    def maps(self) -> dict[str, Array | None]:
        """Return the maps behind the last saccade, laid back over the display."""
        return {title: self._on_display(title) for title in TITLES}

    def _choose_target(self, first_view: Array, second_view: Array, gaze: Point) -> Array:
        saliency = self._glances.on_retina(second_view, gaze)
        change = np.zeros(saliency.shape, bool)
        if self.change_map:
            earlier = self._glances.on_retina(first_view, gaze, is_earlier=True)
            blanks = [None] * self._blanks
            change = self._detector([binarise(earlier), *blanks, binarise(saliency)]) > 0.5
        # The modules read the map before competition, which would leave them only its few peaks to compare.
        if self.competition:
            saliency = sparsened(saliency, self.competition)

        self._visited.fixations.append(gaze)
        xs, ys = map(middles, self._retina.display_edges(gaze, self._retina.size))
        inhibition = self._visited.map(xs, ys)
        priority, row_totals = _priority(saliency, change, inhibition)

        maps = saliency, change, inhibition, priority
        self._retinal_maps = dict(zip(TITLES, maps, strict=True))
        self._maps_gaze = gaze
        self._display_maps: dict[str, Array] = {}

        row = self._draw(row_totals)
        column = self._draw(priority[row])
        return self._retina.to_display((column + 0.5, row + 0.5), gaze)

    def _draw(self, weights: Array) -> int:
        """Draw an index in proportion to its weight, or any index if there is no weight."""
        if not weights.any():
            weights = np.ones_like(weights)
        totals = weights.cumsum(dtype=float)
        draw = self.rng.random() * totals[-1]
        return int(totals.searchsorted(draw, side="right"))

    def _on_display(self, title: str) -> Array | None:
        if self._noisy:
            return self._noisy.maps[title]
        if not self._retinal_maps:
            return None
        if title not in self._display_maps:
            width, height = self._display.size
            size = _SHOWN_WIDTH, max(1, _SHOWN_WIDTH * height // width)
            self._display_maps[title] = self._retina.unwarp(self._retinal_maps[title], self._maps_gaze, size)
        return self._display_maps[title]


def binarise(saliency: Array) -> Array:
    """Split a map at Otsu's threshold, on 256 levels."""
    levels = cv2.convertScaleAbs(saliency, alpha=255)
    _, binary = cv2.threshold(levels, 0, 1, cv2.THRESH_OTSU)
    return binary.view(bool)


@kernel(fastmath=True)
def _priority(saliency: Array, change: Array, inhibition: Array) -> tuple[Array, Array]:
    """Return `P = max(0, min(1, B + T) * (1 - I))`, and the sum of each of its rows."""
    zero = np.float32(0)
    one = np.float32(1)
    height, width = saliency.shape
    priority = np.empty_like(saliency)
    row_totals = np.empty(height, np.float32)
    for y in range(height):
        total = zero
        for x in range(width):
            drive = min(one, saliency[y, x] + np.float32(change[y, x]))
            value = max(zero, drive * (one - inhibition[y, x]))
            priority[y, x] = value
            total += value
        row_totals[y] = total
    return priority, row_totals

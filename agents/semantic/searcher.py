"""A model of a person in the flicker task: attend to what matters, remember only that, and check before reporting.

1. Importance is the mean of the two images' saliency, without the center bias. Their difference is never used.
2. Fixations go to importance, times people's saccade bias, times what is not yet ruled out. Their durations are
   people's.
3. Attention draws a few spots near gaze at each new view, and remembers only their mean colors.
4. Comparison follows when the other image appears. A spot that differs draws gaze, and the others are partly ruled
   out.
5. The check looks there across both images. If the place does change, gaze holds for 3 s.
"""

from dataclasses import asdict, dataclass
from typing import Any

import cv2
import numpy as np

from cbenv.core import Array, Display, InputError, Point, Size, arguments
from cbenv.vision import Retina
from cbenv.vision.images import resized
from cbenv.vision.saliency import SaliencyModel, saliency_model

from ..flicker_searcher import FlickerSearcher
from ..sprt.saccade_bias import human_bias
from .saliency import SemanticSaliency

_STEP_MS = 50
_BETA = 0.005
_CELL_PX = 8
_LONGEST_STAY_MS = 2000
"""Any longer in one place, and a look could be taken for a report."""
_CHECK_BLUR_PX = 2.0
_SPOT_SAMPLES = np.mgrid[-7:8:2, -7:8:2].T.reshape(-1, 2)
"""Offsets that cover a spot: a square of 16 display pixels, about half a degree."""


@dataclass(frozen=True)
class SemanticParameters:
    """The semantic searcher's parameters. `span_deg`, `inhibition` and `visible_levels` were guessed before any run."""

    spots: int = 6
    """How many places are attended, and so remembered, at a time. Set for people's median time on development pairs."""
    span_deg: float = 3.0
    """The sigma of the region around gaze from which they are drawn."""
    inhibition: float = 0.5
    """The share of its priority that a place loses when it is compared and has not changed."""
    visible_levels: float = 12.0
    """The smallest difference that is noticed, in grey levels of one channel."""
    fixation_ms: float = 191.0
    """The median of a log-normal distribution, fitted to the training split of the published searches."""
    fixation_spread: float = 0.61
    """That distribution's sigma."""
    saccade_bias: bool = True
    """Whether saccades follow people's amplitudes and turns."""
    center_bias: bool = False
    """Whether importance keeps the pull toward the middle that three seconds of free viewing show."""
    checks: bool = True
    """Whether a noticed change is looked at across both images before it is reported."""

    def __post_init__(self) -> None:
        vars(self)["spots"] = arguments.whole("spots", self.spots, 1, 10_000)
        for name in ("span_deg", "visible_levels", "fixation_ms"):
            arguments.positive(name, getattr(self, name))
        arguments.number("inhibition", self.inhibition, 0, 0.999)
        arguments.number("fixation_spread", self.fixation_spread, 0)
        for name in ("saccade_bias", "center_bias", "checks"):
            arguments.choice(name, getattr(self, name), [True, False])


@dataclass
class SpotMemory:
    """The places and mean colors of a few attended spots. It outlasts saccades and blanks, until the next `hold`."""

    retina: Retina
    image: int | None = None
    """The image, 0 or 1, that the spots were seen in. None while it holds nothing."""

    def hold(
        self,
        spots: Array,
        view: Array,
        image: int,
        gaze: Point,
    ) -> None:
        self.spots = spots
        self.image = image
        self._colors = self._read(view, gaze)

    def differences(self, view: Array, gaze: Point) -> Array:
        """Return each spot's largest difference in a channel, between its held color and this view."""
        return abs(self._read(view, gaze) - self._colors).max(axis=1)

    def _read(self, view: Array, gaze: Point) -> Array:
        places = self.retina.to_retina(self.spots[:, None] + _SPOT_SAMPLES, gaze) - 0.5
        samples = cv2.remap(
            view,
            places.astype(np.float32),
            None,
            cv2.INTER_LINEAR,
            borderMode=cv2.BORDER_REPLICATE,
        )
        return samples.mean(axis=1)


class SemanticSearcher(FlickerSearcher):
    """Searches the places that matter to people first, and remembers only what it attended.

    Any field of `SemanticParameters` may be given by name. `display_size` and `pixels_per_degree` tell it the task.
    It plays in steps of 50 ms, with a clean retina of half the display's size and a mild `beta` of 0.005. A spot is 16
    pixels wide, and a fixation's duration does not depend on what the display is doing.

    It detects a change by color, because the change in DINOv2 features adds nothing as a predictor of people's times.
    It leaves out the center bias, and its first fixation waits to see both images before it attends. Without either,
    its times would grow with the change's distance from the center, and people's do not.
    """

    _track = "fitted"

    def __init__(
        self,
        parameters: SemanticParameters | None = None,
        *,
        saliency: str | SaliencyModel = "semantic",
        display_size: Size = Display.size,
        pixels_per_degree: float = Display.pixels_per_degree,
        **changes: Any,
    ):
        self.parameters: SemanticParameters = arguments.with_changes(parameters or SemanticParameters(), changes)
        if saliency == "semantic":
            saliency = SemanticSaliency(center_bias=self.parameters.center_bias)
        elif self.parameters.center_bias:
            raise InputError("center_bias belongs to the semantic saliency model; leave out center_bias or saliency")

        width, height = arguments.size("display_size", display_size, low=32)
        retina = Retina((width // 2, height // 2), _BETA, (0, 0), display_size)
        grid = width // _CELL_PX, height // _CELL_PX
        super().__init__(saliency_model(saliency), retina, pixels_per_degree, grid, _STEP_MS)

    @property
    def settings(self) -> dict[str, Any]:
        return asdict(self.parameters) | {"saliency": self.saliency.name}

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._memory = SpotMemory(self._retina)
        self._importance = np.ones(self._grid.shape)
        self._unchecked = np.ones(self._grid.shape)
        self._priority: Array | None = None
        self._images_weighed = 0
        self._is_checking = False

    def priority_map(self) -> Array | None:
        """Return the probability that each cell had of being the last saccade's target."""
        return self._priority

    def maps(self) -> dict[str, Array | None]:
        return {
            "Importance": self._importance,
            "Not yet ruled out": self._unchecked,
            "Saccade priority": self._priority,
        }

    def _begin_fixation(self, gaze: Point) -> None:
        self._views: dict[int, Array] = {}
        duration_ms = self.parameters.fixation_ms * self.rng.lognormal(0, self.parameters.fixation_spread)
        self._leave_at_ms = self._time_ms + duration_ms - _STEP_MS / 2

    def _step(self, view: Array, gaze: Point) -> Array | None:
        self._time_ms += _STEP_MS
        shows_image = self._glances.see(view, gaze)
        image = self._glances.image
        self._weigh_images()
        # The search waits for both images. Every run on a scene then gives the slow model the same two views.
        is_searching = self._heading is not None or self._images_weighed == 2

        if shows_image and image not in self._views:
            self._views[image] = view
            if is_searching:
                change = self._check(gaze) if self._is_checking else self._attend(view, image, gaze)
                if change is not None:
                    return change

        held_ms = self._time_ms - (self._steady.since_ms or 0)
        if held_ms >= _LONGEST_STAY_MS:
            self._is_checking = False
            return self._choose_target(gaze, 2 * self._steady.radius_px)
        if is_searching and not self._is_checking and self._time_ms >= self._leave_at_ms:
            return self._choose_target(gaze, _CELL_PX)
        return None

    def _weigh_images(self) -> None:
        """Average the saliency of the images seen so far. The maps' difference would give the change away."""
        seen = self._glances.first_views
        if len(seen) == self._images_weighed:
            return
        densities = []
        for image in seen:
            saliency = self._glances.on_display(image)
            cells = resized(saliency, self._grid.size) + 1e-6
            densities.append(cells / cells.sum())
        self._importance = np.mean(densities, axis=0, dtype=float)
        self._images_weighed = len(seen)

    def _attend(self, view: Array, image: int, gaze: Point) -> Array | None:
        """Compare the spots held from the other image, and attend to new ones. Return where a change is noticed."""
        memory = self._memory
        if memory.image == 1 - image:
            differences = memory.differences(view, gaze)
            if differences.max() >= self.parameters.visible_levels:
                self._is_checking = self.parameters.checks
                self.has_reported = not self._is_checking
                memory.image = None
                return memory.spots[differences.argmax()]
            for spot in memory.spots:
                self._rule_out(spot)

        weights = self._importance * self._unchecked * self._around(gaze, self.parameters.span_deg)
        spots = self._grid.draw(weights, self.rng, self.parameters.spots)
        memory.hold(spots, view, image, gaze)
        return None

    def _check(self, gaze: Point) -> Array | None:
        """Once both images have been seen from here, report the change and return its middle, if there is one."""
        if len(self._views) < 2:
            return None
        self._is_checking = False
        difference = self._views[0].astype(np.float32) - self._views[1]
        smoothed = cv2.GaussianBlur(difference, (0, 0), _CHECK_BLUR_PX)
        channels = cv2.split(abs(smoothed))
        levels = self._retina.unwarp(np.maximum.reduce(channels), gaze, self._grid.size)
        levels *= self._around(gaze, 1.0)

        if levels.max() < self.parameters.visible_levels:
            self._rule_out(gaze)
            return None
        self.has_reported = True
        return self._grid.center(levels.argmax())

    def _rule_out(self, spot: Point) -> None:
        self._unchecked *= 1 - self.parameters.inhibition * self._around(spot, 1.0)
        self._unchecked /= self._unchecked.max()

    def _choose_target(self, gaze: Point, nearest_px: float) -> Array:
        priority = self._importance * self._unchecked
        if self.parameters.saccade_bias:
            priority *= human_bias().from_gaze(self._display, self._grid, gaze, self._heading)
        priority += np.finfo(float).tiny
        dx, dy = self._grid.offsets(gaze)
        priority[dx**2 + dy**2 <= nearest_px**2] = 0
        self._priority = priority / priority.sum()
        return self._grid.draw(self._priority, self.rng)

    def _around(self, point: Point, sigma_deg: float) -> Array:
        """Return a Gaussian around a point. Its floor keeps products clear of denormal numbers, which are slow."""
        sigma = sigma_deg * self._display.pixels_per_degree
        gaussian: Any = 1
        for offsets in self._grid.offsets(point):
            squares = np.minimum((offsets / sigma) ** 2, 200)
            gaussian = gaussian * np.exp(-squares / 2)
        return gaussian

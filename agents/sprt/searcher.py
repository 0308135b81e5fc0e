"""The SPRT searcher, and the one with saliency alone that the paper compares it with.

In each time bin it encodes, compares, accumulates, decides, and may choose a saccade.
"""

import math
from dataclasses import asdict, replace
from types import MappingProxyType
from typing import Any

import numpy as np

from cbenv.core import Array, Display, InputError, Observation, Point, Size, arguments
from cbenv.flicker.stimulus import is_blank
from cbenv.vision import Retina
from cbenv.vision.images import resized
from cbenv.vision.saliency import SaliencyModel, saliency_model

from ..flicker_searcher import FlickerSearcher
from ..flicker_sight import PublishedSearcher
from .evidence import Evidence, Population
from .noisy import NoisySPRT
from .parameters import CONTROLS, PAPER_WIDTH, THROUGH_A_NOISY_EYE, SPRTParameters, shipped_pilot
from .saccade_bias import human_bias

_RETINAL_PIXELS_A_CELL = 4
_NO_VIEW = np.empty(0)

# The saliency-only searcher's inhibition of return, as in the paper.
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
"""What the saliency-only searcher takes. The SPRT's other settings are those of its evidence."""


class SPRTSearcher(FlickerSearcher, PublishedSearcher):
    """Weighs spike counts across the blank, and chooses where to look and for how long (Jagatap et al. 2021).

    Any field of `SPRTParameters` may be given by name. `saliency` takes any saliency model, and `saccade_bias=False`
    leaves out the human saccade statistics. `control` is one of the paper's control models: `no_memory`, `derivative`
    or `random_search`.

    With `report="button"` the trial ends at the threshold, as in the paper. Otherwise it reports by holding gaze for
    `dwell_ms`. It then leaves an undecided place one bin before that would count, though two such fixations on the
    change still do. If you change the task's `report`, `dwell_ms`, `display_size` or `pixels_per_degree`, give them
    here, and the agent passes them on in `env_kwargs`.

    Through any other eye than its own, it is a `NoisySPRT`, with the defaults in `THROUGH_A_NOISY_EYE`.

    Where the paper leaves a choice:

    - The retina is 288 x 216 at any gaze, since four pixels a cell are enough for a cell's mean. Its `beta` is scaled
      from the paper's width of 864 pixels.
    - The paper gives no form for the threshold's decay. Ours is `Fn exp(-zeta n)`, in bin `n` of a fixation.
    - The mean rate is at least `mu + 0.01`, since the lower of the two rates must be positive.
    - `log L` goes back to the display by bilinear interpolation. The nearest retinal cell gives over 2% false alarms,
      and a mean over each display cell makes the model quicker than people.
    - The saccade bias pools left and right turns. It is a density over landing points, scaled to a peak of 1. If it is
      not divided by arc length, the model is quicker than people. If it sums to 1, saccades are three times as long as
      theirs.
    - Spike counts are those of each image's last showing, since the paper describes one showing of each. Pooled over a
      long fixation, they would be a second memory, which never decays. A blank gives no spikes, and with nothing to
      compare, evidence only decays.
    """

    def __init__(
        self,
        parameters: SPRTParameters | None = None,
        *,
        saliency: str | SaliencyModel = "frequency_tuned",
        control: str | None = None,
        saccade_bias: bool = True,
        display_size: Size = Display.size,
        pixels_per_degree: float = Display.pixels_per_degree,
        report: str = "gaze",
        dwell_ms: float = 3000,
        **changes: Any,
    ):
        self.control = arguments.choice("control", control, [None, *CONTROLS])
        self.saccade_bias = arguments.choice("saccade_bias", saccade_bias, [True, False])
        self.report = arguments.choice("report", report, ["gaze", "button"])
        self.dwell_ms = arguments.positive("dwell_ms", dwell_ms)
        self.pilot = None
        """If there is one, fixations last as long as in its runs, and not until the evidence falls to Fn."""
        if control:
            self.pilot = shipped_pilot()
            changes = self.pilot.parameters(control) | changes
        self.parameters: SPRTParameters = arguments.with_changes(parameters or SPRTParameters(), changes)

        self._noisy_parameters = _for_a_noisy_eye(self.parameters, changes)
        if saliency != "frequency_tuned" or control == "derivative":  # The noisy search has neither.
            self._own_eye = self._other_env_ids = ()

        width, height = arguments.size("display_size", display_size)
        columns, rows = self.parameters.grid_for((width, height))
        retina = Retina(
            size=(_RETINAL_PIXELS_A_CELL * columns, _RETINAL_PIXELS_A_CELL * rows),
            beta=self.parameters.magnification * PAPER_WIDTH / max(width, height),
            noise=(0, 0),
            display_size=display_size,
        )
        super().__init__(
            saliency_model(saliency),
            retina,
            pixels_per_degree,
            (columns, rows),
            self.parameters.bin_ms,
        )
        if report == "button":
            self.env_kwargs["report"] = report
        elif dwell_ms != 3000:
            self.env_kwargs["dwell_ms"] = self.dwell_ms

    @property
    def settings(self) -> dict[str, Any]:
        return asdict(self.parameters) | {
            "saliency": self.saliency.name,
            "control": self.control,
            "saccade_bias": self.saccade_bias,
            "report": self.report,
        }

    def assumptions(self, env_id: str) -> dict[str, Any]:
        return super().assumptions(env_id) | {"report": self.report}

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.evidence = Evidence(self.parameters, self._retina, self._grid.size)
        self._priority = np.ones(self._grid.shape)
        self._noisy = None
        if self._noisy_task:
            self._noisy = NoisySPRT(self._noisy_task, self._noisy_parameters, self.rng)
            self.evidence = self._noisy.evidence

    def act(self, observation: Observation) -> Array:
        if self._noisy:
            action = self._noisy.act(observation)
            self.has_reported = self._noisy.has_found
            return action
        gaze = super().act(observation)
        if self.report == "button":
            button = 1 if self.has_reported else -1
            return np.append(gaze, np.float32(button))
        return gaze

    def priority_map(self) -> Array:
        """Return the probability that each cell had of being the last saccade's target."""
        priority = self._noisy.priority if self._noisy else self._priority
        return priority / priority.sum()

    def maps(self) -> dict[str, Array | None]:
        return {"Evidence": self.evidence.map, "Saccade priority": self.priority_map()}

    def _begin_fixation(self, gaze: Point) -> None:
        self.evidence.fixate(gaze)
        self._fixation_start_ms = self._time_ms
        if self.pilot:
            self._planned_ms = self.rng.choice(self.pilot.fixation_ms, p=self.pilot.fixation_share)
        self._image = 1
        self._view = _NO_VIEW

    def _step(self, view: Array, gaze: Point) -> Array | None:
        last_log_ratio = self.evidence.log_ratio
        self._see(view, gaze)
        self._time_ms += self.parameters.bin_ms

        statistic = evidence = self.evidence.map[self.evidence.fixated]
        if self.control == "derivative":
            statistic = self.evidence.log_ratio - last_log_ratio
        if self._is_change(statistic):
            self.has_reported = True
            return None

        # It must leave if one more bin here would count as a report.
        held_ms = self._time_ms + self.parameters.bin_ms - (self._steady.since_ms or 0)
        if self.report == "gaze" and held_ms >= self.dwell_ms:
            return self._choose_target(gaze, 2 * self._steady.radius_px)
        if self._fixation_is_over(evidence):
            return self._choose_target(gaze, 0)
        return None

    def _see(self, view: Array, gaze: Point) -> None:
        """Add one bin's spikes to the evidence."""
        self._glances.keep_up(view, gaze)
        if is_blank(view):
            self._view = _NO_VIEW
            self.evidence.see_blank()
            return

        if not np.array_equal(view, self._view):
            # Nothing says which image is which, but each blank or sudden change brings the other one.
            self._image = 1 - self._image
            self._view = view.copy()
            self._population = self._encode(view, gaze)
            self.evidence.begin_showing(self._image)
        self.evidence.see(self._image, self._population, self.rng)

    def _encode(self, view: Array, gaze: Point) -> Population:
        """Set each cell's firing rate by its saliency."""
        saliency = self._glances.on_retina(view, gaze)
        cells = resized(saliency, self._grid.size).astype(float)
        low = self.parameters.min_rate
        high = self.parameters.max_rate
        return Population(low + (high - low) * cells, high)

    def _is_change(self, statistic: float) -> bool:
        return statistic >= self.parameters.change_threshold

    def _fixation_is_over(self, evidence: float) -> bool:
        elapsed_ms = self._time_ms - self._fixation_start_ms
        if self.pilot:
            return elapsed_ms >= self._planned_ms
        shrink = math.exp(-self.parameters.threshold_decay * elapsed_ms / self.parameters.bin_ms)
        return evidence <= self.parameters.no_change_threshold * shrink

    def _weights(self, gaze: Point) -> Array:
        """Return each cell's weight as the next target (eq. 3)."""
        drive = self.evidence.map
        if self.saccade_bias:
            drive = drive * human_bias().from_gaze(self._display, self._grid, gaze, self._heading)
        return soft_weights(drive / self.parameters.temperature)

    def _choose_target(self, gaze: Point, nearest_px: float) -> Array:
        allowed = np.hypot(*self._grid.offsets(gaze)) > nearest_px
        allowed[self.evidence.fixated] = False
        self._priority = self._weights(gaze) * allowed
        if not self._priority.any():
            self._priority = allowed + np.finfo(float).tiny
        return self._grid.draw(self._priority, self.rng)


def _for_a_noisy_eye(parameters: SPRTParameters, changes: dict[str, Any]) -> SPRTParameters:
    """Put that eye's defaults in place of the paper's, but keep what the user chose."""
    defaults: dict[str, Any] = {}
    for name, value in THROUGH_A_NOISY_EYE.items():
        if name not in changes and getattr(parameters, name) == getattr(SPRTParameters, name):
            defaults[name] = value
    return replace(parameters, **defaults)


def soft_weights(x: Array) -> Array:
    """Return the paper's third-order stand-in for the exponential of eq. 3's softmax."""
    return np.maximum(0, 1 + x * (1 + x * (1 / 2 + x / 6)))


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
        self._own_eye = self._other_env_ids = ()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._inhibition = np.zeros(self._grid.shape)
        self._saliency_map = np.ones(self._grid.shape)

    def maps(self) -> dict[str, Array | None]:
        return {"Saliency": self._saliency_map, "Saccade priority": self.priority_map()}

    def _see(self, view: Array, gaze: Point) -> None:
        shows_image = self._glances.see(view, gaze)
        if shows_image and not np.array_equal(view, self._view):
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

"""The SPRT searcher. In each time bin it encodes, compares, accumulates, decides, and may choose a saccade."""

import math
from dataclasses import asdict
from typing import Any

import cv2
import numpy as np

from cbenv.core import Array, Display, Observation, Point, Size, arguments
from cbenv.flicker.stimulus import is_blank
from cbenv.vision import Retina
from cbenv.vision.saliency import SaliencyModel, saliency_model

from ..flicker_searcher import FlickerSearcher
from .controls import CONTROLS, shipped_pilot
from .evidence import Evidence
from .parameters import PAPER_WIDTH, SPRTParameters
from .saccade_bias import human_bias
from .spikes import Population

_RETINAL_PIXELS_A_CELL = 4


class SPRTSearcher(FlickerSearcher):
    """Weighs spike counts across the blank, and chooses where to look and for how long (Jagatap et al. 2021).

    Any field of `SPRTParameters` may be given by name. `saliency` takes any saliency model, and `saccade_bias=False`
    leaves out the human saccade statistics. `control` is one of the paper's control models: `no_memory`, `derivative`
    or `random_search`.

    With `report="button"` the trial ends at the threshold, as in the paper. Otherwise it reports by holding gaze for
    `dwell_ms`. It then leaves an undecided place one bin before that would count, though two such fixations on the
    change still do. If you change the task's `report`, `dwell_ms`, `display_size` or `pixels_per_degree`, give them
    here, and the agent passes them on in `env_kwargs`.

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

        width, height = arguments.size("display_size", display_size)
        columns, rows = self.parameters.grid
        if height > width:
            columns, rows = rows, columns
        retina = Retina(
            size=(_RETINAL_PIXELS_A_CELL * columns, _RETINAL_PIXELS_A_CELL * rows),
            beta=self.parameters.magnification * PAPER_WIDTH / max(width, height),
            noise=(0, 0),
            display_size=display_size,
        )
        super().__init__(saliency_model(saliency), retina, pixels_per_degree, (columns, rows), self.parameters.bin_ms)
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

    def act(self, observation: Observation) -> Array:
        gaze = super().act(observation)
        if self.report == "button":
            return np.append(gaze, np.float32(1 if self.has_reported else -1))
        return gaze

    def priority_map(self) -> Array:
        """Return the probability that each cell had of being the last saccade's target."""
        return self._priority / self._priority.sum()

    def maps(self) -> dict[str, Array | None]:
        return {"Evidence": self.evidence.map, "Saccade priority": self.priority_map()}

    def _begin_fixation(self, gaze: Point) -> None:
        self.evidence.fixate(gaze)
        self._fixation_start_ms = self._time_ms
        if self.pilot:
            self._planned_ms = self.rng.choice(self.pilot.fixation_ms, p=self.pilot.fixation_share)
        self._image = 1
        self._view: Array | None = None

    def _step(self, view: Array, gaze: Point) -> Array | None:
        last_log_ratio = self.evidence.log_ratio
        self._see(view, gaze)
        self._time_ms += self.parameters.bin_ms

        evidence = self.evidence.map[self.evidence.fixated]
        statistic = evidence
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
            self._view = None
            self.evidence.see_blank()
            return

        if self._view is None or not np.array_equal(view, self._view):
            # Nothing says which image is which, but each blank or sudden change brings the other one.
            self._image = 1 - self._image
            self._view = view.copy()
            self._population = self._encode(view, gaze)
            self.evidence.begin_showing(self._image)
        self.evidence.see(self._image, self._population, self.rng)

    def _encode(self, view: Array, gaze: Point) -> Population:
        """Set each cell's firing rate by its saliency."""
        saliency = self._glances.on_retina(view, gaze)
        cells = cv2.resize(saliency, self._grid.size, interpolation=cv2.INTER_AREA).astype(float)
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
        cell = self.rng.choice(allowed.size, p=self.priority_map().ravel())
        return self._grid.center(cell)


def soft_weights(x: Array) -> Array:
    """Return the paper's third-order stand-in for the exponential of eq. 3's softmax."""
    return np.maximum(0, 1 + x * (1 + x * (1 / 2 + x / 6)))

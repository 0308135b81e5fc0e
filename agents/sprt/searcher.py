"""The searcher: encode, compare, accumulate, decide, choose."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from types import MappingProxyType
from typing import Any

import cv2
import numpy as np

from cbenv.core import arguments
from cbenv.core.agent import Agent, Observation
from cbenv.core.arguments import Size
from cbenv.core.display import Display, Point
from cbenv.core.errors import InputError
from cbenv.core.steady_gaze import SteadyGaze
from cbenv.flicker.stimulus import is_blank
from cbenv.task.registry import FLICKER
from cbenv.vision import Retina
from cbenv.vision.saliency import SaliencyModel, saliency_model

from ..glances import Glances
from .controls import CONTROLS, Pilot, shipped_pilot
from .evidence import Evidence
from .parameters import PAPER_WIDTH, SPRTParameters
from .saccade_bias import human_bias
from .spikes import Population

_RETINAL_PIXELS_A_CELL = 4


class SPRTSearcher(Agent):
    """Weighs spike counts across the blank, and chooses where to look and for how long (Jagatap et al. 2021).

    Any field of `SPRTParameters` may be given by name. `control` is one of the paper's control models: `no_memory`,
    `derivative` or `random_search`. `saccade_bias=False` leaves out the human saccade statistics. With
    `report="button"` the trial ends at the threshold, as in the paper; otherwise it holds gaze for `dwell_ms`. Those
    two, `display_size` and `pixels_per_degree` tell it the task, as instructions would tell a person.
    """

    env_id = FLICKER
    _misled_by = MappingProxyType({"disruptor": "mudsplash"})  # The images differ most on a splash.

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
        self._pilot = self._pilot_runs() if control else None
        departures: dict[str, Any] = self._pilot.parameters(self.control) if self._pilot else {}
        self.parameters: SPRTParameters = arguments.with_changes(parameters or SPRTParameters(), departures | changes)
        self.saliency = saliency_model(saliency)
        self.saccade_bias = arguments.choice("saccade_bias", saccade_bias, [True, False])
        self.report = arguments.choice("report", report, ["gaze", "button"])
        self.dwell_ms = arguments.positive("dwell_ms", dwell_ms)
        self._display = Display(
            arguments.size("display_size", display_size), arguments.positive("pixels_per_degree", pixels_per_degree)
        )
        width, height = self._display.size
        columns, rows = self._grid = self.parameters.grid if width >= height else self.parameters.grid[::-1]
        self._retina = Retina(
            size=(_RETINAL_PIXELS_A_CELL * columns, _RETINAL_PIXELS_A_CELL * rows),
            beta=self.parameters.magnification * PAPER_WIDTH / max(width, height),
            noise=(0, 0),
            display_size=self._display.size,
        )
        self.env_kwargs = self._viewing_conditions()
        self.reset()

    @property
    def settings(self) -> dict[str, Any]:
        options = {"saliency": self.saliency.name, "control": self.control, "saccade_bias": self.saccade_bias}
        return asdict(self.parameters) | options | {"report": self.report}

    def assumptions(self, env_id: str) -> Mapping[str, Any]:
        display = {"display_size": self._display.size, "pixels_per_degree": self._display.pixels_per_degree}
        return display | {"report": self.report}

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.evidence = Evidence(self.parameters, self._retina, self._grid)
        self._glances = Glances(self.saliency, self._retina)
        self.has_reported = False
        self._time_ms = 0.0
        self._gaze: Point | None = None
        self._heading: float | None = None
        self._steady = SteadyGaze(self._display.pixels_per_degree)
        self._priority = np.ones(self._grid[::-1])

    def act(self, observation: Observation) -> np.ndarray:
        gaze = self._next_gaze(observation)
        return np.append(gaze, np.float32(1 if self.has_reported else -1)) if self.report == "button" else gaze

    def _next_gaze(self, observation: Observation) -> np.ndarray:
        hold = observation["gaze"].copy()
        if self.has_reported:
            return hold
        gaze = self._display.to_pixels(hold)
        if gaze != self._gaze:
            self._begin_fixation(gaze)
        last_log_ratio = self.evidence.log_ratio
        if observation["retina"].shape != (*self._retina.size[::-1], 3):
            raise InputError(f"{type(self).__name__} needs gym.make({FLICKER!r}, **agent.env_kwargs)")
        self._see(observation["retina"], gaze)
        self._time_ms += self.parameters.bin_ms

        evidence = self.evidence.map[self.evidence.fixated]
        statistic = self.evidence.log_ratio - last_log_ratio if self.control == "derivative" else evidence
        if self._is_change(statistic):
            self.has_reported = True
            return hold
        # One more bin here would count as a report.
        held_ms = self._time_ms + self.parameters.bin_ms - (self._steady.since_ms or 0)
        must_leave = self.report == "gaze" and held_ms >= self.dwell_ms
        if must_leave or self._fixation_is_over(evidence):
            return self._display.to_action(self._choose_target(gaze, must_leave))
        return hold

    def priority_map(self) -> np.ndarray:
        """The chance that each cell had of being the last saccade's target."""
        return self._priority / self._priority.sum()

    def maps(self) -> dict[str, np.ndarray | None]:
        return {"Evidence": self.evidence.map, "Saccade priority": self.priority_map()}

    def _pilot_runs(self) -> Pilot:
        return shipped_pilot()

    def _viewing_conditions(self) -> dict[str, Any]:
        retina, display = self._retina, self._display
        needs = {"step_ms": self.parameters.bin_ms, "retina_size": retina.size, "beta": retina.beta, "retina_noise": 0}
        if display != Display():
            needs |= {"display_size": display.size, "pixels_per_degree": display.pixels_per_degree}
        if self.report == "button":
            return needs | {"report": "button"}
        return needs | ({"dwell_ms": self.dwell_ms} if self.dwell_ms != 3000 else {})

    def _begin_fixation(self, gaze: Point) -> None:
        if self._gaze is not None:
            self._heading = math.atan2(gaze[1] - self._gaze[1], gaze[0] - self._gaze[0])
        self._gaze, self._fixation_start_ms = gaze, self._time_ms
        self._planned_ms = self._pilot.draw_fixation_ms(self.rng) if self._pilot else None
        self._steady.look_at(gaze, self._time_ms)
        self.evidence.fixate(gaze)
        self._image = 0
        self._view: np.ndarray | None = None
        self._after_blank = False

    def _see(self, view: np.ndarray, gaze: Point) -> None:
        self._glances.keep_up(view, gaze)
        if is_blank(view):
            self._after_blank = True
            self.evidence.see_blank()
            return
        if self._view is None or self._after_blank or not np.array_equal(view, self._view):
            # Nothing says which image is which, but each blank or sudden change brings the other one.
            self._image = 0 if self._view is None else 1 - self._image
            self._view, self._after_blank, self._population = view.copy(), False, self._encode(view, gaze)
            self.evidence.begin_showing(self._image)
        self.evidence.see(self._image, self._population, self.rng)

    def _encode(self, view: np.ndarray, gaze: Point) -> Population:
        cells = cv2.resize(self._glances.on_retina(view, gaze), self._grid, interpolation=cv2.INTER_AREA).astype(float)
        low, high = self.parameters.min_rate, self.parameters.max_rate
        return Population(low + (high - low) * cells, high)

    def _is_change(self, statistic: float) -> bool:
        return statistic >= self.parameters.change_threshold

    def _fixation_is_over(self, evidence: float) -> bool:
        elapsed_ms = self._time_ms - self._fixation_start_ms
        if self._planned_ms is not None:
            return elapsed_ms >= self._planned_ms
        shrink = math.exp(-self.parameters.threshold_decay * elapsed_ms / self.parameters.bin_ms)
        return evidence <= self.parameters.no_change_threshold * shrink

    def _weights(self, gaze: Point) -> np.ndarray:
        bias = human_bias().from_gaze(self._display, self._grid, gaze, self._heading) if self.saccade_bias else 1.0
        return soft_weights(self.evidence.map * bias / self.parameters.temperature)

    def _choose_target(self, gaze: Point, must_leave: bool) -> Point:
        (xs, ys), weights = self._display.cell_centers(self._grid), self._weights(gaze)
        allowed = np.hypot(xs - gaze[0], ys - gaze[1]) > (2 * self._steady.radius_px if must_leave else 0)
        allowed[self.evidence.fixated] = False
        weights *= allowed
        self._priority = weights if weights.any() else allowed + np.finfo(float).tiny
        row, column = divmod(self.rng.choice(weights.size, p=self.priority_map().ravel()), self._grid[0])
        return xs[0, column], ys[row, 0]


def soft_weights(x: np.ndarray) -> np.ndarray:
    """The paper's third-order stand-in for the exponential of eq. 3's softmax."""
    return np.maximum(0, 1 + x * (1 + x * (1 / 2 + x / 6)))

"""Drawing scanpaths from the `pretrained` policy, with a duration for each fixation."""

from pathlib import Path
from typing import ClassVar

import numpy as np
from scipy.special import softmax

from cbenv.core import GREY, Array, InputError, Instructions, Observation, PathLike
from cbenv.task.registry import FREE_VIEWING, VISUAL_SEARCH

from ..rl.ppo import PPOGaze
from .durations import FIRST, RESIDUALS, WEIGHT, Durations, predictors

SHARP_EYE = {"retina_size": (448, 336), "beta": 0, "retina_noise": 0}
"""Its view is the same from anywhere, so the backbone reads each image once."""

_STEP_MS = 25
_TIMED_EYE = {
    "hold_deg": 0,
    "shortest_fixation_ms": 0,
    "landing_error": 0,
    "crowding": 0,
    "transients": False,
}
"""Saccades take a person's time. People's landing errors and shortest fixations are in what it was fitted to."""
_WHOLE = (0, 1)


class ScanpathModel(PPOGaze):
    """People's next fixation and its duration, in free viewing and in search: a head on DINOv2, fitted to them.

    At each fixation it draws a cell from its map, a point evenly within that cell, and a duration. It never looks at
    the grey margins of a photo whose shape is not the display's. Its steps are 25 ms, and its saccades take a
    person's time and land exactly.

    A fixation's log duration is a ridge regression on the head's layers, at gaze and under its map, plus people's
    residuals. The imposed first fixation has a distribution of its own.

    On the development photos of free viewing, it makes too few saccades under a degree, since those within a cell are
    neither fitted nor scored. It makes 12.7 fixations in 3 s. People's records have 9.4, and do not fill that time.

    `weights` is a file from `python -m cbenv_agents.scanpath.fit`. `backbone` is a folder with a copy of the
    network, for a machine that is offline.
    """

    _shipped: ClassVar = {
        FREE_VIEWING: Path(__file__).with_name("viewing.npz"),
        VISUAL_SEARCH: Path(__file__).with_name("search.npz"),
    }
    _step_ms: float = _STEP_MS

    def __init__(self, weights: PathLike | None = None, backbone: PathLike | None = None):
        super().__init__(weights, backbone=backbone)
        if self._given and not {WEIGHT, RESIDUALS, FIRST} <= self._given.arrays.keys():
            raise InputError(f"{weights}: has no durations; add them with python -m cbenv_agents.scanpath.fit")
        self._has_memory = False  # So that its videos show the priority map alone.
        retina = self.env_kwargs if self._given else SHARP_EYE
        self.env_kwargs = {"step_ms": _STEP_MS, "eye": _TIMED_EYE, **retina}

    def take_instructions(self, instructions: Instructions) -> None:
        self._step_ms = instructions.step_ms

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._fixated = np.empty(0)

    def act(self, observation: Observation) -> Array:
        """At each new fixation, draw the next one and this one's duration. Hold gaze until that has passed."""
        gaze = observation["gaze"]
        if not np.array_equal(gaze, self._fixated):
            self._fixated = gaze
            self._aim = super().act(observation)
            arrays = self._weights.arrays
            if self._steps == 1:
                self._durations = Durations(arrays[FIRST])
            else:
                self._durations = Durations.of(arrays, predictors(self._network, self._probabilities))
            self._left_ms = self._durations.draw(self.rng)

        self._left_ms -= self._step_ms
        return np.copy(gaze if self._left_ms > 0 else self._aim)

    def duration_cdf(self, times_ms: Array) -> Array | None:
        return self._durations.cdf(times_ms) if self._fixated.size else None

    def _decide(self, observation: Observation) -> Array:
        if self._steps == 1:
            self._photo = _photo_in(observation["retina"])
        logits = self._network.logits(observation)[0].astype(float)

        # A cell counts by the part of it that the photo covers.
        rows, columns = logits.shape
        down, across = self._photo
        ys = np.linspace(0, 1, rows + 1).clip(*down)
        xs = np.linspace(0, 1, columns + 1).clip(*across)
        areas = np.outer(np.diff(ys), np.diff(xs))
        with np.errstate(divide="ignore"):
            logits += np.log(areas)
        self._probabilities = softmax(logits)

        row, column = np.unravel_index(self._choose(logits), logits.shape)
        y = self.rng.uniform(ys[row], ys[row + 1])
        x = self.rng.uniform(xs[column], xs[column + 1])
        return self._network.gaze_at(np.array([x, y]))


def _photo_in(view: Array) -> tuple:
    """Find the photo's top and bottom, and its left and right, as shares of a view that may have grey margins."""
    is_shown = (view != GREY).any(axis=2)
    down = _span(is_shown.any(axis=1))
    across = _span(is_shown.any(axis=0))
    # Margins lie along one axis, and evenly. Any other grey belongs to the photo.
    if _WHOLE in (down, across) and abs(sum(down + across) - 2) < 0.01:
        return down, across
    return _WHOLE, _WHOLE


def _span(is_shown: Array) -> tuple:
    """Give the part of an axis that is not grey. A pixel that borders on grey may be a blend, so it is left out."""
    shown = np.flatnonzero(is_shown)
    if len(shown) <= 2:
        return _WHOLE
    side = len(is_shown)
    start = 0 if is_shown[0] else (shown[0] + 1) / side
    end = 1 if is_shown[-1] else shown[-1] / side
    return start, end

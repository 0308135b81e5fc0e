"""Drawing scanpaths from the pretrained policy."""

import os
from pathlib import Path
from typing import ClassVar

import numpy as np
from scipy.special import softmax

from cbenv.core.agent import Instructions, Observation
from cbenv.core.display import GREY
from cbenv.core.errors import InputError
from cbenv.task.registry import FREE_VIEWING, VISUAL_SEARCH

from ..rl.ppo import PPOGaze
from .durations import FIRST, RESIDUALS, WEIGHT, Durations, predictors

SHARP_EYE = {"retina_size": (448, 336), "beta": 0, "retina_noise": 0}
"""Its view is the same from anywhere, so the backbone reads each image once."""

_STEP_MS = 25
_TIMED_EYE = {"hold_deg": 0, "shortest_fixation_ms": 0, "landing_error": 0, "crowding": 0, "transients": False}
"""Saccades take a person's time. People's landing errors and shortest fixations are in what it was fitted to."""


class ScanpathModel(PPOGaze):
    """People's next fixation and its duration, in free viewing and in search: a head on DINOv2, fitted to them.

    `weights` is a file from `python -m cbenv_agents.scanpath.fit`. `backbone` is a folder with a copy of the
    network, for a machine that is offline.
    """

    preferred_env_ids = (FREE_VIEWING, VISUAL_SEARCH)
    _shipped: ClassVar = {
        FREE_VIEWING: Path(__file__).with_name("viewing.npz"),
        VISUAL_SEARCH: Path(__file__).with_name("search.npz"),
    }

    def __init__(self, weights: str | os.PathLike[str] | None = None, backbone: str | os.PathLike[str] | None = None):
        self._step_ms = float(_STEP_MS)
        super().__init__(weights, backbone=backbone)
        if self._given and not {WEIGHT, RESIDUALS, FIRST} <= self._given.arrays.keys():
            raise InputError(f"{weights}: has no durations; add them with python -m cbenv_agents.scanpath.fit")
        self.env_kwargs = {"step_ms": _STEP_MS, "eye": _TIMED_EYE, **(self.env_kwargs if self._given else SHARP_EYE)}

    def take_instructions(self, instructions: Instructions) -> None:
        self._step_ms = instructions.step_ms

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._fixated = np.empty(0)

    def act(self, observation: Observation) -> np.ndarray:
        """At each new fixation it draws the next and its own duration, and holds gaze until that has passed."""
        if not np.array_equal(gaze := observation["gaze"], self._fixated):
            self._fixated, self._aim = gaze, super().act(observation)
            if self._steps == 1:
                self._durations = Durations.of_the_first(self._weights.arrays)
            else:
                self._durations = Durations.of(self._weights.arrays, predictors(self._twin, self._probabilities))
            self._left_ms = self._durations.draw(self.rng)
        self._left_ms -= self._step_ms
        return gaze.copy() if self._left_ms > 0 else self._aim.copy()

    def duration_cdf(self, times_ms: np.ndarray) -> np.ndarray | None:
        return self._durations.cdf(times_ms) if self._fixated.size else None

    def maps(self) -> dict[str, np.ndarray | None]:
        return {"Priority": self.priority_map()}

    def _decide(self, observation: Observation) -> np.ndarray:
        if self._steps == 1:
            self._photo = _photo_in(observation["retina"])
        logits = self._twin.logits(observation)[0].astype(float)
        edges = [np.linspace(0, 1, cells + 1).clip(*own) for cells, own in zip(logits.shape, self._photo, strict=True)]
        with np.errstate(divide="ignore"):
            logits += np.log(np.outer(*map(np.diff, edges)))
        self._probabilities = softmax(logits)
        cell = np.unravel_index(self._choose(logits), logits.shape)
        y, x = (self.rng.uniform(*own[index : index + 2]) for own, index in zip(edges, cell, strict=True))
        return self._twin.gaze_at(np.array([x, y]))


def _photo_in(view: np.ndarray) -> list[tuple[float, float]]:
    """Its top and bottom, and its left and right, as shares. One of another shape than the display has grey margins."""
    is_shown = (view != GREY).any(axis=2)
    lines = [np.flatnonzero(is_shown.any(axis=other)) for other in (1, 0)]
    spans = [
        ((own[0] + (own[0] > 0)) / side, (own[-1] + (own[-1] == side - 1)) / side) if len(own) > 2 else (0, 1)
        for own, side in zip(lines, is_shown.shape, strict=True)
    ]
    # Margins lie along one axis, and evenly. Any other grey belongs to the photo.
    is_margin = [
        abs(first + last - 1) < 0.01 and own == (0, 1) for (first, last), own in zip(spans, spans[::-1], strict=True)
    ]
    return [own if is_so else (0, 1) for own, is_so in zip(spans, is_margin, strict=True)]

"""Setting P, Fn and T from people's gaze, as the paper does. Success at the task plays no part."""

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from tqdm import tqdm

from cbenv import Display, InputError, Scanpath, run

from .parameters import SPRTParameters
from .searcher import SPRTSearcher

CANDIDATES = {
    "no_change_threshold": (-5.0, -10.0, -20.0, -40.0, -80.0, -160.0),
    "prior_odds": (0.001, 0.01, 0.05, 0.1, 0.2, 0.4),
    "temperature": (0.001, 0.002, 0.005, 0.01, 0.03, 0.1, 1.0),
}

_ROUNDS = 2
_WORTH_A_CHANGE = 0.05
"""A smaller gain is within the noise of a few dozen trials."""


class Habits(NamedTuple):
    """The two measures of gaze that the paper tunes its model by."""

    median_fixation_ms: float
    amplitude_sd_deg: float

    @classmethod
    def of(cls, scanpaths: Iterable[Scanpath], pixels_per_degree: float) -> "Habits":
        """Measure scanpaths. A measure is NaN if there is nothing to take it from."""
        durations: list[float] = []
        amplitudes: list[float] = []
        for path in scanpaths:
            search = path.part(0, -1)  # The last fixation is a report, or was cut short.
            durations.extend(search.duration_ms[search.duration_ms > 0])
            amplitudes.extend(search.amplitudes_px())

        median = np.median(durations) if durations else np.nan
        spread = np.std(amplitudes) if any(amplitudes) else np.nan
        return cls(float(median), float(spread) / pixels_per_degree)

    def gap(self, other: "Habits") -> float:
        """Return the sum of both absolute log ratios, or infinity if a measure is missing."""
        log_ratios = np.log(np.maximum(self, 1e-9) / other)
        return np.nan_to_num(abs(log_ratios).sum(), nan=np.inf)

    def __str__(self) -> str:
        return f"median fixation {self.median_fixation_ms:.0f} ms, SD of amplitudes {self.amplitude_sd_deg:.1f}°"


def standard_scanpaths(trials: int, scenes: Any = None, **settings: Any) -> list[Scanpath]:
    """Play the searcher with the button, as in the paper."""
    agent = SPRTSearcher(report="button", **settings)
    env = gym.make(agent.env_id, **agent.env_kwargs, scenes=scenes)
    return [run(agent, env, seed).scanpath for seed in range(trials)]


def tune(
    people: Habits,
    trials: int,
    scenes: Any = None,
    **settings: Any,
) -> tuple[dict[str, float], Habits]:
    """Return the values that bring the model nearest to people, and the model's habits with them.

    It starts from the published values, and tries one parameter at a time.
    """
    if not people.amplitude_sd_deg > 0:
        raise InputError("people's saccades have no spread of amplitudes; give trials of four or more fixations")
    if not people.median_fixation_ms > 0:
        raise InputError("people's fixations have no durations; add a duration_ms column")

    @cache
    def habits(**values: Any) -> Habits:
        scanpaths = standard_scanpaths(trials, scenes, **settings | values)
        return Habits.of(scanpaths, Display.pixels_per_degree)

    best = {name: getattr(SPRTParameters, name) for name in CANDIDATES}
    for name in tqdm(_ROUNDS * list(CANDIDATES), "Tuning", disable=None):
        gaps = {}
        for value in CANDIDATES[name]:
            gaps[value] = habits(**best | {name: value}).gap(people)
        nearest = min(gaps, key=gaps.__getitem__)
        if gaps[nearest] < gaps[best[name]] - _WORTH_A_CHANGE:
            best[name] = nearest
    return best, habits(**best)

"""Setting P, Fn and T from people's gaze, as the paper does. Success at the task plays no part."""

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from tqdm import tqdm

import cbenv
from cbenv import InputError, Scanpath
from cbenv.core.display import Display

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
    median_fixation_ms: float
    amplitude_sd_deg: float

    @classmethod
    def of(cls, scanpaths: Iterable[Scanpath], pixels_per_degree: float) -> "Habits":
        """A trial's last fixation is left out, since it is a report or was cut short. NaN where nothing is left."""
        paths = [path.part(0, -1) for path in scanpaths]
        durations = np.concatenate([[], *(path.duration_ms for path in paths)])
        amplitudes = np.concatenate([[], *(path.amplitudes_px() for path in paths)])
        durations = durations[durations > 0]
        return cls(
            float(np.median(durations)) if durations.size else np.nan,
            float(amplitudes.std()) / pixels_per_degree if amplitudes.any() else np.nan,
        )

    def gap(self, other: "Habits") -> float:
        """The sum of both log ratios."""
        return float(np.nan_to_num(np.abs(np.log(np.maximum(self, 1e-9) / other)).sum(), nan=np.inf))

    def __str__(self) -> str:
        return f"median fixation {self.median_fixation_ms:.0f} ms, SD of amplitudes {self.amplitude_sd_deg:.1f}°"


def tune(people: Habits, trials: int, scenes: Any = None, **settings: Any) -> tuple[dict[str, float], Habits]:
    """The values, tried one parameter at a time from the published ones, that bring the model nearest to people."""
    if not people.amplitude_sd_deg > 0:
        raise InputError("people's saccades have no spread of amplitudes; give trials of four or more fixations")
    if not people.median_fixation_ms > 0:
        raise InputError("people's fixations have no durations; add a duration_ms column")

    @cache
    def habits(**values: Any) -> Habits:
        agent = SPRTSearcher(report="button", **settings | values)
        env = gym.make(agent.env_id, **agent.env_kwargs, scenes=scenes)
        return Habits.of((cbenv.run(agent, env, seed).scanpath for seed in range(trials)), Display.pixels_per_degree)

    best = {name: getattr(SPRTParameters, name) for name in CANDIDATES}
    for name in tqdm(_ROUNDS * list(CANDIDATES), "Tuning", disable=None):
        gaps = {value: habits(**best | {name: value}).gap(people) for value in CANDIDATES[name]}
        nearest = min(gaps, key=gaps.__getitem__)
        if gaps[nearest] < gaps[best[name]] - _WORTH_A_CHANGE:
            best[name] = nearest
    return best, habits(**best)

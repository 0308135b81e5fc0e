"""The `other viewers` baseline: `history`, times a map of where everyone else looked on that image.

`python -m cbenv.scoring.other_viewers --out FILE` fits the shipped powers and blurs, on the training splits.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ..core import Array, Box, Size
from ..files.stored_arrays import load_arrays
from ..human.dataset import Stimulus
from . import history
from .metrics.maps import density, fixation_map

_KIND = "the weights of the other viewers"
_FINER = 4
"""Fixations are blurred on a grid so much finer than the one that is scored."""
_UNIFORM_SHARE = 0.1
_BLURS = (0.005, 0.01, 0.015, 0.02, 0.025, 0.03, 0.04)


class Blend(NamedTuple):
    """The power of each map. A plain product would count twice what both know, such as the pull to the center."""

    history_power: float
    others_power: float
    blur: float
    """The sigma of the others' map, as a share of the image's width."""

    def prediction(self, habits: Array, others: Array) -> Array:
        return softmax(self.history_power * _log(habits) + self.others_power * _log(others))


class Viewings(NamedTuple):
    """The trials on one image."""

    subjects: Sequence[str]
    seen: Sequence[Array]
    """Each trial's fixations."""
    forced: Sequence[Array]
    """The part of each that is predicted. A search ends at its target."""

    @classmethod
    def of(cls, stimulus: Stimulus, target: Box | None) -> "Viewings":
        subjects = [trial.subject for trial in stimulus.trials]
        seen = [trial.scanpath.xy for trial in stimulus.trials]
        return cls(subjects, seen, [trial.until(target) for trial in stimulus.trials])


@cache
def shipped_blend(habit: str) -> Blend:
    arrays = load_arrays(Path(__file__).with_suffix(".npz"), _KIND)
    return Blend(*arrays[habit].tolist())


def others_maps(viewings: Viewings, size: Size, blur: float) -> list[Array]:
    """Return, for each trial, the density of everyone else's fixations, less their imposed first ones."""
    columns, rows = history.grid_of(size)
    fine = (columns * _FINER, rows * _FINER)
    by_subject: dict[str, Array] = {}
    for subject, xy in zip(viewings.subjects, viewings.seen, strict=True):
        blurred = fixation_map(xy[1:] * fine / size, fine, blur * fine[0])
        coarse = blurred.reshape(rows, _FINER, columns, _FINER).sum(axis=(1, 3))
        by_subject[subject] = by_subject.get(subject, 0) + coarse

    everyone = sum(by_subject.values())
    return [density(everyone - by_subject[subject], _UNIFORM_SHARE) for subject in viewings.subjects]


def fit(habit: str, images: Sequence[Viewings], size: Size) -> Blend:
    """Find the blur and the powers under which these people's fixations are most likely."""
    fits = []
    for blur in _BLURS:
        examples = []
        for viewings in images:
            maps = others_maps(viewings, size, blur)
            for xy, others in zip(viewings.forced, maps, strict=True):
                for index, cell in history.scored_steps(xy, size):
                    habits = history.prediction(habit, xy[:index], size)
                    factors = np.array([habits, others], np.float32).reshape(2, -1)
                    examples.append((_log(factors), cell))
        powers, posterior = history.fit_softmax(examples)
        history_power, others_power = powers.astype(float).round(2).tolist()
        fits.append((posterior, Blend(history_power, others_power, blur)))
    return max(fits)[1]


def _fit_habit(habit: str, stimuli: list[Stimulus]) -> Blend:
    images = [Viewings.of(stimulus, stimulus.target) for stimulus in stimuli]
    return fit(habit, images, stimuli[0].size)


def _log(values: Array) -> Array:
    return np.log(values + 1e-30)


if __name__ == "__main__":
    history.fitting_command("other_viewers", _KIND, _fit_habit)()

"""Where a person looks next, given the habits of the eyes and where the other viewers of that image looked.

`python -m cbenv.scoring.other_viewers --out FILE` fits the shipped powers and blurs, on the training splits.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
from scipy.special import log_softmax, softmax
from tqdm import tqdm

from ..core.arguments import Size
from ..core.commands import Commands
from ..files.claims import claimed_file
from ..files.stored_arrays import load_arrays, save_arrays
from . import history
from .metrics.maps import density, fixation_map

_KIND = "the weights of the other viewers"
_FINER = 4
"""Fixations are blurred on a grid so much finer than the one that is scored."""
_FLOOR = 0.1
"""The share of the others' map that is made uniform, so that it rules no place out."""
_BLURS = (0.005, 0.01, 0.015, 0.02, 0.025, 0.03, 0.04)


class Blend(NamedTuple):
    """A plain product would count twice what both maps know, such as the pull to the center."""

    history_power: float
    others_power: float
    blur: float
    """As a share of the image's width."""

    def prediction(self, habits: np.ndarray, others: np.ndarray) -> np.ndarray:
        return softmax(self.history_power * _log(habits) + self.others_power * _log(others))


class Viewings(NamedTuple):
    """Of one image."""

    subjects: Sequence[str]
    seen: Sequence[np.ndarray]
    """Each trial's fixations."""
    forced: Sequence[np.ndarray]
    """The part of each that is predicted."""


@cache
def shipped_blend(habit: str) -> Blend:
    return Blend(*load_arrays(Path(__file__).with_name("other_viewers.npz"), _KIND)[habit].tolist())


def others_maps(viewings: Viewings, size: Size, blur: float) -> list[np.ndarray]:
    """For each trial, the density of everyone else's fixations, less their imposed first ones."""
    columns, rows = history.grid_of(size)
    fine, totals = (columns * _FINER, rows * _FINER), dict[str, np.ndarray]()
    for subject, xy in zip(viewings.subjects, viewings.seen, strict=True):
        blurred = fixation_map(xy[1:] * fine / size, fine, blur * fine[0])
        totals[subject] = totals.get(subject, 0) + blurred.reshape(rows, _FINER, columns, _FINER).sum(axis=(1, 3))
    everyone = np.sum(list(totals.values()), axis=0)
    others = (density((everyone - totals[subject]).clip(0)) for subject in viewings.subjects)
    return [(1 - _FLOOR) * values + _FLOOR / values.size for values in others]


def fit(habit: str, images: Sequence[Viewings], size: Size, progress: bool = False) -> Blend:
    """The blend of most likelihood."""
    from scipy.optimize import minimize

    steps = [
        (image, person, index, cell)
        for image, viewings in enumerate(images)
        for person, xy in enumerate(viewings.forced)
        for index, cell in history.scored_steps(xy, size)
    ]
    habits = [
        history.prediction(habit, images[image].forced[person][:index], size) for image, person, index, _ in steps
    ]
    chosen, fits = (np.arange(len(steps)), [step[3] for step in steps]), []
    for blur in tqdm(_BLURS, habit, disable=not progress):
        maps = [others_maps(viewings, size, blur) for viewings in images]
        others = [maps[image][person] for image, person, *_ in steps]
        logs = np.stack([_log(np.array(own, np.float32)).reshape(len(steps), -1) for own in (habits, others)])

        def loss(powers: np.ndarray, logs: np.ndarray = logs) -> tuple[float, np.ndarray]:
            chances = log_softmax(np.tensordot(powers.astype(np.float32), logs, 1), axis=1)
            slope = (logs * np.exp(chances)).sum(axis=2) - logs[:, *chosen]
            return -chances[chosen].mean(dtype=float), slope.mean(axis=1, dtype=float)

        best = minimize(loss, np.array([0.7, 0.7]), jac=True, tol=1e-4)
        fits.append((best.fun, Blend(*best.x.round(2).tolist(), blur)))  # type: ignore[call-arg]
    return min(fits)[1]


def _log(values: np.ndarray) -> np.ndarray:
    return np.log(values + 1e-30)


@click.group(cls=Commands, invoke_without_command=True)
@click.option("--out", type=Path, required=True, help="The .npz file to write.")
@click.option("--overwrite", is_flag=True, help="Replace that file if it exists.")
def main(out: Path, overwrite: bool) -> None:
    """Fit the other viewers' row to the training splits of our data sets."""
    with claimed_file(out, overwrite):
        blends = {}
        for habit, stimuli in history.training_stimuli():
            rows = ([(t.subject, t.scanpath.xy, t.until(own.target)) for t in own.trials] for own in stimuli)
            blends[habit] = fit(
                habit, [Viewings(*zip(*own, strict=True)) for own in rows], stimuli[0].size, progress=True
            )
        save_arrays(out, _KIND, {**blends, "command": "python -m cbenv.scoring.other_viewers --out other_viewers.npz"})
    click.echo("\n".join(f"{habit}: {blend}" for habit, blend in blends.items()))


if __name__ == "__main__":
    main()

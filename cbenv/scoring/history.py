"""The habits of the eyes: where people look next, given only where they have looked.

`python -m cbenv.scoring.history --out FILE` fits the shipped weights, on the training splits.
"""

from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from pathlib import Path

import click
import numpy as np
from scipy.special import log_softmax, softmax
from tqdm import trange

from ..core.arguments import Size
from ..core.commands import Commands
from ..files.claims import claimed_file
from ..files.stored_arrays import load_arrays, save_arrays
from ..human.dataset import Stimulus, published_dataset
from ..task.registry import FREE_VIEWING, VISUAL_SEARCH

COLUMNS = 32

_KIND = "the habits of the eyes"
_LENGTHS = np.log([0.02, 0.035, 0.06, 0.1, 0.16, 0.25, 0.4, 0.65], dtype=np.float32)
_NEARNESS = np.array([0.025, 0.06, 0.15], np.float32)
"""Like the lengths, as shares of the image's width."""
_RIDGE, _NEWTON_STEPS, _MOST_FIXATIONS = 1.0, 7, 8000
_STEP_LENGTHS = np.array([0.03, 0.1, 0.25, 0.5, 1, 2])


def grid_of(size: Size) -> Size:
    return COLUMNS, max(round(COLUMNS * size[1] / size[0]), 1)


def scored_steps(xy: np.ndarray, size: Size) -> Iterator[tuple[int, int]]:
    """Each fixation to predict, with its cell: those on the image, and in another cell than the one before."""
    columns, rows = grid = grid_of(size)
    cells = np.floor(xy / size * grid).astype(int).tolist()
    for index, (column, row) in enumerate(cells):
        if index and 0 <= column < columns and 0 <= row < rows and cells[index] != cells[index - 1]:
            yield index, row * columns + column


def prediction(habit: str, xy: np.ndarray, size: Size) -> np.ndarray:
    """The chance of each cell after these fixations. `habit` is "search" or "viewing"."""
    return softmax(_shipped()[habit] @ features(xy, size)).reshape(grid_of(size)[::-1])


def features(xy: np.ndarray, size: Size) -> np.ndarray:
    """(features, cells), for the saccade that follows these fixations."""
    columns, (cells, x, y, places) = grid_of(size)[0], _cells(size)
    path = (xy.clip(0, size) @ [1, 1j] / size[0]).astype(np.complex64)
    saccade, is_first = cells - path[-1], len(path) == 1
    length = np.abs(saccade) + 1e-6
    way, bands = saccade / length, np.exp(-2.5 * (np.log(length + 0.01) - _LENGTHS[:, None]) ** 2)
    reaches = bands[:3].sum(axis=0), bands[3:5].sum(axis=0), bands[5:].sum(axis=0)
    last = 0 if is_first else path[-1] - path[-2]
    turn = way * np.conj(last) / (abs(last) + 1e-6)
    angles = [
        way.real,
        way.imag,
        (way**2).real,
        (way**4).real,
        (way**6).real,
        turn.real,
        (turn**2).real,
        (turn**4).real,
    ]
    nearness = np.exp(-((np.abs(cells - path[:-1, None])[:, None] / _NEARNESS[:, None]) ** 2) / 2)
    nothing = np.zeros((len(_NEARNESS), len(cells)))
    earlier = [
        nearness[-1:].sum(axis=0),
        nearness[-2:-1].sum(axis=0),
        np.minimum(nearness[:-2].sum(axis=0), 1),
        nothing if is_first else nearness[0],
    ]
    is_here = np.maximum(abs(saccade.real), abs(saccade.imag)) < 0.5 / columns
    early, stride = 1 / len(path), np.log(abs(last) + 0.02) * (not is_first)
    return np.vstack(
        [
            *(bands, length, is_here, *places, *earlier),
            *(angle * reach for angle in angles for reach in reaches),
            *(factor * part for factor in (is_first, early, stride) for part in (*reaches, length, x**2, y**2)),
            *(stride * turn.real * reach for reach in reaches),
        ],
        dtype=np.float32,
    )


@lru_cache(maxsize=8)
def _cells(size: Size) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[np.ndarray]]:
    """Each cell's place as a complex share of the width; its x and y from -1 to 1; and the features of those alone."""
    columns, rows = grid_of(size)
    down, across = (np.indices((rows, columns)).reshape(2, -1) + 0.5) / [[rows], [columns]]
    x, y = (2 * across - 1).astype(np.float32), (2 * down - 1).astype(np.float32)
    places = [x, y, x**2, y**2, x**4, y**4, y**3, x**2 * y**2, abs(x) > 0.94, abs(y) > 0.92]
    return (across + 1j * down * size[1] / size[0]).astype(np.complex64), x, y, places


def fit(scanpaths: Iterable[np.ndarray], size: Size, progress: bool = False) -> np.ndarray:
    """The weights of most likelihood, by Newton's method, on at most 8,000 of the fixations."""
    steps = [(xy[:index], cell) for xy in scanpaths for index, cell in scored_steps(xy, size)]
    steps = [steps[index] for index in np.random.default_rng(0).permutation(len(steps))[:_MOST_FIXATIONS]]
    seen = [features(xy, size).astype(np.float16) for xy, _ in steps]
    weights, chosen = np.zeros(len(seen[0])), np.array([cell for _, cell in steps])
    for _ in trange(_NEWTON_STEPS, disable=not progress):
        slope, curvature = -_RIDGE * weights, _RIDGE * np.eye(len(weights))
        for halves, cell in zip(seen, chosen, strict=True):
            values = halves.astype(np.float32)
            chances = softmax(weights.astype(np.float32) @ values)
            values -= (values @ chances)[:, None]
            slope += values[:, cell]
            values *= np.sqrt(chances)
            curvature += values @ values.T
        # Far from the optimum a whole step overshoots, so the best of several lengths is taken.
        tried = weights + _STEP_LENGTHS[:, None] * np.linalg.solve(curvature, slope)
        likelihoods = sum(
            log_softmax(tried.astype(np.float32) @ halves.astype(np.float32), axis=1)[:, cell].astype(float)
            for halves, cell in zip(seen, chosen, strict=True)
        )
        weights = tried[np.argmax(likelihoods - _RIDGE / 2 * (tried**2).sum(axis=1))]
    return weights.astype(np.float32)


def training_stimuli() -> Iterator[tuple[str, list[Stimulus]]]:
    """For each habit, what its shipped models are fitted to."""
    for habit, task in (("search", VISUAL_SEARCH), ("viewing", FREE_VIEWING)):
        yield habit, published_dataset(task).chosen("train")


@cache
def _shipped() -> dict[str, np.ndarray]:
    return load_arrays(Path(__file__).with_name("history.npz"), _KIND)


@click.group(cls=Commands, invoke_without_command=True)
@click.option("--out", type=Path, required=True, help="The .npz file to write.")
@click.option("--overwrite", is_flag=True, help="Replace that file if it exists.")
def main(out: Path, overwrite: bool) -> None:
    """Fit the history baseline to the training splits of our data sets."""
    with claimed_file(out, overwrite):
        weights = {}
        for habit, stimuli in training_stimuli():
            paths = [trial.until(stimulus.target) for stimulus in stimuli for trial in stimulus.trials]
            weights[habit] = fit(paths, stimuli[0].size, progress=True)
        save_arrays(out, _KIND, weights | {"command": "python -m cbenv.scoring.history --out history.npz"})


if __name__ == "__main__":
    main()

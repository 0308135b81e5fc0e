"""The `history` baseline: where people look next, given only where they have looked.

It is a softmax over the cells of a grid, on features of the saccade that would reach each cell. It never sees the
image. There are two sets of weights, or habits: "search" and "viewing".

`python -m cbenv.scoring.history --out FILE` fits the shipped weights, on the training splits.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import click
import numpy as np
from scipy.special import log_softmax, softmax
from tqdm import trange

from ..core import Array, Size, commands
from ..files.claims import claimed_file
from ..files.stored_arrays import load_arrays, save_arrays
from ..human.dataset import Stimulus, published_dataset
from ..task.registry import FREE_VIEWING, VISUAL_SEARCH

COLUMNS = 32

_KIND = "the habits of the eyes"
# Lengths and distances are shares of the image's width.
_LOG_LENGTHS = np.log([0.02, 0.035, 0.06, 0.1, 0.16, 0.25, 0.4, 0.65], dtype=np.float32)
_NEARNESS_SIGMAS = np.array([0.025, 0.06, 0.15], np.float32)

_MOST_FIXATIONS = 8000
_NEWTON_STEPS = 7
_STEP_LENGTHS = np.array([0.03, 0.1, 0.25, 0.5, 1, 2])


def grid_of(size: Size) -> Size:
    """Return the (columns, rows) of the grid on which an image's next fixations are scored."""
    width, height = size
    return COLUMNS, max(round(COLUMNS * height / width), 1)


def scored_steps(xy: Array, size: Size) -> Iterator[tuple[int, int]]:
    """Yield the index and the cell of each fixation that lies on the image, in another cell than the one before."""
    columns, rows = grid_of(size)
    cells = np.floor(xy / size * (columns, rows)).astype(int).tolist()
    for index in range(1, len(cells)):
        column, row = cells[index]
        is_on_image = 0 <= column < columns and 0 <= row < rows
        if is_on_image and cells[index] != cells[index - 1]:
            yield index, row * columns + column


def prediction(habit: str, xy: Array, size: Size) -> Array:
    """Return the probability of each cell after these fixations. `habit` is "search" or "viewing"."""
    logits = _shipped()[habit] @ features(xy, size)
    return softmax(logits).reshape(-1, COLUMNS)


def features(xy: Array, size: Size) -> Array:
    """Describe the saccade from the last of these fixations to each cell, as an array of (features, cells)."""
    # Positions and saccades are complex numbers, in shares of the image's width.
    cells, x, y, places = _cells(size)
    pixels = xy.clip(0, size) @ [1, 1j]
    path = (pixels / size[0]).astype(np.complex64)
    is_first = len(path) == 1
    saccade = cells - path[-1]
    previous = 0 if is_first else path[-1] - path[-2]

    # The saccade's length, in overlapping bands, and where it lands.
    length = abs(saccade) + 1e-6
    log_ratios = np.log(length + 0.01) - _LOG_LENGTHS[:, None]
    bands = np.exp(-2.5 * log_ratios**2)
    groups = np.split(bands, [3, 5])  # Short, medium and long.
    reaches = np.array([group.sum(axis=0) for group in groups])
    stays = np.maximum(abs(saccade.real), abs(saccade.imag)) < 0.5 / COLUMNS
    rows = [bands, length, stays, places]

    # Returns to the fixation before this one, the one before that, any older one, and the first.
    distances = abs(cells - path[:-1, None, None])
    sigmas_away = distances / _NEARNESS_SIGMAS[:, None]
    nearness = np.exp(-(sigmas_away**2) / 2)
    returns = [
        nearness[-1:],
        nearness[-2:-1],
        nearness[:-2],
        nearness[:1],
    ]
    for earlier in returns:
        rows.append(np.minimum(earlier.sum(axis=0), 1))

    # Harmonics of its direction, and of its turn from the previous saccade.
    direction = saccade / length
    turn = direction * np.conj(previous) / (abs(previous) + 1e-6)
    directions = [direction, direction.imag, direction**2, direction**4, direction**6]
    turns = [turn, turn**2, turn**4]
    for angle in directions + turns:
        rows.append(angle.real * reaches)

    # How all that changes early in a trial, and after a long saccade.
    stride = 0 if is_first else np.log(abs(previous) + 0.02)
    for factor in (is_first, 1 / len(path), stride):
        for feature in (reaches, length, x**2, y**2):
            rows.append(factor * feature)
    rows.append(stride * turn.real * reaches)
    return np.vstack(rows, dtype=np.float32)


@lru_cache(maxsize=8)
def _cells(size: Size) -> tuple:
    """Return each cell's complex position, its x and y from -1 to 1, and the features of its place alone."""
    columns, rows = grid_of(size)
    centers = np.indices((rows, columns)).reshape(2, -1) + 0.5
    down, across = centers / [[rows], [columns]]
    cells = across + 1j * down * size[1] / size[0]
    x = np.float32(2 * across - 1)
    y = np.float32(2 * down - 1)
    powers = [x, y, x**2, y**2, x**4, y**4, y**3, x**2 * y**2]
    edges = [abs(x) > 0.94, abs(y) > 0.92]
    places = np.array(powers + edges)
    return cells.astype(np.complex64), x, y, places


def fit(scanpaths: Iterable[Array], size: Size) -> Array:
    """Fit a habit's weights to at most 8,000 of the fixations."""
    steps = []
    for xy in scanpaths:
        for index, cell in scored_steps(xy, size):
            steps.append((xy[:index], cell))
    np.random.default_rng(0).shuffle(steps)

    examples = []
    for xy, cell in steps[:_MOST_FIXATIONS]:
        values = features(xy, size).astype(np.float16)  # To halve the memory.
        examples.append((values, cell))
    weights, _ = fit_softmax(examples)
    return weights


def fit_softmax(examples: Sequence[tuple[Array, int]]) -> tuple[Array, float]:
    """Fit a softmax over cells by Newton's method, with a standard normal prior on its weights.

    Each example is an array of (features, cells), and the cell that was chosen. Returns the weights and their log
    posterior.
    """
    weights = np.zeros(len(examples[0][0]))
    for _ in trange(_NEWTON_STEPS, disable=None):
        slope = -weights
        curvature = np.eye(len(weights))
        for values, cell in examples:
            values = values.astype(np.float32)
            probabilities = softmax(weights.astype(np.float32) @ values)
            values -= (values @ probabilities)[:, None]
            slope += values[:, cell]
            values *= np.sqrt(probabilities)
            curvature += values @ values.T

        # Far from the optimum a whole step overshoots, so the best of several lengths is taken.
        step = np.linalg.solve(curvature, slope)
        tried = weights + np.outer(_STEP_LENGTHS, step)
        posteriors = -(tried**2).sum(axis=1) / 2
        for values, cell in examples:
            logits = tried.astype(np.float32) @ values.astype(np.float32)
            posteriors += log_softmax(logits, axis=1)[:, cell]
        weights = tried[posteriors.argmax()]
    return weights.astype(np.float32), posteriors.max()


def fitting_command(
    module: str,
    kind: str,
    fit_habit: Callable[[str, list[Stimulus]], Any],
) -> click.Command:
    """Make the command that fits a baseline to each habit's training split, and saves the weights."""

    @click.command(cls=commands.Command)
    @click.option("--out", type=Path, required=True, help="The .npz file to write.")
    @commands.overwrite
    def main(out: Path, overwrite: bool) -> None:
        """Fit this baseline to the training splits of our data sets."""
        with claimed_file(out, overwrite):
            arrays = {"command": f"python -m cbenv.scoring.{module} --out {module}.npz"}
            for habit, task in {"search": VISUAL_SEARCH, "viewing": FREE_VIEWING}.items():
                arrays[habit] = fit_habit(habit, published_dataset(task).chosen("train"))
            save_arrays(out, kind, arrays)

    return main


def _fit_habit(habit: str, stimuli: list[Stimulus]) -> Array:
    paths = []
    for stimulus in stimuli:
        paths += [trial.until(stimulus.target) for trial in stimulus.trials]
    return fit(paths, stimuli[0].size)


@cache
def _shipped() -> dict[str, Array]:
    return load_arrays(Path(__file__).with_suffix(".npz"), _KIND)


if __name__ == "__main__":
    fitting_command("history", _KIND, _fit_habit)()

"""People's saccades as a training set: what the policy would remember, and the cell that the person chose."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from cbenv.core.errors import InputError
from cbenv.human.replays import Demonstration, Demonstrations

from ..memory.memory import PLANES, Memory, grid_for
from ..task import Task

FEWEST, MOST = 30, 40_000
"""The most take about a gigabyte."""
_PARTS = 5
"""One of this many is held out."""


class Fixations(NamedTuple):
    planes: np.ndarray
    cells: np.ndarray
    is_held_out: np.ndarray


def collect(people: Demonstrations, task: Task, seed: int, progress: bool) -> Fixations:
    """An even sample of them, if there are more than `MOST`."""
    rng, seen, stimuli = np.random.default_rng(seed), 0, dict[str, int]()
    planes = np.empty((MOST, *grid_for(task.make_retina())[::-1], PLANES), np.int8)
    labels = np.empty((MOST, 3), int)
    for trial, episode in enumerate(tqdm(people, "replaying", unit=" trials", leave=False, disable=not progress)):
        stimulus = stimuli.setdefault(episode.stimulus, len(stimuli))
        for remembered, cell in _saccades(episode, task):
            if (slot := seen if seen < MOST else rng.integers(seen + 1)) < MOST:
                planes[slot], labels[slot] = remembered, (cell, stimulus, trial)
            seen += 1
    cells, by_stimulus, by_trial = labels[:seen].T
    if seen < FEWEST or len(set(by_trial)) < 2:
        raise InputError(
            f"the gaze has {seen} saccades to fit, in {len(set(by_trial))} trials; "
            f"give at least {FEWEST}, in two trials or more"
        )
    # Held-out stimuli show whether the fit carries over to new ones. With only a few, none can be spared.
    groups = by_stimulus if len(set(by_stimulus)) >= _PARTS else by_trial
    return Fixations(planes[:seen], cells, np.isin(groups, rng.permutation(np.unique(groups))[::_PARTS]))


def _saccades(episode: Demonstration, task: Task) -> Iterator[tuple[np.ndarray, int]]:
    """As in scoring, those that stay in their cell or leave the display are left out."""
    memory, grid = Memory(task.make_retina(), **task.wrappers["Remember"]), grid_for(task.make_retina())

    def cell_of(gaze: np.ndarray) -> int:
        column, row = np.minimum((gaze + 1) / 2 * grid, np.subtract(grid, 1)).astype(int)
        return int(row * grid[0] + column)

    for observation, action in zip(episode.observations, episode.actions, strict=False):
        remembered = memory.see(observation)
        if abs(action).max() < 1 and cell_of(action) != cell_of(observation["gaze"]):
            yield remembered, cell_of(action)

"""People's saccades as a training set: what the policy would observe, and the action that looks where they did."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from cbenv.core.errors import InputError
from cbenv.human.replays import Demonstration, Demonstrations

FEWEST, MOST, _MOST_BYTES = 30, 40_000, 1_200_000_000
_PARTS = 5
"""One of this many is held out."""
_SCORED_GRID = (32, 24)


class Fixations(NamedTuple):
    observations: dict[Any, np.ndarray]
    """Under the key None, if an observation is one array."""
    actions: np.ndarray
    areas: np.ndarray
    is_held_out: np.ndarray

    def seen(self, chosen: np.ndarray) -> Any:
        parts = {key: values[chosen] for key, values in self.observations.items()}
        return parts.get(None, parts)


def collect(people: Demonstrations, seed: int, progress: bool) -> Fixations:
    """An even sample of them, if there are too many to hold."""
    rng, count, stimuli = np.random.default_rng(seed), 0, dict[str, int]()
    first = _parts(people[0].observations[0])
    most = min(MOST, _MOST_BYTES // sum(values.nbytes for values in first.values()))
    kept, labels = {key: np.empty((most, *own.shape), own.dtype) for key, own in first.items()}, dict[int, tuple]()
    for trial, episode in enumerate(tqdm(people, "replaying", unit=" trials", leave=False, disable=not progress)):
        stimulus = stimuli.setdefault(episode.stimulus, len(stimuli))
        for step in _saccades(episode):
            if (slot := count if count < most else int(rng.integers(count + 1))) < most:
                labels[slot] = episode.actions[step], episode.areas[step], stimulus, trial
                for key, values in _parts(episode.observations[step]).items():
                    kept[key][slot] = values
            count += 1
    if count < FEWEST or len({label[3] for label in labels.values()}) < 2:
        raise InputError(
            f"the gaze has {count} saccades to fit, in {len({label[3] for label in labels.values()})} trials; "
            f"give at least {FEWEST}, in two trials or more"
        )
    actions, areas, by_stimulus, by_trial = map(np.array, zip(*labels.values(), strict=True))
    # Held-out stimuli show whether the fit carries over to new ones. With only a few, none can be spared.
    groups = by_stimulus if len(set(by_stimulus)) >= _PARTS else by_trial
    return Fixations(kept, actions, areas, np.isin(groups, rng.permutation(np.unique(groups))[::_PARTS]))


def _parts(observation: Any) -> dict[Any, np.ndarray]:
    return observation if isinstance(observation, dict) else {None: observation}


def _saccades(episode: Demonstration) -> Iterator[int]:
    """As in scoring, those that stay in their cell or leave the display are left out."""
    cells = np.floor((episode.gazes + 1) / 2 * _SCORED_GRID)
    is_kept = (abs(episode.gazes[1:]).max(axis=1) < 1) & (cells[1:] != cells[:-1]).any(axis=1)
    return iter(np.flatnonzero(is_kept).tolist())

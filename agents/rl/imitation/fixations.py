"""People's saccades as a training set: what the policy would observe, and the action that looks where they did."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from cbenv.core.errors import InputError
from cbenv.human.game_replays import GameDemonstrations
from cbenv.human.replays import Demonstration, Demonstrations

from ..predictor import stacked

People = Demonstrations | GameDemonstrations

FEWEST, MOST, _MOST_BYTES = 30, 40_000, 1_200_000_000
_PARTS = 5
"""One of this many is held out."""
_SCORED_GRID = (32, 24)


class Fixations(NamedTuple):
    observations: Sequence[Any]
    """They may share arrays, such as the features of one image."""
    actions: np.ndarray
    areas: np.ndarray
    is_held_out: np.ndarray
    is_of_a_game: bool = False
    """If so, only the gaze in each action is to be learned."""

    def seen(self, chosen: np.ndarray) -> Any:
        return stacked([self.observations[index] for index in chosen])


def collect(people: People, seed: int, progress: bool) -> Fixations:
    """An even sample of them, if there are too many to hold."""
    rng, count, stimuli = np.random.default_rng(seed), 0, dict[str, int]()
    first, second = map(_parts, people[0].observations[:2])
    most = min(MOST, _MOST_BYTES // max(sum(own.nbytes for key, own in first.items() if own is not second[key]), 1))
    is_of_a_game = isinstance(people, GameDemonstrations)
    kept, labels = dict[int, Any](), dict[int, tuple]()
    for trial, episode in enumerate(tqdm(people, "replaying", unit=" trials", leave=False, disable=not progress)):
        stimulus = stimuli.setdefault(episode.stimulus, len(stimuli))
        # In a game, holding gaze is a choice like any other.
        for step in range(len(episode.actions)) if is_of_a_game else _saccades(episode):
            if (slot := count if count < most else int(rng.integers(count + 1))) < most:
                labels[slot] = episode.actions[step], episode.areas[step], stimulus, trial
                kept[slot] = episode.observations[step]
            count += 1
    if count < FEWEST or len({label[3] for label in labels.values()}) < 2:
        raise InputError(
            f"the gaze has {count} saccades to fit, in {len({label[3] for label in labels.values()})} trials; "
            f"give at least {FEWEST}, in two trials or more"
        )
    actions, areas, by_stimulus, by_trial = map(np.array, zip(*labels.values(), strict=True))
    # Held-out stimuli show whether the fit carries over to new ones. With only a few, none can be spared.
    groups = by_stimulus if len(set(by_stimulus)) >= _PARTS else by_trial
    is_held_out = np.isin(groups, rng.permutation(np.unique(groups))[::_PARTS])
    return Fixations(list(kept.values()), actions, areas, is_held_out, is_of_a_game)


def _parts(observation: Any) -> dict[Any, np.ndarray]:
    return observation if isinstance(observation, dict) else {None: observation}


def _saccades(episode: Demonstration) -> Iterator[int]:
    """As in scoring, those that stay in their cell or leave the display are left out."""
    cells = np.floor((episode.gazes + 1) / 2 * _SCORED_GRID)
    is_kept = (abs(episode.gazes[1:]).max(axis=1) < 1) & (cells[1:] != cells[:-1]).any(axis=1)
    return iter(np.flatnonzero(is_kept).tolist())

"""Fitting a policy to people's saccades by maximum likelihood, with early stopping on some that are held out.

AdamW maximises the likelihood of the person's next look, with a running mean of the weights. For `memory`, half the
batches are mirrored and a quarter of the views are grey. A fifth of the stimuli is held out, and fitting stops after
three rounds of 6,400 fixations gain nothing on them.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import torch
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn
from tqdm import tqdm

from cbenv.core import Array, InputError
from cbenv.human.game_replays import GameDemonstrations

from ..curve import Curve
from ..interface import PolicyClass
from ..model_files import detached
from ..predictor import by_key, stacked
from ..stateful import HISTORY, StatefulPolicy

FEWEST_FIXATIONS = 30
MOST_FIXATIONS = 40_000
BATCHES_A_ROUND = 200
MOST_ROUNDS = 30

_MOST_BYTES = 1_200_000_000
_PARTS = 5
"""One of this many is held out."""
_MOST_HELD_OUT = 4000
_SCORED_GRID = (32, 24)
_BATCH = 32
_WINDOW = 8
"""A recurrent network sees so many steps, up to each fixation that it is fitted to."""
_PATIENCE = 3
_LEAST_GAIN_BITS = 0.003


class Fixations(NamedTuple):
    """The training set: what the policy would observe, and the action that looks where a person did."""

    observations: tuple
    """A window of steps for each. They may share arrays, such as the features of one image."""
    actions: Array
    areas: Array
    is_held_out: Array
    is_of_a_game: bool
    """If so, only the gaze in each action is to be learned."""

    def bits(self, network: Any, chosen: Array, augment: Callable | None = None) -> torch.Tensor:
        """Give the log likelihood of each chosen fixation, in bits over the uniform map."""
        windows = [self.observations[index] for index in chosen]
        lengths = np.array(list(map(len, windows)))
        steps = np.arange(-lengths.max(), 0)  # A short window repeats its first step, and starts afresh each time.
        observations = stacked([window[max(step, -len(window))] for step in steps for window in windows])
        actions = self.actions[np.tile(chosen, len(steps))]
        is_recurrent = isinstance(network, StatefulPolicy)
        if augment and not is_recurrent:
            observations, actions = augment(observations, actions)

        tensors, _ = network.obs_to_tensor(observations)
        if is_recurrent:
            tensors[HISTORY] = None, steps[:, None] <= -lengths
        distribution = network.get_distribution(tensors)
        if self.is_of_a_game:
            distribution = distribution.distribution[0]
            actions = actions[:, 0]
        if actions.dtype == np.float64:  # Apple's GPUs have no such numbers.
            actions = actions.astype(np.float32)

        log_probabilities = distribution.log_prob(torch.as_tensor(actions, device=network.device))
        log_areas = log_probabilities.new_tensor(np.log(self.areas[chosen]))
        return (log_probabilities[-len(chosen) :] - log_areas) / np.log(2)

    @torch.no_grad()
    def mean_bits(self, network: Any, chosen: Array) -> float:
        parts = np.array_split(chosen, math.ceil(len(chosen) / _BATCH))
        bits = [self.bits(network, part) for part in parts]
        return torch.cat(bits).mean().item()


def collect(people: Any, seed: int, is_recurrent: bool, progress: bool) -> Fixations:
    """Replay people's demonstrations. If there are too many fixations to hold, keep an even sample."""
    # Arrays that steps share take no further room.
    first, second = map(by_key, people[0].observations[:2])
    size = sum(first[key].nbytes for key in first if first[key] is not second[key])
    window = _WINDOW if is_recurrent else 1
    most = min(MOST_FIXATIONS, _MOST_BYTES // max(size * window, 1))

    rng = np.random.default_rng(seed)
    is_of_a_game = isinstance(people, GameDemonstrations)
    numbers: dict[str, int] = {}
    kept = {}
    count = 0
    episodes = tqdm(people, "replaying", unit=" trials", leave=False, disable=not progress)
    for trial, episode in enumerate(episodes):
        stimulus = numbers.setdefault(episode.stimulus, len(numbers))
        # In a game, holding gaze is a choice like any other.
        steps = range(len(episode.actions)) if is_of_a_game else _saccades(episode.gazes)
        for step in steps:
            slot = count if count < most else int(rng.integers(count + 1))  # Reservoir sampling.
            if slot < most:
                kept[slot] = (
                    episode.observations[max(step + 1 - window, 0) : step + 1],
                    episode.actions[step],
                    episode.areas[step],
                    stimulus,
                    trial,
                )
            count += 1

    trial_count = len({row[-1] for row in kept.values()})
    if count < FEWEST_FIXATIONS or trial_count < 2:
        raise InputError(
            f"the gaze has {count} saccades to fit, in {trial_count} trials; "
            f"give at least {FEWEST_FIXATIONS}, in two trials or more"
        )

    observations, actions, areas, stimuli, trials = zip(*kept.values(), strict=True)
    # Held-out stimuli show whether the fit carries over to new ones. With only a few, none can be spared.
    groups = stimuli if len(set(stimuli)) >= _PARTS else trials
    held_out = rng.permutation(np.unique(groups))[::_PARTS]
    is_held_out = np.isin(groups, held_out)
    return Fixations(
        observations,
        np.array(actions),
        np.array(areas),
        is_held_out,
        is_of_a_game,
    )


def _saccades(gazes: Array) -> Iterable[int]:
    """Find the steps to fit. As in scoring, those that stay in their cell or leave the display are left out."""
    cells = np.floor((gazes + 1) / 2 * _SCORED_GRID)
    moves = np.diff(cells, axis=0).any(axis=1)
    is_on_display = abs(gazes[1:]).max(axis=1) < 1
    return np.flatnonzero(moves & is_on_display).tolist()


def is_fitted(rounds: Curve) -> bool:
    """Tell whether the last few rounds have gained next to nothing on the held-out fixations."""
    bits = [row["held_out_bits"] for row in rounds]
    if len(bits) <= _PATIENCE:
        return False
    latest = max(bits[-_PATIENCE:])
    earlier = max(bits[:-_PATIENCE])
    return len(bits) > MOST_ROUNDS or latest < earlier + _LEAST_GAIN_BITS


def fit(
    network: Any,
    policy: PolicyClass,
    fixations: Fixations,
    rounds: Curve,
    seed: int,
) -> Iterator[float]:
    """Add a row to `rounds` and yield its held-out bits, until it is fitted. `network` keeps the best weights."""
    rng = np.random.default_rng([seed, len(rounds)])
    fitted = np.flatnonzero(~fixations.is_held_out)
    held_out = np.flatnonzero(fixations.is_held_out)
    held_out = held_out[:: math.ceil(len(held_out) / _MOST_HELD_OUT)]
    batches = min(BATCHES_A_ROUND, max(len(fitted) // _BATCH, 10))

    learner = detached(network).to(network.device)
    optimizer = torch.optim.AdamW(learner.parameters(), lr=3e-3, weight_decay=0.05)
    # A running mean of the weights does what a falling learning rate would, with no need to know the end.
    mean = AveragedModel(learner, multi_avg_fn=get_ema_multi_avg_fn(1 - 2 / (batches + 2)))
    if not rounds:
        rounds.append(
            {
                "fixations": 0,
                "fitted_bits": fixations.mean_bits(network, fitted[:_MOST_HELD_OUT]),
                "held_out_bits": fixations.mean_bits(network, held_out),
            }
        )

    def augment(observations: Any, actions: Array) -> tuple:
        return policy.augment(observations, actions, rng)

    while not is_fitted(rounds):
        total = 0.0
        for chosen in np.resize(rng.permutation(fitted), (batches, _BATCH)):
            bits = fixations.bits(learner, chosen, augment).mean()
            optimizer.zero_grad()
            (-bits).backward()
            optimizer.step()
            mean.update_parameters(learner)
            total += bits.item()

        score = fixations.mean_bits(mean.module, held_out)
        if score > max(row["held_out_bits"] for row in rounds):
            network.load_state_dict(mean.module.state_dict())
        rounds.append(
            {
                "fixations": rounds[-1]["fixations"] + batches * _BATCH,
                "fitted_bits": total / batches,
                "held_out_bits": score,
            }
        )
        yield score

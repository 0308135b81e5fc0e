"""Maximum likelihood of people's choices, stopped early on those held out."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cbenv.core.lazy import needs_extra

from ..curve import Curve
from ..interface import Policy
from ..model_files import detached
from .fixations import Fixations

with needs_extra("train"):
    import torch
    from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

BATCHES_A_ROUND, MOST_ROUNDS = 200, 30
_BATCH, _LEARNING_RATE, _WEIGHT_DECAY = 32, 3e-3, 0.05
_PATIENCE, _LEAST_GAIN_BITS = 3, 0.003
_MOST_HELD_OUT = 4000


def is_fitted(rounds: Curve) -> bool:
    """Whether the last few rounds have gained next to nothing on the held-out fixations."""
    bits = [row["held_out_bits"] for row in rounds]
    if len(bits) <= _PATIENCE:
        return False
    return len(bits) > MOST_ROUNDS or max(bits[-_PATIENCE:]) < max(bits[:-_PATIENCE]) + _LEAST_GAIN_BITS


def fit(
    network: Any, policy: type[Policy], fixations: Fixations, rounds: list[dict[str, float]], seed: int
) -> Iterator[None]:
    """Adds a row to `rounds` and yields, until it is fitted. At each yield, `network` has the best weights so far."""
    rng = np.random.default_rng([seed, len(rounds)])
    fitted, held_out = np.flatnonzero(~fixations.is_held_out), np.flatnonzero(fixations.is_held_out)
    held_out = held_out[:: -(-len(held_out) // _MOST_HELD_OUT)]
    learner = detached(network).to(network.device)
    batches = min(BATCHES_A_ROUND, max(len(fitted) // _BATCH, 10))
    # A running mean of the weights does what a falling learning rate would, with no need to know the end.
    mean = AveragedModel(learner, multi_avg_fn=get_ema_multi_avg_fn(1 - 2 / (batches + 2)))
    optimizer = torch.optim.AdamW(learner.parameters(), _LEARNING_RATE, weight_decay=_WEIGHT_DECAY)
    if not rounds:
        first = [_mean_bits(network, fixations, chosen) for chosen in (fitted[:_MOST_HELD_OUT], held_out)]
        rounds.append({"fixations": 0, "fitted_bits": first[0], "held_out_bits": first[1]})
    while not is_fitted(rounds):
        total = 0.0
        for chosen in np.resize(rng.permutation(fitted), (batches, _BATCH)):
            varied = policy.augment(fixations.seen(chosen), fixations.actions[chosen], rng)
            bits = _bits(learner, *varied, fixations, chosen).mean()
            optimizer.zero_grad()
            (-bits).backward()
            optimizer.step()
            mean.update_parameters(learner)
            total += bits.item()
        score = _mean_bits(mean.module, fixations, held_out)
        if score > max(row["held_out_bits"] for row in rounds):
            network.load_state_dict(mean.module.state_dict())
        shown = rounds[-1]["fixations"] + batches * _BATCH
        rounds.append({"fixations": shown, "fitted_bits": total / batches, "held_out_bits": score})
        yield


def _bits(
    network: Any, observations: Any, actions: np.ndarray, fixations: Fixations, chosen: np.ndarray
) -> torch.Tensor:
    """For each fixation, over the uniform map."""
    distribution = network.get_distribution(network.obs_to_tensor(observations)[0])
    if fixations.is_of_a_game:
        distribution, actions = distribution.distribution[0], actions[:, 0]
    if actions.dtype == np.float64:  # Apple's GPUs have no such numbers.
        actions = actions.astype(np.float32)
    log_probabilities = distribution.log_prob(torch.as_tensor(actions, device=network.device))
    log_areas = np.log(fixations.areas[chosen]).astype(np.float32)
    return (log_probabilities - torch.as_tensor(log_areas, device=network.device)) / np.log(2)


def _mean_bits(network: Any, fixations: Fixations, chosen: np.ndarray) -> float:
    with torch.no_grad():
        parts = np.array_split(chosen, -(-len(chosen) // _BATCH))
        bits = [_bits(network, fixations.seen(own), fixations.actions[own], fixations, own) for own in parts]
        return torch.cat(bits).mean().item()

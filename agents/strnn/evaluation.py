"""How well trained modules do their tasks, on sequences that they have not met."""

import numpy as np

from .module import STRNN, torch
from .sequences import draw_sequences
from .training import respond

_TEST_STREAM = 2**31
_BATCH = 1000
_LONG_HOLD = 200


@torch.no_grad()
def measure(module: STRNN, task: str, count: int = 20_000) -> dict[str, float]:
    """Mean squared errors on the paper's kind of sequence, and the share of recurrent weights that are not zero."""
    rng = np.random.default_rng(_TEST_STREAM)
    batches = [_errors(module, task, min(_BATCH, count - start), rng) for start in range(0, count, _BATCH)]
    errors = {name: torch.cat([batch[name] for batch in batches]).mean().item() for name in batches[0]}
    return errors | {"recurrent weights": (module.weight("recurrent") != 0).float().mean().item()}


def _errors(module: STRNN, task: str, count: int, rng: np.random.Generator) -> dict[str, torch.Tensor]:
    sequences = draw_sequences(count, rng)
    activity, target = respond(module, task, sequences)
    errors = (activity.output - target).square().mean(dim=2)
    held = torch.from_numpy(sequences.held)
    # The change module is given what the mnemonic one holds, so to it a blank is the same patch again.
    blanks = (held[-1:] if task == "change" else torch.zeros_like(held[-1:])).expand(_LONG_HOLD // 10, -1, -1)
    for _ in range(10):
        activity = module(blanks, hidden=activity.hidden[-1])
    late = (activity.output[-1] - (held[-1] if task == "mnemonic" else 0)).square().mean(dim=1)
    to_random_patch = (held[1:] != held[:-1]).any(dim=2) & held[1:].any(dim=2)
    return {
        "error": errors.flatten(),
        f"error after {_LONG_HOLD} blanks": late,
        "error on a change to a random patch": errors[1:][to_random_patch],
    }

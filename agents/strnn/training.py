"""Training one st-RNN module, with pruning and checkpoints, and measuring how well it does."""

import pickle
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from cbenv.core import InputError, arguments
from cbenv.files.atomic import atomic_path

from .module import STRNN, Activity, Tensor, nn, torch
from .sequences import EMPTY_SHARE, Sequences, draw_sequences
from .weights import masks

TASKS = ("mnemonic", "change")

_CHECKPOINT_FORMAT = 1
_CHECKPOINT_EVERY = 250
_PRUNED = ("input", "recurrent", "output")
_PRUNE_EVERY = 50
_PRUNE_BETWEEN = (0.3, 0.7)
_LONG_EVERY = 10
_WARM_UP = 0.1

_TEST_SEED = 2**31
_TEST_BATCH = 1000
_LONG_HOLD = 200


@dataclass(frozen=True)
class Recipe:
    """How a module is trained. The defaults made the shipped weights, and `PAPER` is the paper's recipe.

    Where the defaults depart from the paper:

    - Weights are stored as log magnitudes, which start from a fall-off with distance. The change module must compute
      XOR, and stalls with rectified weights.
    - The loss is cross-entropy. Adam runs at 0.12 on a one-cycle schedule, with clipped gradients. Squared error at
      0.0001 is far slower, and at 0.05 some pixels never learned XOR.
    - A small penalty and pruning in steps leave 1.5% of W, and 3% of U and V. Log magnitudes never reach zero, and
      sparse weights make inference fast.
    - Sequences also have unchanged, slightly changed and empty patches, edges, and long holds. Real tiles are mostly
      those.
    - The global inhibition is 8-70% active, where the paper has 40-60%, since real maps are often sparser. An image
      whose global inhibition is all zero still cannot clear an emptied patch.
    """

    steps: int = 3000
    batch: int = 128
    learning_rate: float = 0.12
    one_cycle: bool = True
    log_magnitudes: bool = True
    start: float = 0.2
    """Where rectified weights begin."""
    cross_entropy: bool = True
    """Without it, the loss is squared error, on which the change module stalls."""
    clip_norm: float | None = 0.1
    like_real: bool = True
    empty_share: float = EMPTY_SHARE
    """How often the second patch is empty. The paper has none where there is no global inhibition."""
    extra_blanks: int = 20
    """Every tenth batch ends in this many more, which teaches the modules to keep still."""
    sparsity_penalty: float = 1e-6
    """The weight of the sum of the magnitudes in the loss."""
    keep: tuple[float, float, float] | None = (0.03, 0.015, 0.03)
    """The shares of all input, recurrent and output weights that pruning leaves."""


PAPER = Recipe(
    learning_rate=1e-4,
    one_cycle=False,
    log_magnitudes=False,
    cross_entropy=False,
    clip_norm=None,
    like_real=False,
    extra_blanks=0,
    sparsity_penalty=0.0,
    keep=None,
    steps=50_000,
)


BRIEF_PAPER = replace(
    PAPER,
    steps=1500,
    batch=64,
    learning_rate=0.01,
    clip_norm=0.1,
    start=0.05,
)
"""The paper's recipe at one of the faster rates that it tried, with clipped gradients.

From the paper's start of 0.2, global inhibition silences most units, and they learn very slowly.
"""


def train_module(
    task: str,
    recipe: Recipe | None = None,
    seed: int = 0,
    checkpoint: Path | None = None,
    progress: bool = True,
    module: STRNN | None = None,
    on_step: Callable[[float], object] | None = None,
) -> STRNN:
    """Train the `mnemonic` or the `change` module. With a `checkpoint` file, it resumes to the very same weights.

    `module` is one to train in place of a new `STRNN`. `on_step` is given each batch's squared error.
    """
    arguments.choice("task", task, TASKS)
    recipe = recipe or Recipe()
    module = module or STRNN(
        task == "mnemonic",
        recipe.log_magnitudes,
        seed,
        start=recipe.start,
    )
    optimizer = torch.optim.Adam(module.parameters(), recipe.learning_rate, fused=True)
    identity = {"format": _CHECKPOINT_FORMAT, "task": task, "seed": seed, **asdict(recipe)}
    first = 0
    if checkpoint and checkpoint.exists():
        saved = _read_checkpoint(checkpoint, identity)
        module.load_state_dict(saved["module"])
        optimizer.load_state_dict(saved["optimizer"])
        first = saved["step"]

    bar = tqdm(
        range(first, recipe.steps),
        task,
        recipe.steps,
        initial=first,
        disable=not progress,
        mininterval=1,
    )
    torch.set_flush_denormal(True)  # Vanishing weights and gradients would slow every product several times.
    try:
        for step in bar:
            error = _learn(module, optimizer, task, recipe, step, seed)
            bar.set_postfix(error=f"{error:.2%}", refresh=False)
            if on_step:
                on_step(error)

            done = step + 1
            if checkpoint and (done % _CHECKPOINT_EVERY == 0 or done == recipe.steps):
                state = {
                    "identity": identity,
                    "step": done,
                    "module": module.state_dict(),
                    "optimizer": optimizer.state_dict(),
                }
                with atomic_path(checkpoint) as partial:
                    torch.save(state, partial)
    finally:
        torch.set_flush_denormal(False)
    return module


@torch.no_grad()
def measure(module: STRNN, task: str, count: int = 20_000) -> dict[str, float]:
    """Return mean squared errors on new sequences of the paper's kind, and the share of non-zero recurrent weights."""
    rng = np.random.default_rng(_TEST_SEED)
    batches = []
    for start in range(0, count, _TEST_BATCH):
        sequences = draw_sequences(min(_TEST_BATCH, count - start), rng)
        batches.append(_test_errors(module, task, sequences))

    overall, late, on_change = map(torch.cat, zip(*batches, strict=True))
    values = {
        "error": overall,
        f"error after {_LONG_HOLD} blanks": late,
        "error on a change to a random patch": on_change,
        "recurrent weights": module.weight("recurrent") != 0,
    }
    return {name: value.float().mean().item() for name, value in values.items()}


def _test_errors(module: STRNN, task: str, sequences: Sequences) -> tuple[Tensor, ...]:
    """Return the squared errors on all frames, after a long hold, and on each change to a random patch."""
    activity, target = _respond(module, task, sequences)
    errors = (activity.output - target).square().mean(dim=2)
    held = torch.from_numpy(sequences.held)
    is_changed = held.diff(dim=0).any(dim=2)
    is_random_change = is_changed & held[1:].any(dim=2)

    expected = held[-1]
    blank = torch.zeros_like(expected)
    if task == "change":  # It is given what the mnemonic module holds, so to it a blank is the same patch again.
        blank, expected = expected, blank
    blanks = blank.expand(_LONG_HOLD // 10, -1, -1)
    for _ in range(10):
        activity = module(blanks, hidden=activity.hidden[-1])
    late = (activity.output[-1] - expected).square().mean(dim=1)
    return errors.flatten(), late, errors[1:][is_random_change]


def _respond(module: STRNN, task: str, sequences: Sequences) -> tuple[Activity, Tensor]:
    """Return a module's activity on its task, and what its output should be."""
    shown, inhibition, held = map(torch.from_numpy, sequences)
    if task == "mnemonic":
        return module(shown, inhibition), held
    return module(held), torch.from_numpy(sequences.changed)


def _learn(
    module: STRNN,
    optimizer: torch.optim.Optimizer,
    task: str,
    recipe: Recipe,
    step: int,
    seed: int,
) -> float:
    """Learn from one batch, and return its squared error."""
    # The step is part of the seed, so that a resumed run meets the same batches.
    rng = np.random.default_rng([seed, TASKS.index(task), step])
    extra_blanks = recipe.extra_blanks if (step + 1) % _LONG_EVERY == 0 else 0
    in_step = module.sequences_an_array
    count = max(recipe.batch // in_step, 1) * in_step
    sequences = draw_sequences(
        count,
        rng,
        recipe.like_real,
        extra_blanks,
        in_step,
        recipe.empty_share,
    )

    activity, target = _respond(module, task, sequences)
    loss = error = nn.functional.mse_loss(activity.output, target)
    if recipe.cross_entropy:
        loss = nn.functional.binary_cross_entropy_with_logits(activity.logits, target)
    if recipe.sparsity_penalty:
        magnitudes = sum(module.weight(name).abs().sum() for name in _PRUNED)
        loss = loss + recipe.sparsity_penalty * magnitudes

    progress = step / recipe.steps
    if recipe.one_cycle:
        optimizer.param_groups[0]["lr"] = recipe.learning_rate * _one_cycle(progress)
    optimizer.zero_grad()
    loss.backward()
    if recipe.clip_norm:
        nn.utils.clip_grad_norm_(module.parameters(), recipe.clip_norm)
    optimizer.step()

    is_due = step % _PRUNE_EVERY == 0 or step + 1 == recipe.steps
    if recipe.keep and is_due and progress > _PRUNE_BETWEEN[0]:
        _prune(module, recipe.keep, progress, activity.hidden)
    return error.item()


def _one_cycle(progress: float) -> float:
    """Return the share of the learning rate to use, which rises in a line and then falls as a squared cosine."""
    if progress < _WARM_UP:
        return 0.04 + 0.96 * progress / _WARM_UP
    fall = (progress - _WARM_UP) / (1 - _WARM_UP)
    return float(np.cos(fall * np.pi / 2) ** 2)


@torch.no_grad()
def _prune(
    module: STRNN,
    keep: tuple[float, ...],
    progress: float,
    hidden: Tensor,
) -> None:
    """Cut the connections that carry least, quickly at first and gently toward the end."""
    remaining = 1 - np.interp(progress, _PRUNE_BETWEEN, (0, 1))
    typical_rates = hidden.square().mean(dim=(0, 1)).sqrt()
    for name, final_share in zip(_PRUNED, keep, strict=True):
        carried = module.weight(name).abs()
        if name != "input":
            carried *= typical_rates[:, None]
        share = final_share + (masks()[name].mean() - final_share) * remaining**3
        kept = max(1, int(share * carried.numel()))
        weakest_kept = carried.flatten().topk(kept).values[-1]
        is_cut = (carried < weakest_kept) | (carried == 0)
        module.mask(name)[is_cut] = 0


def _read_checkpoint(path: Path, identity: dict) -> dict:
    try:
        saved = torch.load(path, weights_only=True)
    except (RuntimeError, EOFError, OSError, pickle.UnpicklingError):
        raise InputError(f"{path}: not a readable checkpoint; remove it, or choose another --out") from None
    if saved.get("identity") != identity:
        raise InputError(f"{path}: comes from another seed or recipe; choose another --out, or pass --overwrite")
    return saved

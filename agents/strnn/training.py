"""Training one module, with pruning and checkpoints."""

import pickle
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from cbenv.core import arguments
from cbenv.core.errors import InputError
from cbenv.files.atomic import atomic_path

from .module import STRNN, Activity, torch
from .sequences import EMPTY_SHARE, Sequences, draw_sequences
from .topography import masks

TASKS = ("mnemonic", "change")

_CHECKPOINT_FORMAT = 1
_CHECKPOINT_EVERY = 250
_PRUNED = ("input", "recurrent", "output")
_PRUNE_EVERY = 50
_PRUNE_BETWEEN = (0.3, 0.7)
_LONG_EVERY = 10


@dataclass(frozen=True)
class Recipe:
    """The defaults made the shipped weights. `PAPER` is the paper's recipe."""

    steps: int = 3000
    batch: int = 128
    learning_rate: float = 0.12
    one_cycle: bool = True
    log_magnitudes: bool = True
    start: float = 0.2
    """Where rectified weights begin."""
    cross_entropy: bool = True
    """Otherwise squared error, on which the change module stalls."""
    clip_norm: float | None = 0.1
    like_real: bool = True
    empty_share: float = EMPTY_SHARE
    """How often the second patch is empty. The paper has none where there is no global inhibition."""
    extra_blanks: int = 20
    """Every tenth batch ends in this many more, which teaches the modules to keep still."""
    sparsity_penalty: float = 1e-6
    """On the sum of the magnitudes."""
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


BRIEF_PAPER = replace(PAPER, steps=1500, batch=64, learning_rate=0.01, clip_norm=0.1, start=0.05)
"""The paper's recipe at one of the faster rates that it tried, with clipped gradients.

From the paper's start of 0.2, global inhibition silences most units, and they learn very slowly.
"""


def respond(module: STRNN, task: str, sequences: Sequences) -> tuple[Activity, torch.Tensor]:
    """A module's activity on its task, and what its output should be."""
    if task == "mnemonic":
        shown, inhibition, held = map(torch.from_numpy, sequences)
        return module(shown, inhibition), held
    return module(torch.from_numpy(sequences.held)), torch.from_numpy(sequences.changed)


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
    recipe = recipe or Recipe()
    arguments.choice("task", task, TASKS)
    module = module or STRNN(task == "mnemonic", recipe.log_magnitudes, seed, start=recipe.start)
    optimizer = torch.optim.Adam(module.parameters(), recipe.learning_rate, fused=True)
    identity = {"format": _CHECKPOINT_FORMAT, "task": task, "seed": seed, **asdict(recipe)}
    first = _restore(checkpoint, identity, module, optimizer) if checkpoint and checkpoint.exists() else 0
    torch.set_flush_denormal(True)  # Vanishing weights and gradients would slow every product several times.
    try:
        bar = tqdm(range(first, recipe.steps), task, recipe.steps, initial=first, disable=not progress, mininterval=1)
        for step in bar:
            # Seeded by the step, so that a resumed run meets the same batches.
            rng = np.random.default_rng([seed, TASKS.index(task), step])
            error = _learn(module, optimizer, task, recipe, step, rng)
            bar.set_postfix(error=f"{error:.2%}", refresh=False)
            if on_step:
                on_step(error)
            if checkpoint and ((step + 1) % _CHECKPOINT_EVERY == 0 or step + 1 == recipe.steps):
                state = {"step": step + 1, "module": module.state_dict(), "optimizer": optimizer.state_dict()}
                with atomic_path(checkpoint) as partial:
                    torch.save({"identity": identity, **state}, partial)
    finally:
        torch.set_flush_denormal(False)
    return module


def _learn(
    module: STRNN, optimizer: torch.optim.Optimizer, task: str, recipe: Recipe, step: int, rng: np.random.Generator
) -> float:
    """One batch. Returns its squared error."""
    done = step / recipe.steps
    extra_blanks = recipe.extra_blanks if (step + 1) % _LONG_EVERY == 0 else 0
    in_step = module.sequences_an_array
    count = max(recipe.batch // in_step, 1) * in_step
    sequences = draw_sequences(count, rng, recipe.like_real, extra_blanks, in_step, recipe.empty_share)
    activity, target = respond(module, task, sequences)
    error = torch.nn.functional.mse_loss(activity.output, target)
    loss = (
        torch.nn.functional.binary_cross_entropy_with_logits(activity.logits, target) if recipe.cross_entropy else error
    )
    if recipe.sparsity_penalty:
        loss = loss + recipe.sparsity_penalty * sum(module.weight(name).abs().sum() for name in _PRUNED)
    optimizer.zero_grad()
    loss.backward()
    if recipe.clip_norm:
        torch.nn.utils.clip_grad_norm_(module.parameters(), recipe.clip_norm)
    optimizer.param_groups[0]["lr"] = float(recipe.learning_rate * (_one_cycle(done) if recipe.one_cycle else 1))
    optimizer.step()
    if recipe.keep and done > _PRUNE_BETWEEN[0] and (step % _PRUNE_EVERY == 0 or step + 1 == recipe.steps):
        _prune(module, recipe.keep, float(np.interp(done, _PRUNE_BETWEEN, (0, 1))), activity.hidden)
    return error.item()


def _one_cycle(done: float, warm_up: float = 0.1) -> float:
    return 0.04 + 0.96 * done / warm_up if done < warm_up else np.cos((done - warm_up) / (1 - warm_up) * np.pi / 2) ** 2


@torch.no_grad()
def _prune(module: STRNN, keep: tuple[float, float, float], progress: float, hidden: torch.Tensor) -> None:
    """Cut the connections that carry least, quickly at first and gently toward the end."""
    typical_rate = hidden.square().mean(dim=(0, 1)).sqrt()[:, None]
    for name, final_share in zip(_PRUNED, keep, strict=True):
        carried = module.weight(name).abs() * (1 if name == "input" else typical_rate)
        share = final_share + (masks()[name].mean() - final_share) * (1 - progress) ** 3
        weakest_kept = carried.flatten().topk(max(1, int(share * carried.numel()))).values[-1]
        module.mask(name)[(carried < weakest_kept) | (carried == 0)] = 0


def _restore(checkpoint: Path, identity: dict, module: STRNN, optimizer: torch.optim.Optimizer) -> int:
    try:
        saved = torch.load(checkpoint, weights_only=True)
    except (RuntimeError, EOFError, OSError, pickle.UnpicklingError):
        raise InputError(f"{checkpoint}: not a readable checkpoint; remove it, or choose another --out") from None
    if saved.get("identity") != identity:
        raise InputError(f"{checkpoint}: comes from another seed or recipe; choose another --out, or pass --overwrite")
    module.load_state_dict(saved["module"])
    optimizer.load_state_dict(saved["optimizer"])
    return saved["step"]

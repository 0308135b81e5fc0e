"""Sawant et al. 2022, figure 1E-F: how fast four kinds of network learn, and how many connections they keep.

A rectified weight that reaches 0 is lost for good, so under one recipe the denser networks saturate or die, and never
learn. Each kind therefore has the rate and starting weight that did best on a seed that is not used here.

The scripts train with the paper's rectified weights and squared error. For speed, the recipe `BRIEF_PAPER` takes Adam
at 0.01 (a rate that the paper tried), batches of 64 and clipped gradients. Weights start at the paper's 0.2. Fully
trained modules with global inhibition, and all of figure 4's, start at 0.05, or inhibition would silence most units.
Figures 4 to 6 use the shipped change module, since a rectified one learns XOR poorly.

From the paper's starting weights, our fully connected network saturates. So each network's rate and starting weights
were chosen from 3 to 13 settings, on an unscored seed.

The gradient-masked network has all connections, but trains only the st-RNN's. It never learned, so that comparison is
inconclusive. The change module stalls at 2.4%, above the paper's 1.6%.
"""

from _experiment import Experiment
from _intervals import Effect, correlation_of, mean_of
from _rules import Result, above_zero
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from cbenv_agents.strnn import BRIEF_PAPER, STRNN, Wiring, train_module


class Network(NamedTuple):
    wiring: str
    rate: float
    start: float
    batches: int


NETWORKS = {
    "st-RNN": Network("topographic", 0.01, 0.05, 3000),
    "fully connected": Network("full", 0.001, 0.02, 7000),
    "non-topographic": Network("random", 0.005, 0.1, 3000),
    "gradient-masked": Network("gradient_masked", 0.01, 0.03, 3000),
    "st-RNN at a tenth of its rate": Network("topographic", 0.001, 0.1, 4000),
    "fully connected, from larger weights": Network("full", 0.001, 0.03, 7000),
}
LEARNED = {"mnemonic": 2.6, "change": 5.0}
"""Errors in percent: where the paper's fully connected module ends, and half of what a silent change module has."""

experiment = Experiment(__doc__)
seeds = experiment.size(4, 1)


def new(name, seed):
    return STRNN(False, False, seed, Wiring(NETWORKS[name].wiring), NETWORKS[name].start)


def non_zero(module):
    return (module.weight("recurrent") != 0).float().mean().item()


def learn(task, name, number):
    def train():
        module, errors, steps = new(name, seed), [], experiment.size(NETWORKS[name].batches, 4)
        recipe = replace(BRIEF_PAPER, steps=steps, batch=32, learning_rate=NETWORKS[name].rate, empty_share=0)
        train_module(task, recipe, seed, module=module, on_step=errors.append)
        return {"errors": uniform_filter1d(100 * np.array(errors), 50), "non_zero": non_zero(module)}

    seed = experiment.seed + number
    return experiment.saved(f"{task}-{name}-{seed}", train)


def curves_of(task, name, numbers=range(seeds)):
    return np.array([learn(task, name, number)["errors"] for number in numbers])


def learns_faster(task, rival):
    """A rival that never learns shows nothing about speed."""
    both = np.array(curves_of(task, "st-RNN") < LEARNED[task]), np.array(rival < LEARNED[task])
    if not all(reached.any(axis=1).all() for reached in both):
        text = f"the rival reaches {LEARNED[task]}% in {both[1].any(axis=1).sum()} of {seeds} seeds"
        return Result(f"{text}, and ends at {rival[:, -1].mean():.1f}%", False, True)
    batches, other = (reached.argmax(axis=1) + 1 for reached in both)
    log_ratio = mean_of(np.log(other / batches))
    text = f"{Effect(*np.exp(log_ratio)):.1f} times: {batches.mean():,.0f} batches against {other.mean():,.0f}"
    return above_zero(text, log_ratio)


def ends_low(errors):
    return Result(f"{errors.mean():.1f}%", errors.mean() < 2, mean_of(errors).low < 2)


panels = experiment.figure(1, 3, width=11.5, row_height=3.1)
for task, axes in zip(LEARNED, panels, strict=False):
    curves = {name: curves_of(task, name) for name in list(NETWORKS)[:5]}
    nulls = {"itself, with other seeds": learns_faster(task, curves_of(task, "st-RNN", range(seeds, 2 * seeds)))}
    subject = "It" if task == "mnemonic" else "The change module"
    papers = {"fully connected": "7.5 to 9 times", "non-topographic": "twice", "gradient-masked": "faster"}
    for name, paper in papers.items():
        claim = f"{subject} learns faster than a {name} network"
        experiment.find(claim, paper, learns_faster(task, curves[name]), nulls)
    at_one_rate = curves["st-RNN at a tenth of its rate"], curves["fully connected"]
    slow, dense = (np.argmax(curve.mean(axis=0) < LEARNED[task]) for curve in at_one_rate)
    experiment.note(f"The {task} st-RNN at the fully connected one's rate", f"{slow:,} batches against {dense:,}")
    ours, null = (ends_low(curves["st-RNN"][:, batch]) for batch in (-1, 0))
    experiment.find(f"The {task} module reaches an error under 2%", "1.6 to 1.7%", ours, {"no training": null})
    for name, seed_curves in curves.items():
        axes.semilogy(seed_curves.mean(axis=0), "C0--" if name.endswith("rate") else "-", label=name)
    axes.axhline(LEARNED[task], color="0.6", linestyle=":")
    axes.set(title=f"The {task} module", xlabel="Batches of 32", ylabel="Squared error (%)", ylim=(0.2, 40))
    axes.set_yticks([0.3, 1, 3, 10, 30], ["0.3", "1", "3", "10", "30"])
panels[1].legend(loc="lower right")


def far_fewer(shares):
    """The wiring alone allows a fifth of the connections, so it must have fewer still."""
    sparse, dense = np.array([shares["st-RNN"], shares["fully connected"]])
    return above_zero(f"{sparse.mean():.1%} against {dense.mean():.1%}", mean_of(dense / 6 - sparse))


kinds = list(NETWORKS)[:4]
shares = {name: [learn("mnemonic", name, number)["non_zero"] for number in range(seeds)] for name in kinds}
at_first = {name: [non_zero(new(name, number)) for number in range(seeds)] for name in kinds}
rivals = [learn("mnemonic", name, n) for name in NETWORKS if name.startswith("fully") for n in range(seeds)]
kept = [run["non_zero"] for run in rivals]
r = correlation_of([np.mean(run["errors"]) for run in rivals], kept)
text = f"a rival's weights die as it learns. Of {len(rivals)} from two starts, the slower keep more: "
cause = above_zero(f"{text}{min(kept):.0%} to {max(kept):.0%}, r = {r:.2f}", r)
claim = "It needs far fewer connections"
experiment.find(claim, "2.9% against 45.7%", far_fewer(shares), {"no training": far_fewer(at_first)}, cause=cause)
panels[2].barh(kinds, 100 * np.mean(list(shares.values()), axis=1), color=["C0", "C1", "C2", "C3"])
panels[2].set(title="Non-zero recurrent weights", xlabel="%", ylim=(3.5, -0.5))
experiment.finish()

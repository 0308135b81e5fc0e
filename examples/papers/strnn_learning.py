"""Sawant et al. 2022, figure 1: how fast four kinds of network learn under one recipe, and what wiring they need."""

from _experiment import Experiment, listed
from _intervals import mean_of
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.ndimage import uniform_filter1d

from cbenv_agents.strnn import BRIEF_PAPER, STRNN, Wiring, train_module

NETWORKS = {
    "st-RNN": "topographic",
    "fully connected": "full",
    "non-topographic": "random",
    "gradient-masked": "gradient_masked",
}
TASKS, FIELDS, DENSITIES = ("mnemonic", "change"), (2, 3, 4), (1.0, 0.45, 0.2)

experiment = Experiment(__doc__)


def learn(task, wiring, steps, seed):
    def train():
        module, errors = STRNN(task == "mnemonic", False, seed, wiring, BRIEF_PAPER.start), []
        train_module(task, replace(BRIEF_PAPER, steps=steps), seed, module=module, on_step=errors.append)
        return {"errors": errors, "non_zero": (module.weight("recurrent") != 0).float().mean().item()}

    return experiment.saved(f"{task}-{wiring.kind}-{wiring.field}-{wiring.density}-{steps}-{seed}", train)


panels = experiment.figure(2, 3, row_height=3)
steps, seeds = experiment.size((1200, 3), (4, 1))
for task, axes in zip(TASKS, panels[0], strict=False):
    runs = {
        name: [learn(task, Wiring(kind), steps, experiment.seed + n) for n in range(seeds)]
        for name, kind in NETWORKS.items()
    }
    curves = {
        name: uniform_filter1d(100 * np.mean([run["errors"] for run in own], axis=0), 25) for name, own in runs.items()
    }
    for name, curve in curves.items():
        axes.semilogy(curve, label=name)
    axes.set(title=f"The {task} module", xlabel="Batches of 64", ylabel="Squared error (%)", ylim=(0.2, 40))
    axes.set_yticks([0.3, 1, 3, 10, 30], ["0.3", "1", "3", "10", "30"])
    # Not all reach the paper's 1%, so speed is the mean error over the whole of training.
    means, ends = ({name: curve[start:].mean() for name, curve in curves.items()} for start in (0, -50))
    for name in list(NETWORKS)[1:]:
        ours = f"mean error {means['st-RNN']:.1f}% against {means[name]:.1f}%, which ends at {ends[name]:.1f}%"
        told = {"fully connected": "7.5 to 9 times as fast", "non-topographic": "twice as fast"}.get(name, "faster")
        gaps = [
            np.mean(other["errors"]) - np.mean(own["errors"])
            for own, other in zip(runs["st-RNN"], runs[name], strict=True)
        ]
        experiment.find_above_zero(f"The {task} st-RNN learns faster than the {name} one", told, ours, mean_of(gaps))
    # The paper's errors are those of modules that were trained until they stopped improving.
    error = 100 * np.mean(learn(task, Wiring(), 3 * steps, experiment.seed)["errors"][-50:])
    ours = f"{error:.1f}% after {3 * steps:,} batches"
    experiment.find(f"The {task} st-RNN reaches an error under 2%", "1.6 to 1.7%", ours, error < 2)
    if task == "mnemonic":
        shares = {name: np.mean([run["non_zero"] for run in own]) for name, own in runs.items()}
        holds = shares["st-RNN"] < shares["fully connected"] / 2
        experiment.find(
            "The st-RNN keeps under half the fully connected one's recurrent weights",
            "2.9% against 45.7%",
            listed(shares, ".1%"),
            holds,
        )
        panels[0, 2].barh(list(shares), [100 * share for share in shares.values()], color=["C0", "C1", "C2", "C3"])
        panels[0, 2].set(title="Non-zero recurrent weights", xlabel="%", ylim=(3.5, -0.5))
panels[1, 2].legend(*panels[0, 0].get_legend_handles_labels(), loc="center", fontsize=10)
panels[1, 2].axis("off")

for task, axes in zip(TASKS, panels[1], strict=False):
    cells = product(range(experiment.seed, experiment.seed + 2), FIELDS, DENSITIES)
    grid = [learn(task, Wiring(field=f, density=d), 2 * steps // 3, seed)["errors"][-50:] for seed, f, d in cells]
    by_seed = 100 * np.mean(grid, axis=1).reshape(-1, len(FIELDS), len(DENSITIES))
    errors = by_seed.mean(axis=0)
    by_density, by_field = errors.mean(axis=0), errors.mean(axis=1)
    ours = f"{listed(by_density, '.1f')}% with {listed(DENSITIES, '.0%')} kept"
    rises = [mean_of(rise) for rise in np.diff(by_seed).reshape(-1, len(DENSITIES) - 1).T]
    holds = (np.diff(by_density) > 0.05).all() and mean_of((by_seed[..., -1] - by_seed[..., 0]).ravel()).low > 0
    claim, is_open = f"Sparser wiring hurts the {task} module", all(rise.high > 0 for rise in rises)
    experiment.find(claim, "a steady rise in error", ours, holds, is_open=is_open)
    claim, sign = ("hurt", +1) if task == "mnemonic" else ("help", -1)
    ours = f"{listed(by_field, '.1f')}% at sides of {listed(FIELDS, 'd')}"
    effect = mean_of(sign * (by_seed[:, 0] - by_seed[:, -1]).ravel())
    experiment.find_above_zero(f"Smaller fields {claim} the {task} module", f"they {claim}", ours, effect)
    axes.imshow(errors, cmap="Oranges", vmin=0, vmax=1.5 * errors.max(), aspect="auto")
    for (row, column), error in np.ndenumerate(errors):
        axes.text(column, row, f"{error:.1f}", ha="center", va="center")
    axes.set_xticks(range(3), [f"{density:.0%}" for density in DENSITIES])
    axes.set_yticks(range(3), [f"{field} x {field}" for field in FIELDS])
    axes.set(title=f"Error (%) of the {task} module", xlabel="Connections kept", ylabel="Receptive field")
experiment.finish()

"""Sawant et al. 2022, figures 2-3: how a mnemonic module holds a pattern, and what breaks when parts are silenced.

It trains modules in the paper's way, since little is left to analyse in the pruned one that we ship. As in the paper,
only the one whose units are silenced has global inhibition.
"""

from _experiment import Experiment, listed
from dataclasses import replace

import numpy as np
import torch

from cbenv_agents.strnn import BRIEF_PAPER, PAPER, STRNN, train_module

PATTERNS, FRAMES, UPDATE = 500, 20, 10
CONNECTIONS = ("EE", "EI", "IE", "II")

experiment = Experiment(__doc__)


def trained(name, has_global, **changes):
    recipe = replace(BRIEF_PAPER, steps=experiment.size(3000, 20), **changes)
    module = STRNN(has_global, False, experiment.seed, start=recipe.start)
    return train_module(
        "mnemonic", recipe, experiment.seed, experiment.work / f"{name}.pt", module=module
    ).requires_grad_(False)


plain, with_global = trained("plain", False, empty_share=0, start=PAPER.start), trained("global", True)
rng = np.random.default_rng(experiment.seed)
first = torch.from_numpy(rng.random((PATTERNS, 64)) < rng.uniform(0.1, 1, (PATTERNS, 1))).float()
second, inhibition = (torch.from_numpy(rng.random((PATTERNS, units)) < 0.5).float() for units in (64, 80))
panels = experiment.figure(2, 3, width=11, row_height=3).ravel()


def play(intact, images, lesioned=None, during=()):
    """Show images by frame, with another module in the frames `during`. Gives the rates, and each frame's error."""
    hidden, rates, errors = None, [], []
    for frame in range(FRAMES):
        held, is_shown = images[max(t for t in images if t <= frame)], float(frame in images)
        activity = (lesioned if frame in during else intact)(is_shown * held[None], is_shown * inhibition[None], hidden)
        hidden = activity.hidden[0]
        rates.append(hidden.numpy())
        errors.append((activity.output[0] - held).abs().mean().item())
    return np.array(rates), np.array(errors)


def components(rows):
    _, sizes, directions = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)
    return directions, int(np.searchsorted(np.cumsum(sizes**2), 0.95 * np.sum(sizes**2))) + 1


delay = play(plain, {0: first})[0][3:]
stimulus_pcs, needed = components(delay.mean(axis=0))
time_pc = components((delay - delay.mean(axis=0)).reshape(-1, 320))[0][0]
time_pc = time_pc - stimulus_pcs[:2].T @ (stimulus_pcs[:2] @ time_pc)
plane, density = delay @ stimulus_pcs[:2].T, first.mean(1).numpy()
drift = np.sqrt(plane.var(axis=0).mean() / plane.mean(axis=0).var(axis=0).mean())
experiment.find(
    "Patterns stay put in the mnemonic subspace (drift under 20%)",
    "stable",
    f"drift is {drift:.0%} of the spread",
    drift < 0.2,
)
experiment.find(
    "The subspace is small (under a quarter of the units)", "34 components for 95%", f"{needed} components", needed < 80
)
r = abs(np.corrcoef(plane.mean(axis=0)[:, 0], density)[0, 1])
experiment.find("The first component is the share of active pixels", "it is", f"r = {r:.2f}", r > 0.8)
centered = (first.numpy() - density[:, None]).reshape(-1, 8, 8)
r = max(abs(np.corrcoef(plane.mean(axis=0)[:, 1], centered.mean(axis) @ np.arange(8))[0, 1]) for axis in (1, 2))
experiment.find("The second is where they lie along one axis", "the vertical", f"r = {r:.2f}", r > 0.5)
dots = panels[0].scatter(*plane.mean(axis=0).T, c=density, s=6)
panels[0].figure.colorbar(dots, label="Share of active pixels")
panels[0].set(title="The mnemonic subspace", xlabel="Stimulus PC 1", ylabel="Stimulus PC 2")
for pattern in range(25):
    panels[1].scatter(plane[:, pattern, 0], delay[:, pattern] @ time_pc, c=range(len(delay)), s=6, cmap="plasma")
panels[1].set(title="25 patterns over the delay (dark to light)", xlabel="Stimulus PC 1", ylabel="Time PC")

rates, intact_errors = play(with_global, {0: first})
# A unit that never fires would count as perfectly stable.
variance, active = rates[1:].var(axis=0).mean(axis=0), np.flatnonzero(rates[1:].mean(axis=(0, 1)) > 0.01)
order = active[np.argsort(variance[active])].tolist() or [0]
groups = {"stable": order[:16], "unstable": order[-16:]}
inhibitory = {name: sum(unit >= 256 for unit in units) for name, units in groups.items()}
holds = inhibitory["stable"] < 8 < inhibitory["unstable"]
experiment.find(
    "Stable units are excitatory, and unstable ones inhibitory",
    "0 and 11 of 16 are inhibitory",
    f"{inhibitory['stable']} and {inhibitory['unstable']} of 16 are inhibitory",
    holds,
)
for name, style in (("stable", "C0"), ("unstable", "C3")):
    panels[2].plot(rates[:, 0, groups[name]], style, linewidth=0.8, alpha=0.7)
    errors = play(with_global, {0: first}, with_global.lesioned(units=groups[name]), range(FRAMES))[1]
    ours = f"error {errors[1:].mean():.3f} against {intact_errors[1:].mean():.3f}"
    experiment.find(
        f"Silencing the {name} units at least doubles the error",
        "it degrades memory",
        ours,
        errors[1:].mean() > 2 * intact_errors[1:].mean(),
    )
    panels[3].plot(errors, style, label=name)
panels[2].set(title="Stable (blue) and unstable (red) units", xlabel="Frame", ylabel="Rate", xticks=range(0, 21, 5))
panels[3].plot(intact_errors, "k", label="intact")

both = {0: first, UPDATE: second}
for axes, phase, during, scored, expected in [
    (panels[4], "holding", set(range(FRAMES)) - set(both), np.r_[1:UPDATE], {"EE", "II"}),
    (panels[5], "updating", {UPDATE}, np.r_[UPDATE:FRAMES], {"EI", "IE"}),
]:
    curves = {name: play(plain, both, plain.lesioned(name), during)[1] for name in CONNECTIONS} | {
        "intact": play(plain, both)[1]
    }
    means = {name: curve[scored].mean() for name, curve in curves.items()}
    worst = set(sorted(CONNECTIONS, key=means.get)[2:])
    experiment.find(
        f"{' and '.join(sorted(expected))} connections matter most for {phase}",
        "they do",
        listed(means, ".3f"),
        worst == expected,
    )
    for name, curve in curves.items():
        axes.plot(curve, "k" if name == "intact" else "-", label=name)
    axes.set_title(f"Connections silenced while {phase}")
panels[3].set_title("Units silenced")
for axes in panels[3:]:
    axes.set(xlabel="Frame", ylabel="Mean absolute error", xticks=range(0, 21, 5))
    axes.set_ylim(0, 1.35 * axes.get_ylim()[1])
    axes.legend(loc="upper left", ncols=3, columnspacing=1, handlelength=1.2)
experiment.finish()

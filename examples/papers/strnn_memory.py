"""Sawant et al. 2022, figures 2-3: how a mnemonic module holds a pattern, and what breaks when parts are silenced.

It trains modules in the paper's way, since little is left to analyse in the pruned one that we ship. As in the paper,
only the one whose units are silenced has global inhibition.

500 patterns, in three networks for the subspace and otherwise one. They train for 24,000 batches, since our first try
of 3,000 missed the rule's 5% error. The silenced module has global inhibition and 3,000 batches. Units that never fire
do not count as stable.

These differ from the paper:

- Equation 11 has the recurrent weights preserve the output weights' directions. Our cosines are 0.1 to 0.5, the paper's
  0.98, and the shipped module's 1.00.
- The second component follows no axis, since our training pixels are independent.
- Of the 16 most and 16 least stable units, 3 and 1 are inhibitory. The paper has 0 and 11.
- The subspace is small, but shuffled units give one nearly as small.
"""

from _experiment import Experiment, listed
from _rules import Result, all_of, shuffled
from dataclasses import replace

import numpy as np
import torch

from cbenv_agents.strnn import BRIEF_PAPER, PAPER, STRNN, ChangeDetector, train_module

PATTERNS, FRAMES, UPDATE = 500, 20, 10
CONNECTIONS = ("EE", "EI", "IE", "II")

experiment = Experiment(__doc__)


def untrained(has_global, seed, start):
    return STRNN(has_global, False, seed, start=start)


def trained(has_global, seed, steps=3000, **changes):
    recipe = replace(BRIEF_PAPER, steps=experiment.size(steps, 20), **changes)
    checkpoint = experiment.work / f"{has_global}-{steps}-{seed}.pt"
    return train_module("mnemonic", recipe, seed, checkpoint, module=untrained(has_global, seed, recipe.start))


seeds = range(experiment.seed, experiment.seed + experiment.size(3, 1))
# The paper trains until the error levels off.
plains = [trained(False, seed, 24_000, empty_share=0, start=PAPER.start) for seed in seeds]
plain, with_global, novice = plains[0], trained(True, experiment.seed), untrained(False, experiment.seed, PAPER.start)
briefly_trained = [trained(False, seed, empty_share=0, start=PAPER.start) for seed in seeds]
torch.set_grad_enabled(False)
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


def subspace(module):
    """The rates over the delay by (frame, pattern, unit), and the same in the plane of the first two components."""
    delay = play(module, {0: first})[0][3:]
    return delay, delay @ components(delay.mean(axis=0))[0][:2].T


def stays_put(modules):
    """A saturated network is still too, so each must also hold the pattern."""
    planes, errors = (
        [subspace(network)[1] for network in modules],
        [play(network, {0: first})[1][-1] for network in modules],
    )
    drifts = [np.sqrt(plane.var(axis=0).mean() / plane.mean(axis=0).var(axis=0).mean().clip(1e-12)) for plane in planes]
    text = f"drift up to {max(drifts):.0%}; errors of {listed(errors, '.1%')} after {FRAMES - 1} blanks"
    return Result(text, max(drifts) < 0.2 and max(errors) < 0.05)


def meets_equation_11(recurrent, output):
    """A unit's output weights should point the same way as those of its targets, summed by its recurrent weights."""
    sides = np.array([output, recurrent @ output])
    sides = sides[:, sides.any(axis=2).all(axis=0)]
    products = np.prod(sides / np.linalg.norm(sides, axis=2, keepdims=True), axis=0).sum(axis=1)
    return Result(f"median {np.median(products):.2f} over {len(products)} units", np.median(products) > 0.9)


weakened = [module.scaled(recurrent=0.5) for module in plains]
nulls = {"halved recurrent weights": stays_put(weakened), "no training": stays_put([novice])}
experiment.find("It holds a pattern in a stable subspace", "stable", stays_put(plains), nulls)
experiment.note("After an eighth of the training", stays_put(briefly_trained).text)
modules = [*plains, ChangeDetector().mnemonic]
*weights, shipped = [[network.weight(name).detach().numpy() for name in ("recurrent", "output")] for network in modules]
nulls = {"shuffled units": shuffled(lambda rng: meets_equation_11(rng.permutation(weights[0][0]), weights[0][1]))}
ours = all_of(*(meets_equation_11(*matrices) for matrices in weights))
experiment.find("Its weights meet the condition for a stable output (eq. 11)", "0.98 over 108 units", ours, nulls)
experiment.note("Eq. 11 in the shipped module", meets_equation_11(*shipped).text)

(delay, plane), density = subspace(plain), first.mean(1).numpy()
stimulus_pcs = components(delay.mean(axis=0))[0]
time_pc = components((delay - delay.mean(axis=0)).reshape(-1, 320))[0][0]
time_pc = time_pc - stimulus_pcs[:2].T @ (stimulus_pcs[:2] @ time_pc)


def is_small(rates):
    needed = components(rates)[1]
    return Result(f"{needed} components", needed < 80)


def follows(component, features, bar):
    r = max(abs(np.corrcoef(component, feature)[0, 1]) for feature in features)
    return Result(f"r = {r:.2f}", r > bar)


def find_component(claim, paper, number, features, bar):
    component = plane.mean(axis=0)[:, number]
    nulls = {"shuffled patterns": shuffled(lambda rng: follows(rng.permutation(component), features, bar))}
    experiment.find(claim, paper, follows(component, features, bar), nulls)


nulls = {"independent units": is_small(rng.permuted(delay.mean(axis=0), axis=0))}
claim = "The subspace is small (under a quarter of the units)"
experiment.find(claim, "34 components for 95%", is_small(delay.mean(axis=0)), nulls)
find_component("The first component is the share of active pixels", "it is", 0, [density], 0.8)
centered = (first.numpy() - density[:, None]).reshape(-1, 8, 8)
places = [centered.mean(axis) @ np.arange(8) for axis in (1, 2)]
find_component("The second is where they lie along one axis", "the vertical", 1, places, 0.5)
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


def split_by_kind(order):
    stable, unstable = (sum(unit >= 256 for unit in units) for units in (order[:16], order[-16:]))
    return Result(f"{stable} and {unstable} of 16 are inhibitory", stable < 8 < unstable)


def doubles(errors):
    lesioned, intact = errors[1:].mean(), intact_errors[1:].mean()
    return Result(f"error {lesioned:.3f} against {intact:.3f}", lesioned > 2 * intact)


def silenced(units):
    return play(with_global, {0: first}, with_global.lesioned(units=units), range(FRAMES))[1]


nulls = {"shuffled units": shuffled(lambda rng: split_by_kind(rng.permutation(order)))}
claim = "Stable units are excitatory, and unstable ones inhibitory"
experiment.find(claim, "0 and 11 of 16 are inhibitory", split_by_kind(order), nulls)
nulls = {"the 16 least active units": doubles(silenced(np.argsort(rates.mean(axis=(0, 1)))[:16].tolist()))}
for name, style in (("stable", "C0"), ("unstable", "C3")):
    panels[2].plot(rates[:, 0, groups[name]], style, linewidth=0.8, alpha=0.7)
    errors = silenced(groups[name])
    experiment.find(f"Silencing the {name} units at least doubles the error", "memory degrades", doubles(errors), nulls)
    panels[3].plot(errors, style, label=name)
panels[2].set(title="Stable (blue) and unstable (red) units", xlabel="Frame", ylabel="Rate", xticks=range(0, 21, 5))
panels[3].plot(intact_errors, "k", label="intact")


def worst_two(errors, expected):
    return Result(listed(errors, ".3f"), set(sorted(errors, key=errors.get)[2:]) == expected)


both, errors = {0: first, UPDATE: second}, {}
phases = {"holding": {"EE", "II"}, "updating": {"EI", "IE"}}
for axes, phase, during, scored in [
    (panels[4], "holding", set(range(FRAMES)) - set(both), np.r_[1:UPDATE]),
    (panels[5], "updating", {UPDATE}, np.r_[UPDATE:FRAMES]),
]:
    curves = {name: play(plain, both, plain.lesioned(name), during)[1] for name in CONNECTIONS}
    errors[phase] = {name: curve[scored].mean() for name, curve in curves.items()}
    curves["intact"] = play(plain, both)[1]
    for name, curve in curves.items():
        axes.plot(curve, "k" if name == "intact" else "-", label=name)
    axes.set_title(f"Connections silenced while {phase}")
for (phase, expected), other in zip(phases.items(), reversed(phases), strict=True):
    claim = f"{' and '.join(sorted(expected))} connections matter most for {phase}"
    experiment.find(claim, "they do", worst_two(errors[phase], expected), {other: worst_two(errors[other], expected)})
panels[3].set_title("Units silenced")
for axes in panels[3:]:
    axes.set(xlabel="Frame", ylabel="Mean absolute error", xticks=range(0, 21, 5))
    axes.set_ylim(0, 1.35 * axes.get_ylim()[1])
    axes.legend(loc="upper left", ncols=3, columnspacing=1, handlelength=1.2)
experiment.finish()

"""Sawant et al. 2022, figures 5-6: moving stimuli, competition and microstimulation, in partly trained networks.

Such networks differ a good deal, so each result is the mean of twelve: six seeds, from two starting weights.
"""

import copy
from _experiment import Experiment, listed, show_image
from _intervals import mean_of
from dataclasses import replace

import numpy as np

from cbenv_agents.strnn import BRIEF_PAPER, PAPER, ChangeDetector, RecurrentInhibition, train_module, watch

experiment = Experiment(__doc__)
recipe, change, modules = replace(BRIEF_PAPER, steps=experiment.size(400, 4)), ChangeDetector().change, []
for start in (PAPER.start, BRIEF_PAPER.start):
    for seed in range(experiment.seed, experiment.seed + experiment.size(6, 1)):
        checkpoint, module = experiment.work / f"{start}-{seed}.pt", RecurrentInhibition(False, seed, start)
        modules.append(train_module("mnemonic", recipe, seed, checkpoint, module=module))
y, x = np.mgrid[:800, :1000][:, :: experiment.size(1, 5), :: experiment.size(1, 5)]
panels = experiment.figure(3, 4, width=11.5, row_height=2.3)


def discs(radii, center=(500, 400), step=0):
    return np.array([np.hypot(x - center[0] - step * t, y - center[1] - step * t) < r for t, r in enumerate(radii)])


def responses(frames, networks, center=(500, 400)):
    """By network and frame: the change module's mean output in a square of 250 pixels."""
    square = (abs(x - center[0]) < 125) & (abs(y - center[1]) < 125)
    return np.array([watch(network, change, frames)[1][:, square].mean(axis=1) for network in networks])


def find_greater(claim, paper, greater, lesser, ours):
    ours += f"; true of {np.sum(greater > lesser)} of {len(modules)} networks"
    experiment.find_above_zero(claim, paper, ours, mean_of(greater - lesser))


growing, moving = np.linspace(8, 125, 9), discs([125] * 9, step=10)
stimuli = {
    "static": discs([0] + [125] * 9),
    "moving": moving[[0, *range(9)]],
    "looming": discs([0, *growing]),
    "receding": discs([125, *growing[::-1]]),
}
curves = {name: responses(frames, modules) for name, frames in stimuli.items()}
steady = {name: values[:, 2:].mean(axis=1) for name, values in curves.items()}
for name, paper in (("moving", "4 times"), ("looming", "5 times"), ("receding", "robustly more")):
    ours = f"{steady[name].mean():.3f} against {steady['static'].mean():.3f}"
    find_greater(
        f"A {name} disc drives over twice a static one's response", paper, steady[name], 2 * steady["static"], ours
    )
ours = f"{steady['looming'].mean():.3f} against {steady['receding'].mean():.3f}"
find_greater("Looming drives more than receding", "slightly more", steady["looming"], steady["receding"], ours)
for number, (name, values) in enumerate(curves.items()):
    panels[0, 0].plot(range(3, 11), values[:, 2:].mean(axis=0))
    panels[0, 1].bar(name, steady[name].mean(), color=f"C{number}")
    panels[0, 1].plot([name] * len(modules), steady[name], "k.", markersize=3)
panels[0, 0].set(title="One disc, after its onset", xlabel="Frame", ylabel="Change response")
panels[0, 1].tick_params("x", labelsize=7)
panels[0, 1].set_title("Its mean over frames 3 to 10")

# As in the paper, the global inhibition is ten times as strong here.
rivalrous, places, lost = copy.deepcopy(modules), {"slow": (250, 200), "fast": (750, 600)}, {}
for module in rivalrous:
    module.mask("inhibition").mul_(10)
looms = {name: discs([0, *(8 + rate * np.arange(9))], places[name]) for name, rate in (("slow", 4), ("fast", 8))}
for name, axes in zip(looms, panels[0, 2:], strict=True):
    alone, paired = (
        responses(shown, rivalrous, places[name]) for shown in (looms[name], looms["slow"] | looms["fast"])
    )
    lost[name] = 1 - paired[:, 1:].mean(axis=1) / alone[:, 1:].mean(axis=1)
    axes.plot(range(1, 11), alone.mean(axis=0), "0.6", range(1, 11), paired.mean(axis=0), "k--")
    axes.set(title=f"The {name} loom", xlabel="Frame")
    axes.legend(["alone", "paired"])
claim, ours = (
    "A fast loom suppresses a slow one by over 2 points more than the reverse",
    listed({name: v.mean() for name, v in lost.items()}, ".1%"),
)
find_greater(claim, "slow 8%, fast about 0%", lost["slow"], lost["fast"].clip(0) + 0.02, ours)


def gratings(*angles_deg):
    image = np.zeros(x.shape, bool)
    for middle, angle in zip((250, 750), np.radians(angles_deg), strict=True):
        bars = np.sin(2 * np.pi * ((x - middle) * np.cos(angle) + (y - 400) * np.sin(angle)) / 60) > 0
        image |= bars & (np.hypot(x - middle, y - 400) < 200)
    return image


def held_and_marked(networks):
    """Each network's memory on the last blank, and its change map on the frame after."""
    outputs = (watch(network, change, [before, *[np.zeros_like(before)] * 8, after]) for network in networks)
    return np.stack([(held[-2], marked[-1]) for held, marked in outputs], axis=1)


before, after = gratings(20, 135), gratings(30, 135)
(held, marked), (held_with, marked_with) = held_and_marked(modules), held_and_marked(m.stimulated(1.1) for m in modules)
for column, side, where, claim in [
    (2, "left", x < 500, "Stimulating the changed grating improves its change map"),
    (3, "right", x >= 500, "Stimulating the unchanged grating lessens false alarms"),
]:
    without, stimulated = (np.abs(found - (before ^ after))[:, where].mean(axis=1) for found in (marked, marked_with))
    find_greater(
        claim, "the error falls", without, stimulated, f"error {stimulated.mean():.4f} against {without.mean():.4f}"
    )
    show_image(panels[1, column], np.where(where, held_with[0], held[0]), f"Held, {side} stimulated")
    show_image(panels[2, column], np.where(where, marked_with[0], marked[0]), f"Marked, {side} stimulated")
show_image(panels[1, 0], before, "Image A")
show_image(panels[1, 1], held[0], "Held after eight blanks")
show_image(panels[2, 0], before ^ after, "The true change")
show_image(panels[2, 1], marked[0], "Marked as changed")
experiment.finish()

"""Sawant et al. 2022, figures 5-6: moving stimuli, competition and microstimulation, in a partly trained network."""

import copy
from dataclasses import replace

import numpy as np
from _experiment import Experiment, listed, show_image

from cbenv_agents.strnn import BRIEF_PAPER, ChangeDetector, RecurrentInhibition, train_module, watch

experiment = Experiment(__doc__)
recipe, module = replace(BRIEF_PAPER, steps=experiment.size(400, 4)), RecurrentInhibition(False, experiment.seed)
mnemonic = train_module("mnemonic", recipe, experiment.seed, experiment.work / "module.pt", module=module)
change = ChangeDetector().change
y, x = np.mgrid[:800, :1000][:, :: experiment.size(1, 5), :: experiment.size(1, 5)]
panels = experiment.figure(3, 4, width=11.5, row_height=2.3)


def discs(radii, center=(500, 400), step=0):
    return np.array([np.hypot(x - center[0] - step * t, y - center[1] - step * t) < r for t, r in enumerate(radii)])


def response(frames, center=(500, 400), module=mnemonic):
    """The change module's mean output on each frame, in a square of 250 pixels."""
    return watch(module, change, frames)[1][:, (abs(x - center[0]) < 125) & (abs(y - center[1]) < 125)].mean(axis=1)


growing, moving = np.linspace(8, 125, 9), discs([125] * 9, step=10)
stimuli = {
    "static": discs([0] + [125] * 9),
    "moving": moving[[0, *range(9)]],
    "looming": discs([0, *growing]),
    "receding": discs([125, *growing[::-1]]),
}
responses = {name: response(frames) for name, frames in stimuli.items()}
steady = {name: values[2:].mean() for name, values in responses.items()}
for name, paper in (("moving", "4 times"), ("looming", "5 times"), ("receding", "robustly more")):
    ours = f"{steady[name]:.3f} against {steady['static']:.3f}"
    experiment.find(
        f"A {name} disc drives over twice a static one's response", paper, ours, steady[name] > 2 * steady["static"]
    )
ours = f"{steady['looming']:.3f} against {steady['receding']:.3f}"
experiment.find("Looming drives more than receding", "slightly more", ours, steady["looming"] > steady["receding"])
for name, values in responses.items():
    panels[0, 0].plot(range(1, 11), values, label=name)
panels[0, 0].set(title="One disc", xlabel="Frame", ylabel="Change response")
panels[0, 1].bar(list(steady), list(steady.values()), color=["C0", "C1", "C2", "C3"])
panels[0, 1].set_title("Its mean over frames 3 to 10")

# As in the paper, the global inhibition is ten times as strong here.
rivalrous, places, lost = copy.deepcopy(mnemonic), {"slow": (250, 200), "fast": (750, 600)}, {}
rivalrous.mask("inhibition").mul_(10)
looms = {name: discs([0, *(8 + rate * np.arange(9))], places[name]) for name, rate in (("slow", 4), ("fast", 8))}
for name, axes in zip(looms, panels[0, 2:], strict=True):
    alone, paired = (
        response(frames, places[name], rivalrous) for frames in (looms[name], looms["slow"] | looms["fast"])
    )
    lost[name] = 1 - paired[1:].mean() / alone[1:].mean()
    axes.plot(range(1, 11), alone, "0.6", range(1, 11), paired, "k--")
    axes.set(title=f"The {name} loom", xlabel="Frame")
    axes.legend(["alone", "paired"])
holds = lost["slow"] > max(lost["fast"], 0) + 0.02
experiment.find(
    "A fast loom suppresses a slow one, and not the reverse", "slow 8%, fast about 0%", listed(lost, ".1%"), holds
)


def gratings(*angles_deg):
    image = np.zeros(x.shape, bool)
    for middle, angle in zip((250, 750), np.radians(angles_deg), strict=True):
        bars = np.sin(2 * np.pi * ((x - middle) * np.cos(angle) + (y - 400) * np.sin(angle)) / 60) > 0
        image |= bars & (np.hypot(x - middle, y - 400) < 200)
    return image


before, after = gratings(20, 135), gratings(30, 135)
frames = [before, *[np.zeros_like(before)] * 8, after]
(held, marked), (held_with, marked_with) = (watch(own, change, frames) for own in (mnemonic, mnemonic.stimulated(1.1)))
for side, where, claim in [
    ("left", x < 500, "Stimulating the changed grating improves its change map"),
    ("right", x >= 500, "Stimulating the unchanged grating lessens false alarms"),
]:
    errors = [np.abs(found[-1] - (before ^ after))[where].mean() for found in (marked_with, marked)]
    experiment.find(claim, "the error falls", f"error {errors[0]:.4f} against {errors[1]:.4f}", errors[0] < errors[1])
    column = 2 if side == "left" else 3
    show_image(panels[1, column], np.where(where, held_with[-2], held[-2]), f"Held, {side} stimulated")
    show_image(panels[2, column], np.where(where, marked_with[-1], marked[-1]), f"Marked, {side} stimulated")
show_image(panels[1, 0], before, "Image A")
show_image(panels[1, 1], held[-2], "Held after eight blanks")
show_image(panels[2, 0], before ^ after, "The true change")
show_image(panels[2, 1], marked[-1], "Marked as changed")
experiment.finish()

"""Sawant et al. 2022, figure 5: moving stimuli and competition, in partly trained networks.

Twelve networks with recurrent global inhibition, partly trained for 400 batches, see 1000 x 800 images.
"""

import copy
from _experiment import Experiment
from _intervals import mean_of
from _networks import partly_trained
from _rules import above_zero

import numpy as np

from cbenv_agents.strnn import ChangeDetector, watch

DYNAMIC, PLACES = ("moving", "looming", "receding"), {"slow": (250, 200), "fast": (750, 600)}

experiment = Experiment(__doc__)
change, modules = ChangeDetector().change, partly_trained(experiment)
y, x = np.mgrid[:800, :1000][:, :: experiment.size(1, 5), :: experiment.size(1, 5)]
panels = experiment.figure(1, 4, width=11.5, row_height=2.7)


def discs(radii, center=(500, 400), step=0):
    return np.array([np.hypot(x - center[0] - step * t, y - center[1] - step * t) < r for t, r in enumerate(radii)])


def responses(frames, networks, center=(500, 400)):
    """By (module, network, frame): the mean output in a square of 250 pixels. The change module is the second."""
    square = (abs(x - center[0]) < 125) & (abs(y - center[1]) < 125)
    outputs = (watch(network, change, frames) for network in networks)
    return np.stack([[output[:, square].mean(axis=1) for output in both] for both in outputs], axis=1)


def dynamic_drive_more(steady):
    ratios = ", ".join(f"{name} {steady[name].mean() / steady['static'].mean():.1f}" for name in DYNAMIC)
    return above_zero(f"times the static: {ratios}", *(mean_of(steady[name] - steady["static"]) for name in DYNAMIC))


def slightly_more(looming, receding):
    more, under_twice = mean_of(looming - receding), mean_of(2 * receding - looming)
    return above_zero(f"{looming.mean() / receding.mean():.1f} times as much", more, under_twice)


growing, moving = np.linspace(8, 125, 9), discs([125] * 9, step=10)
stimuli = {
    "static": discs([0] + [125] * 9),
    "moving": moving[[0, *range(9)]],
    "looming": discs([0, *growing]),
    "receding": discs([125, *growing[::-1]]),
}
curves = {name: responses(frames, modules) for name, frames in stimuli.items()}
held, steady = ({name: curve[module, :, 2:].mean(axis=1) for name, curve in curves.items()} for module in range(2))
claim, nulls = "Dynamic stimuli drive it more than a static one", {"the mnemonic module": dynamic_drive_more(held)}
experiment.find(claim, "4 to 5 times", dynamic_drive_more(steady), nulls)
ours, null = (slightly_more(steady["looming"], steady[name]) for name in ("receding", "static"))
experiment.find("Looming drives slightly more than receding (under twice)", "marginally", ours, {"a static disc": null})
for number, (name, values) in enumerate(curves.items()):
    panels[0].plot(range(3, 11), values[1, :, 2:].mean(axis=0))
    panels[1].bar(name, steady[name].mean(), color=f"C{number}")
    panels[1].plot([name] * len(modules), steady[name], "k.", markersize=3)
panels[0].set(title="One disc, after its onset", xlabel="Frame", ylabel="Change response")
panels[1].tick_params("x", labelsize=7)
panels[1].set_title("Its mean over frames 3 to 10")

looms = {name: discs([0, *(8 + rate * np.arange(9))], PLACES[name]) for name, rate in (("slow", 4), ("fast", 8))}


def alone_and_paired(inhibition_gain):
    """For each loom: by (alone or paired, network, frame)."""
    networks, both = copy.deepcopy(modules), looms["slow"] | looms["fast"]
    for network in networks:
        network.mask("inhibition").mul_(inhibition_gain)
    return {n: np.array([responses(shown, networks, PLACES[n])[1] for shown in (looms[n], both)]) for n in looms}


def strong_suppresses_weak(runs):
    slow, fast = (100 * (1 - run[1, :, 1:].mean(axis=1) / run[0, :, 1:].mean(axis=1)) for run in runs.values())
    text = f"the slow loom loses {mean_of(slow):.1f}%, and the fast {fast.mean():.1f}%"
    return above_zero(text, mean_of(slow - abs(fast) - 1))


runs = alone_and_paired(10)  # As in the paper, the global inhibition is ten times as strong here.
claim, paper = "A strong stimulus suppresses a weak one, and not the reverse", "8%, and about 0%"
nulls = {"no global inhibition": strong_suppresses_weak(alone_and_paired(0))}
experiment.find(claim, paper, strong_suppresses_weak(runs), nulls)
for (name, (alone, paired)), axes in zip(runs.items(), panels[2:], strict=True):
    axes.plot(range(1, 11), alone.mean(axis=0), "0.6", range(1, 11), paired.mean(axis=0), "k--")
    axes.set(title=f"The {name} loom", xlabel="Frame")
    axes.legend(["alone", "paired"])
experiment.finish()

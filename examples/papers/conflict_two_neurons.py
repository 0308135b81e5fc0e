"""Tanner 2018, figures 9 and 32: can each of two competing neurons learn a modulatory input of its own?

30 runs of 100 presentations. States count strongly learned (SL) connections. Two are *split* if on one neuron, *shared*
if from one input, and otherwise *desired*.

But normalised Hebbian learning keeps both weights near a half, so it visits other states than his.
"""

from _experiment import Experiment
from _rules import Result
from collections import Counter
from itertools import pairwise

import numpy as np
from tqdm import trange

from cbenv_agents.conflict import BCM, Conflict, GeneralizedHebbian, Hebbian, TwoNeurons

RULES = {
    "Conflict learning": Conflict(),
    "Normalised Hebbian": Hebbian(),
    "Generalised Hebbian": GeneralizedHebbian(),
    "BCM": BCM(),
}
DESIRED, SPLIT = "2SL-Desired", "2SL-Split"

experiment = Experiment(__doc__)
runs, presentations = experiment.size((30, 100), (2, 10))


def states(rule, run):
    network = TwoNeurons(rule, runs * experiment.seed + run)
    seen = [network.state]
    for count in range(1, presentations + 1):
        network.train(count, progress=False)
        seen.append(network.state)
    return seen


def draw(axes, visits, moves):
    """A state has its share of the time, and an arrow its chance at one presentation, if that is 1% or more."""
    leaving, met = Counter(before for before, _ in moves.elements()), [s for s in TwoNeurons.STATES if visits[s]]
    places = {state: np.exp(1j * np.pi * (1 - 2 * n / len(met))) for n, state in enumerate(met)}
    centered = {"ha": "center", "va": "center", "fontsize": 8}
    for state, place in places.items():
        box = {"boxstyle": "round,pad=0.4", "facecolor": "#b7e4c7" if state == DESIRED else "0.92", "edgecolor": "0.4"}
        axes.text(place.real, place.imag, f"{state}\n{visits[state] / visits.total():.1%}", bbox=box, **centered)
    for (before, after), count in moves.items():
        start, end, chance = places[before], places[after], count / leaving[before]
        if before != after and chance >= 0.01:
            style = {"arrowstyle": "->", "shrinkA": 32, "shrinkB": 32, "connectionstyle": "arc3,rad=0.2", "color": "C0"}
            axes.annotate(
                "", (end.real, end.imag), (start.real, start.imag), arrowprops=style | {"lw": 0.6 + 2 * chance}
            )
            label = start + (end - start) * (0.45 - 0.1j)
            axes.text(label.real, label.imag, f"{chance:.0%}", bbox={"color": "white", "pad": 1}, **centered)
    axes.set(xlim=(-1.3, 1.3), ylim=(-1.2, 1.2), aspect=1)
    axes.axis("off")


def summary(played):
    """How many runs still move in their second half, and where they end."""
    restless, ends = sum(len(set(seen[presentations // 2 :])) > 1 for seen in played), Counter(s[-1] for s in played)
    return restless, ends, f"{ends[DESIRED]} of {runs} runs end with one input each, and {restless} still move"


def settles_apart(played):
    exits = sum(before == DESIRED != after for seen in played for before, after in pairwise(seen))
    _, ends, text = summary(played)
    return Result(text, ends[DESIRED] == runs and not exits)


def keeps_moving(played):
    restless, _, text = summary(played)
    return Result(text, restless > runs / 2)


def settles_either_way(played):
    restless, ends, text = summary(played)
    return Result(text, set(ends) == {DESIRED, SPLIT} and not restless)


played = {
    name: experiment.saved(name, lambda rule=rule: [states(rule, run) for run in trange(runs, disable=None)])
    for name, rule in RULES.items()
}
for name, claim, rule in [
    ("Conflict learning", "Each of two rival neurons learns an input of its own, and keeps it", settles_apart),
    ("Normalised Hebbian", "Normalised Hebbian learning keeps moving between states", keeps_moving),
    ("Generalised Hebbian", "Generalised Hebbian learning keeps moving between states", keeps_moving),
    ("BCM", "BCM ends with one input each, or with both on one neuron", settles_either_way),
]:
    rivals = list(RULES)[1:] if name == "Conflict learning" else ["Conflict learning"]
    experiment.find(claim, "in every run", rule(played[name]), {rival: rule(played[rival]) for rival in rivals})

for (name, histories), axes in zip(played.items(), experiment.figure(2, 2, row_height=4.2).ravel(), strict=True):
    draw(
        axes,
        Counter(state for seen in histories for state in seen),
        Counter(move for s in histories for move in pairwise(s)),
    )
    axes.set_title(name)
experiment.finish()

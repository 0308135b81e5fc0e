"""Tanner 2018, figures 9 and 32: can each of two competing neurons learn a modulatory input of its own?"""

from _experiment import Experiment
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


for (name, rule), axes in zip(RULES.items(), experiment.figure(2, 2, row_height=4.2).ravel(), strict=True):
    played = experiment.saved(name, lambda rule=rule: [states(rule, run) for run in trange(runs, disable=None)])
    moves, ends = Counter(move for seen in played for move in pairwise(seen)), Counter(seen[-1] for seen in played)
    restless = sum(len(set(seen[presentations // 2 :])) > 1 for seen in played)
    ours = f"{restless} of {runs} runs still move in their second half; "
    ours += ", ".join(f"{count} end in {state}" for state, count in ends.most_common())
    if name == "Conflict learning":
        exits = sum(count for (before, after), count in moves.items() if before == DESIRED != after)
        claim, holds = "ends with one input for each neuron, and stays", ends[DESIRED] == runs and not exits
        ours += f", which is left {exits} times"
    elif name == "BCM":
        claim, holds = "ends there or with both inputs on one neuron", set(ends) == {DESIRED, SPLIT} and not restless
    else:
        claim, holds = "keeps moving between states", restless > runs / 2
    experiment.find(f"{name} {claim}", "it does", ours, holds)
    draw(axes, Counter(state for seen in played for state in seen), moves)
    axes.set_title(name)
experiment.finish()

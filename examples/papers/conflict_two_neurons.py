"""Tanner 2018, figures 9 and 32: can each of two competing neurons learn a modulatory input of its own?"""

from collections import Counter
from itertools import pairwise

import numpy as np
from _experiment import Experiment, listed
from tqdm import trange

from cbenv_agents.conflict import BCM, Conflict, GeneralizedHebbian, Hebbian, TwoNeurons

RULES = {
    "Conflict learning": Conflict(),
    "Normalised Hebbian": Hebbian(),
    "Generalised Hebbian": GeneralizedHebbian(),
    "BCM": BCM(),
}
DESIRED, SPLIT = "2SL-Desired", "2SL-Split"
PLACES = {state: np.exp(1j * np.pi * (1 - 2 * n / 7)) for n, state in enumerate(TwoNeurons.STATES)}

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
    """Each arrow has its chance at one presentation. Chances under 1% are left out."""
    leaving = Counter(before for before, _ in moves.elements())
    for state, place in PLACES.items():
        if share := visits[state] / visits.total():
            color = "#b7e4c7" if state == DESIRED else "0.92"
            box = {"boxstyle": "round,pad=0.45", "facecolor": color, "edgecolor": "0.4"}
            axes.text(
                place.real,
                place.imag,
                f"{state}\n{share:.0%} of the time",
                ha="center",
                va="center",
                fontsize=8,
                bbox=box,
            )
    for (before, after), count in moves.items():
        start, end, chance = PLACES[before], PLACES[after], count / leaving[before]
        if before != after and chance >= 0.01:
            style = {
                "arrowstyle": "->",
                "shrinkA": 30,
                "shrinkB": 30,
                "connectionstyle": "arc3,rad=0.15",
                "linewidth": 0.6 + 3 * chance,
            }
            axes.annotate("", (end.real, end.imag), (start.real, start.imag), arrowprops=style | {"color": "C0"})
            label = start + (end - start) * (0.45 - 0.075j)
            axes.text(
                label.real, label.imag, f"{chance:.0%}", ha="center", va="center", fontsize=8, backgroundcolor="white"
            )
    axes.set(xlim=(-1.35, 1.25), ylim=(-1.2, 1.2))
    axes.axis("off")


for (name, rule), axes in zip(RULES.items(), experiment.figure(2, 2, row_height=4.2).ravel(), strict=True):
    played = experiment.saved(name, lambda rule=rule: [states(rule, run) for run in trange(runs, disable=None)])
    moves, ends = Counter(move for seen in played for move in pairwise(seen)), Counter(seen[-1] for seen in played)
    restless = sum(len(set(seen[presentations // 2 :])) > 1 for seen in played)
    ours = f"ends: {listed(dict(ends), 'd')}; {restless} of {runs} runs still move in their second half"
    if name == "Conflict learning":
        exits = sum(count for (before, after), count in moves.items() if before == DESIRED != after)
        claim, holds = "ends with one input for each neuron, and stays", ends[DESIRED] == runs and not exits
        ours += f"; it leaves that state {exits} times"
    elif name == "BCM":
        claim, holds = "ends there or with both inputs on one neuron", set(ends) == {DESIRED, SPLIT} and not restless
    else:
        claim, holds = "keeps moving between states", restless > runs / 2
    experiment.find(f"{name} {claim}", "it does", ours, holds)
    draw(axes, Counter(state for seen in played for state in seen), moves)
    axes.set_title(name)
experiment.finish()

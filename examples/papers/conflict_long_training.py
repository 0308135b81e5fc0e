"""Tanner 2018, section A.3.2: border ownership under both rules, at Tanner's rates and until both level off."""

from _experiment import Experiment
from _rules import Result
from _shapes import SHAPES, shares_right
from functools import partial

import numpy as np

from cbenv_agents.conflict import BorderOwnership, Conflict, Hebbian

TITLES = {"polarity": "Median polarity score (radii)", "square": "Share of a square's border that is right"}

experiment = Experiment(__doc__)
stages = experiment.size([500, 1000, 2000, 5000, 10_000, 20_000], [1, 2])


def measured(network, squares, checkpoint):
    network.train(squares, checkpoint)
    polarity = np.median(np.ptp(network.inner_polarities().reshape(-1, 2), axis=1))
    return {"polarity": polarity, "square": shares_right(network, SHAPES["square"], experiment.size(200, 2))[0]}


def has_learned(end):
    return Result(f"{end['square']:.0%} right; polarity score {end['polarity']:.2f}", end["square"] > 0.75)


curves = {}
for name, rule in {"Hebbian": Hebbian(), "conflict": Conflict()}.items():
    measure = partial(measured, BorderOwnership(rule, experiment.seed), checkpoint=experiment.work / f"{name}.npz")
    curves[name] = [experiment.saved(f"{name}-{squares}", partial(measure, squares)) for squares in stages]

claim, nulls = "After long training it still assigns a square's borders", {"Hebbian learning": curves["Hebbian"][-1]}
nulls = {name: has_learned(end) for name, end in nulls.items()}
experiment.find(claim, "it does, and Hebbian learning does not", has_learned(curves["conflict"][-1]), nulls)

for axes, (key, title) in zip(experiment.figure(1, 2, width=8), TITLES.items(), strict=True):
    for name in reversed(curves):
        axes.plot(stages, [stage[key] for stage in curves[name]], "o-", markersize=3, label=name)
    axes.set(xscale="log", xlabel="Squares seen", title=title, ylim=(0, 1.25 if key == "polarity" else 1.02))
axes.legend(loc="lower right")
experiment.finish()

"""Tanner 2018, section A.3.2: border ownership under both rules, at the thesis's rates and until both level off."""

from _experiment import Experiment, listed
from _shapes import SHAPES, shares_right
from functools import partial

import numpy as np

from cbenv_agents.conflict import BorderOwnership, Conflict, Hebbian

experiment = Experiment(__doc__)
stages = experiment.size([500, 1000, 2000, 5000, 10_000, 20_000], [1, 2])


def measured(network, squares, checkpoint):
    network.train(squares, checkpoint)
    pairs = network.inner_polarities().reshape(-1, 2)
    return {"polarity": np.median(np.ptp(pairs, axis=1)), **shares_right(network, experiment.size(20, 1))}


curves = {}
for name, rule in {"Hebbian": Hebbian(), "conflict": Conflict()}.items():
    measure = partial(measured, BorderOwnership(rule, experiment.seed), checkpoint=experiment.work / f"{name}.npz")
    curves[name] = [experiment.saved(f"{name}-{squares}", partial(measure, squares)) for squares in stages]

ends = {key: {name: curves[name][-1][key] for name in ("conflict", "Hebbian")} for key in ("polarity", *SHAPES)}
polarity = ends["polarity"]
holds = polarity["conflict"] > 2 * polarity["Hebbian"]
experiment.find("The polarity score ends over twice Hebbian learning's", "far higher", listed(polarity), holds)
for shape in SHAPES:
    holds = ends[shape]["conflict"] > ends[shape]["Hebbian"]
    claim = f"More of a {shape}'s border is assigned rightly than by Hebbian learning"
    experiment.find(claim, "shown, not counted", listed(ends[shape], ".0%"), holds)

for axes, key in zip(experiment.figure(1, 4, width=11), ends, strict=True):
    for name in ends[key]:
        axes.plot(stages, [stage[key] for stage in curves[name]], "o-", markersize=3, label=name)
    axes.set(xscale="log", xlabel="Squares seen", title=f"{key[0].upper()}{key[1:]}")
    axes.set(**{"ylabel": "Share right", "ylim": (0.4, 1.02)} if key in SHAPES else {"ylabel": "Median score (radii)"})
axes.legend(loc="lower right")
experiment.finish()

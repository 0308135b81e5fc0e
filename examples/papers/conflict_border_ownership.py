"""Tanner 2018, figures 11 and 14: learning which side of an edge the figure is on, and what each part of the rule adds.

The pairs of one network are not independent, so each interval is over networks.

Three networks of each kind see 2,000 squares.
"""

from _experiment import Experiment, listed
from _intervals import mean_of
from _rules import above_zero

import numpy as np

from cbenv_agents.conflict import BorderOwnership, Conflict, Hebbian

PARTS = ("spreading", "unlearning", "timescales")
RULES = {
    "Hebbian": Hebbian(),
    "fast Hebbian": Hebbian(rate=Conflict.rate),  # At Tanner's rate, it learns little in so short a run.
    **{f"only {part}": Conflict(**{other: other == part for other in PARTS}) for part in PARTS},
    **{f"no {part}": Conflict(**{part: False}) for part in PARTS},
    "whole rule": Conflict(),
}

experiment = Experiment(__doc__)
seeds, squares = experiment.size((3, 2000), (1, 2))


def trained(name, number):
    network = BorderOwnership(RULES[name], experiment.seed + number)
    network.train(squares, experiment.work / f"{name}-{network.seed}.npz")
    return network


def pairs_of(name, numbers):
    """Polarities by (network, pair, cell)."""
    return np.array([trained(name, number).inner_polarities().reshape(-1, 2) for number in numbers])


def polarity_scores(pairs):
    return np.median(np.ptp(pairs, axis=2), axis=1)


def opposite_sides(pairs):
    shares = np.mean(pairs.prod(axis=2) < 0, axis=1)
    text = f"{shares.mean():.0%} of pairs; polarity score {polarity_scores(pairs).mean():.2f}"
    return above_zero(text, mean_of(shares - 0.75))


pairs = {name: pairs_of(name, range(seeds)) for name in RULES}
nulls = {f"{name} learning": opposite_sides(pairs[name]) for name in ("Hebbian", "fast Hebbian")}
claim = "Paired border cells learn feedback from opposite sides"
experiment.find(claim, "they do, but not under Hebbian learning", opposite_sides(pairs["whole rule"]), nulls)


def whole_rule_beats(rivals):
    whole, scores = (
        polarity_scores(pairs["whole rule"]),
        {name: polarity_scores(sides) for name, sides in rivals.items()},
    )
    text = f"polarity score {whole.mean():.2f} against {listed({name: rival.mean() for name, rival in scores.items()})}"
    return above_zero(text, *(mean_of(whole - rival) for rival in scores.values()))


nulls = {"itself": whole_rule_beats({"other seeds": pairs_of("whole rule", range(seeds, 2 * seeds))})}
ours = whole_rule_beats({part: pairs[f"only {part}"] for part in PARTS})
experiment.find("The whole rule beats each of its parts alone", "significantly", ours, nulls)
for part in PARTS:
    ours = whole_rule_beats({"without": pairs[f"no {part}"]})
    experiment.find(f"It is worse without {part}", "significantly", ours, nulls)
experiment.note(
    "Opposite pairs", listed({name: np.mean(sides.prod(axis=2) < 0) for name, sides in pairs.items()}, ".0%")
)

panels = experiment.figure(1, 3, width=11, row_height=3.3)
for axes, name in zip(panels, ("whole rule", "fast Hebbian"), strict=False):
    network = trained(name, 0)
    vertical = np.ptp(network.polarities()[7:-7, 7:-7, 0], axis=2)
    row, column = np.add(np.unravel_index(np.abs(vertical - np.median(vertical)).argmin(), vertical.shape), 7)
    first = 8 * (row * network.side + column)
    for cell, color in ((first, "C0"), (first + 1, "C1")):
        weights, places = network.feedback.dense()[cell], network.grouping_places - network.border_places[cell]
        axes.scatter(places.real, places.imag, 1500 * weights, color, alpha=0.55, linewidths=0)
    axes.plot([0, 0], [-1, 1], "k", linewidth=2)
    axes.set(title=f"Feedback to a median pair: {name}", xlim=(-8, 8), ylim=(8, -8), xticks=[], yticks=[], aspect=1)
    axes.spines[:].set(visible=True, color="0.7")
scores = [np.ptp(sides, axis=2).ravel() for sides in pairs.values()]
panels[2].boxplot(scores, tick_labels=list(pairs), orientation="horizontal", showfliers=False)
panels[2].set(title="Polarity score of each pair", xlabel="Radii")
experiment.finish()

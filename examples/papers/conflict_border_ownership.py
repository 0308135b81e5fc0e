"""Tanner 2018, figures 11-14: learning which side of an edge the figure is on, and what each part of the rule adds."""

from _experiment import Experiment, listed, p_text, show_image
from _shapes import SHAPES, figure_of, shares_right

import numpy as np
from scipy import stats

from cbenv_agents.conflict import BorderOwnership, Conflict, Hebbian

PARTS = ("spreading", "unlearning", "timescales")
RULES = {
    "Hebbian": Hebbian(),
    "fast Hebbian": Hebbian(rate=Conflict.rate),  # At the thesis's rate, it learns little in so short a run.
    **{f"only {part}": Conflict(**{other: other == part for other in PARTS}) for part in PARTS},
    **{f"no {part}": Conflict(**{part: False}) for part in PARTS},
    "whole rule": Conflict(),
}

experiment = Experiment(__doc__)

networks, scores, opposite, right = {}, {}, {}, {}
for name, rule in RULES.items():
    networks[name] = network = BorderOwnership(rule, experiment.seed)
    network.train(experiment.size(2000, 2), experiment.work / f"{name}.npz")
    pairs = network.inner_polarities().reshape(-1, 2)
    scores[name], opposite[name] = np.ptp(pairs, axis=1), np.mean(pairs.prod(axis=1) < 0)
    right[name] = shares_right(network, experiment.size(20, 1))

medians = {name: np.median(values) for name, values in scores.items()}
three = "whole rule", "Hebbian", "fast Hebbian"
experiment.find(
    "Most pairs learn opposite sides",
    "they do",
    listed({n: opposite[n] for n in three}, ".0%"),
    opposite["whole rule"] > 0.5,
)
holds = medians["whole rule"] > 2 * max(medians["Hebbian"], medians["fast Hebbian"])
experiment.find(
    "The polarity score is over twice Hebbian learning's", "far higher", listed({n: medians[n] for n in three}), holds
)
for shape in SHAPES:
    ours = listed({name: right[name][shape] for name in three}, ".0%")
    experiment.find(
        f"Three quarters of a {shape}'s border is assigned rightly",
        "shown, not counted",
        ours,
        right["whole rule"][shape] > 0.75,
    )
for name in list(RULES)[1:-1]:
    p = stats.wilcoxon(scores["whole rule"], scores[name], alternative="greater").pvalue
    ours = f"{medians['whole rule']:.3f} against {medians[name]:.3f}, {p_text(p)}; {opposite[name]:.0%} opposite"
    experiment.find(
        f"The whole rule beats {name!r}", "significantly", ours, p < 0.05 and medians["whole rule"] > medians[name]
    )

panels = experiment.figure(2, 3, width=11, row_height=3.4)
for axes, (shape, corners) in zip(panels[0], SHAPES.items(), strict=True):
    image = figure_of(corners)
    arrows, inward = networks["whole rule"].assign(image), np.tensordot([1j, 1], np.gradient(image), 1)
    rows, columns = np.nonzero(abs(inward) > 0.3)
    shown = np.exp(1j * np.angle(arrows[rows, columns]))
    colors = np.where((shown * inward[rows, columns].conj()).real > 0, "C0", "C3")
    show_image(axes, image, f"{shape[0].upper()}{shape[1:]}: blue points inward", vmax=5)
    axes.quiver(
        columns,
        rows,
        shown.real,
        shown.imag,
        color=colors,
        angles="xy",
        scale_units="xy",
        scale=1.1,
        pivot="middle",
        width=0.006,
    )
    axes.set(xlim=(4, 25), ylim=(25, 4))
for axes, name in zip(panels[1], ("whole rule", "fast Hebbian"), strict=False):
    network, vertical = networks[name], np.ptp(networks[name].polarities()[7:-7, 7:-7, 0], axis=2)
    row, column = np.add(np.unravel_index(np.abs(vertical - np.median(vertical)).argmin(), vertical.shape), 7)
    first = 8 * (row * network.side + column)
    for cell, color in ((first, "C0"), (first + 1, "C1")):
        weights, places = network.feedback.dense()[cell], network.grouping_places - network.border_places[cell]
        axes.scatter(places.real, places.imag, 1500 * weights, color, alpha=0.55, linewidths=0)
    axes.plot([0, 0], [-1, 1], "k", linewidth=2)
    axes.set(title=f"Feedback to a median pair: {name}", xlim=(-8, 8), ylim=(8, -8), xticks=[], yticks=[], aspect=1)
    axes.spines[:].set(visible=True, color="0.7")
panels[1, 2].boxplot(list(scores.values()), tick_labels=list(scores), orientation="horizontal", showfliers=False)
panels[1, 2].set(title="Polarity score of each pair", xlabel="Radii")
experiment.finish()

"""Tanner 2018, figure 13: a network that learned from squares assigns the borders of shapes that it never saw.

Hebbian cells lean toward the grid's middle, which suits centered shapes like these. So scores cover 200 random places
and angles on a 44 x 44 grid, away from its rim.
"""

from _experiment import Experiment, listed, show_image
from _intervals import mean_of
from _rules import above_zero
from _shapes import SHAPES, c_shape, is_right, outline_of, shares_right

import numpy as np

from cbenv_agents.conflict import BorderOwnership, Conflict, Hebbian

SIDE, MOST = 44, 0.75
AMBIGUOUS = ("C shape", "rounded squares", "tiled squares")

experiment = Experiment(__doc__)
seeds, squares, placings = experiment.size((3, 2000, 200), (1, 2, 10))
networks = {}
for name, rule in {"conflict": Conflict(), "Hebbian": Hebbian()}.items():
    networks[name] = [BorderOwnership(rule, experiment.seed + n, SIDE) for n in range(seeds)]
    for network in networks[name]:
        network.train(squares, experiment.work / f"{name}-{network.seed}.npz")


def measured(name, steps, shapes=SHAPES):
    """For each shape: by (seed, whole outline or ambiguous places)."""
    return {
        shape: np.array([shares_right(network, polygons, placings, steps) for network in networks[name]])
        for shape, polygons in shapes.items()
    }


def mostly_right(shares, shapes, part):
    text = listed({shape: shares[shape][:, part].mean() for shape in shapes}, ".0%")
    return above_zero(text, *(mean_of(shares[shape][:, part] - MOST) for shape in shapes))


settled = measured("conflict", 9)
rivals = {"Hebbian learning": measured("Hebbian", 9), "no feedback": measured("conflict", 1)}


def find(claim, shapes, part, cause=None):
    nulls = {name: mostly_right(shares, shapes, part) for name, shares in rivals.items()}
    experiment.find(claim, "shown, not counted", mostly_right(settled, shapes, part), nulls, cause=cause)


find("It assigns the borders of new shapes, at any place and angle", list(SHAPES)[1:], 0)
notches = measured("conflict", 9, {f"{width} wide": c_shape(width) for width in (4, 14)})
text = "the C's notch is nearly a square of the trained size, and is taken for a figure. Other notches: "
gains = (mean_of((shares - settled["C shape"])[:, 1]) for shares in notches.values())
cause = above_zero(text + mostly_right(notches, notches, 1).text, *gains)
find("Feedback corrects borders that are locally ambiguous", AMBIGUOUS, 1, cause)

for row, (name, trained_networks) in zip(
    experiment.figure(2, 5, width=12.5, row_height=2.7), networks.items(), strict=True
):
    for axes, (shape, polygons) in zip(row, SHAPES.items(), strict=True):
        outline = outline_of([corners + SIDE * (0.5 + 0.5j) for corners in polygons], SIDE)
        assigned = trained_networks[0].assign(outline.image)
        arrows = np.exp(1j * np.angle(assigned[outline.places]))
        style = {"angles": "xy", "scale_units": "xy", "scale": 0.8, "pivot": "middle", "width": 0.006}
        show_image(axes, outline.image, f"{shape[0].upper()}{shape[1:]}", vmax=5)
        colors = np.where(is_right(assigned, outline), "C0", "C3")
        axes.quiver(*outline.places[::-1], arrows.real, arrows.imag, color=colors, **style)
        axes.set(xlim=(5, SIDE - 6), ylim=(SIDE - 6, 5))
    row[0].set_ylabel(f"{name.capitalize()} learning")
experiment.finish()

"""Sawant et al. 2022, figure 1G-I: what sparser wiring and smaller receptive fields do to each module.

Two seeds and 800 batches a cell. Three of four claims are inconclusive. We go down to 20% of connections, since the
paper's 45%, 40% and 35% are too close for short runs.
"""

from _experiment import Experiment, listed
from _intervals import mean_of
from _rules import Result, above_zero, shuffled
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from cbenv_agents.strnn import BRIEF_PAPER, STRNN, Wiring, train_module

FIELDS, DENSITIES = (2, 3, 4), (1.0, 0.45, 0.2)

experiment = Experiment(__doc__)


def last_error(task, seed, field, density):
    module, errors = STRNN(task == "mnemonic", False, seed, Wiring(field=field, density=density), BRIEF_PAPER.start), []
    recipe = replace(BRIEF_PAPER, steps=experiment.size(800, 2))
    train_module(task, recipe, seed, module=module, on_step=errors.append)
    return 100 * np.mean(errors[-50:])


def sparser_hurts(errors):
    """By (seed, field, density)."""
    rises = [mean_of(rise) for rise in np.diff(errors).reshape(-1, len(DENSITIES) - 1).T]
    passes = all(rise.value > 0.05 for rise in rises) and mean_of((errors[..., -1] - errors[..., 0]).ravel()).low > 0
    text = f"{listed(errors.mean(axis=(0, 1)), '.1f')}% with {listed(DENSITIES, '.0%')} kept"
    return Result(text, passes, all(rise.high > 0 for rise in rises))


def smaller_fields(errors, sign):
    text = f"{listed(errors.mean(axis=(0, 2)), '.1f')}% at sides of {listed(FIELDS, 'd')}"
    return above_zero(text, mean_of(sign * (errors[:, 0] - errors[:, -1]).ravel()))


def find(claim, paper, rule, errors, axis):
    null = shuffled(lambda rng: rule(rng.permuted(errors, axis=axis)))
    experiment.find(claim, paper, rule(errors), {"shuffled wirings": null})


tasks = {"mnemonic": ("hurt", +1), "change": ("help", -1)}
for (task, (verb, sign)), axes in zip(tasks.items(), experiment.figure(1, 2, width=7.5, row_height=3), strict=True):
    cells = product([task], range(experiment.seed, experiment.seed + 2), FIELDS, DENSITIES)
    errors = [experiment.saved("-".join(map(str, cell)), partial(last_error, *cell)) for cell in cells]
    errors = np.reshape(errors, (-1, len(FIELDS), len(DENSITIES)))
    find(f"Sparser wiring hurts the {task} module", "a steady rise in error", sparser_hurts, errors, axis=2)
    find(f"Smaller fields {verb} the {task} module", f"they {verb}", partial(smaller_fields, sign=sign), errors, axis=1)
    axes.imshow(errors.mean(axis=0), cmap="Oranges", vmin=0, vmax=1.5 * errors.max(), aspect="auto")
    for (row, column), error in np.ndenumerate(errors.mean(axis=0)):
        axes.text(column, row, f"{error:.1f}", ha="center", va="center")
    axes.set_xticks(range(3), [f"{density:.0%}" for density in DENSITIES])
    axes.set_yticks(range(3), [f"{field} x {field}" for field in FIELDS])
    axes.set(title=f"Error (%) of the {task} module", xlabel="Connections kept", ylabel="Receptive field")
experiment.finish()

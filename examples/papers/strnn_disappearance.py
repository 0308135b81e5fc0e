"""Sawant et al. 2022, figure 4: a tile that empties looks like a blank, unless something announces the new image.

300 arrays of 3 x 3 tiles, and four seeds. Training patches sometimes empty, so a module without global inhibition
learns to fade, and marks some pixels by accident. Local interactions mark 35% [8, 61], which is inconclusive. The
recurrent global layer has 80 units, not the paper's 100.
"""

from _experiment import Experiment, listed, show_image
from _intervals import mean_of
from _rules import above_zero, all_of
from dataclasses import replace
from functools import partial

import numpy as np
import torch

from cbenv_agents.strnn import BRIEF_PAPER, STRNN, ChangeDetector, LocalInteractions, RecurrentInhibition, train_module

ARRAYS, BLANKS, MIDDLE, CORNER = 300, 4, 4, 2

experiment = Experiment(__doc__)
seed, recipe = experiment.seed, replace(BRIEF_PAPER, steps=experiment.size(1500, 4), batch=63)
seeds = range(seed, seed + experiment.size(4, 1))
KINDS = {
    "no global inhibition": partial(STRNN, False),
    "local interactions": LocalInteractions,
    "global inhibition": partial(STRNN, True),
    "recurrent global inhibition": RecurrentInhibition,
}

# In each 3 x 3 array of tiles, the middle one empties and a corner one fills. The first array is the one drawn.
rng, (y, x) = np.random.default_rng(seed), np.abs(np.mgrid[:8, :8] - 3.5)
before = rng.random((ARRAYS, 9, 64)) < 0.5
before[0] = np.reshape(
    [np.maximum(x, y) < 2, y < 1, x + y < 4, x < 1, np.minimum(x, y) < 1, x < 1, x == y, y < 1, x > 3], (9, 64)
)
after = before.copy()
before[:, CORNER] = after[:, MIDDLE] = False
shown, inhibition = torch.zeros(BLANKS + 2 + 20, ARRAYS * 9, 64), torch.zeros(BLANKS + 2 + 20, ARRAYS * 9, 80)
for frame, image in ((0, before), (BLANKS + 1, after)):
    shown[frame] = torch.from_numpy(image.reshape(-1, 64))
    inhibition[frame] = torch.from_numpy(rng.random((ARRAYS, 80)) < 0.5).repeat_interleave(9, 0)


def picture(tiles):
    return np.reshape(tiles, (3, 3, 8, 8)).transpose(0, 2, 1, 3).reshape(24, 24)


def trained(kind, seed):
    module = KINDS[kind](log_magnitudes=False, seed=seed, start=recipe.start)
    return train_module("mnemonic", recipe, seed, experiment.work / f"{kind}-{seed}.pt", module=module)


@torch.no_grad()
def held_and_marked(module):
    """By (frame from A* on, array, tile, pixel), and by (array, tile, pixel)."""
    detector = ChangeDetector()
    detector.mnemonic = module
    held, changed = (part.output.reshape(-1, ARRAYS, 9, 64).numpy() for part in detector(shown, inhibition))
    return held[BLANKS + 2 :], (changed[BLANKS + 1 : BLANKS + 3] > 0.5).any(
        axis=0
    )  # A neighbor's news is a frame late.


def measured(module):
    held, marked = held_and_marked(module)
    gone, come = marked[:, MIDDLE][before[:, MIDDLE]].mean(), marked[:, CORNER][after[:, CORNER]].mean()
    return gone, come, np.abs(held - after).mean()


modules = {kind: [trained(kind, module_seed) for module_seed in seeds] for kind in KINDS}
modules["its global input cut"] = [module.lesioned("global") for module in modules["global inhibition"]]
measures = {kind: np.transpose(list(map(measured, of_kind))) for kind, of_kind in modules.items()}
gone, come, errors = ({kind: table[row] for kind, table in measures.items()} for row in range(3))


def marks(kind):
    return above_zero(f"{gone[kind].mean():.0%} of it marked", mean_of(gone[kind] - 0.5))


def misses(kind):
    return above_zero(f"{mean_of(gone[kind]):.0%} with {kind}", mean_of(0.5 - gone[kind]))


def marks_most(shares):
    text = listed({kind: shares[kind].mean() for kind in KINDS}, ".0%")
    return above_zero(text, *(mean_of(shares[kind] - 0.8) for kind in KINDS))


def holds_as_well(kind):
    error, plain = errors[kind], errors["global inhibition"]
    return above_zero(
        f"error {error.mean():.3f} against {plain.mean():.3f} over 20 blanks", mean_of(1.25 * plain - error)
    )


cut, without = {"its global input cut": marks("its global input cut")}, misses("no global inhibition")
claim = "It marks a disappearance only with global inhibition"
experiment.find(claim, "marked with it, missed without", all_of(marks("global inhibition"), without), cut)
nulls = {"global inhibition": misses("global inhibition")}
experiment.find("Local interactions do not mend that", "they barely help", misses("local interactions"), nulls)
experiment.find("Recurrent global inhibition marks it too", "it does", marks("recurrent global inhibition"), cut)
experiment.find("Every network marks what appears", "each does", marks_most(come), {"what goes": marks_most(gone)})
nulls = {"no global inhibition": holds_as_well("no global inhibition")}
claim = "The recurrent form holds about as well (at most a quarter more error)"
experiment.find(claim, "4% more error", holds_as_well("recurrent global inhibition"), nulls)

panels = experiment.figure(2, 5, width=11, row_height=2.4)
show_image(panels[0, 0], picture(before[0]), "Image A")
show_image(panels[1, 0], picture(after[0]), "Image A*, after four blanks")
for column, kind in enumerate(KINDS, start=1):
    held, marked = held_and_marked(modules[kind][0])
    show_image(panels[0, column], picture(held[0, 0]), f"{kind.capitalize()}\nHeld")
    show_image(panels[1, column], picture(marked[0]), "Marked as changed")
experiment.finish()

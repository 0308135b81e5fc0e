"""Sawant et al. 2022, figure 4: a tile that empties looks like a blank, unless something announces the new image."""

from _experiment import Experiment, listed, show_image
from dataclasses import replace

import numpy as np
import torch

from cbenv_agents.strnn import BRIEF_PAPER, STRNN, ChangeDetector, LocalInteractions, RecurrentInhibition, train_module

ARRAYS, BLANKS, MIDDLE, CORNER = 300, 4, 4, 2

experiment = Experiment(__doc__)
seed, recipe = experiment.seed, replace(BRIEF_PAPER, steps=experiment.size(1500, 4), batch=63)
settings = {"log_magnitudes": False, "seed": seed, "start": recipe.start}
modules = {
    "no global inhibition": STRNN(False, **settings),
    "local interactions": LocalInteractions(**settings),
    "global inhibition": STRNN(True, **settings),
    "recurrent global inhibition": RecurrentInhibition(**settings),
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


panels = experiment.figure(2, 5, width=11, row_height=2.4)
show_image(panels[0, 0], picture(before[0]), "Image A")
show_image(panels[1, 0], picture(after[0]), "Image A*, after four blanks")
gone, come, errors = {}, {}, {}
for column, (name, module) in enumerate(modules.items(), start=1):
    detector = ChangeDetector()
    detector.mnemonic = train_module("mnemonic", recipe, seed, experiment.work / f"{column}.pt", module=module)
    with torch.no_grad():
        held, changed = (part.output.reshape(-1, ARRAYS, 9, 64).numpy() for part in detector(shown, inhibition))
    marked = (changed[BLANKS + 1 : BLANKS + 3] > 0.5).any(axis=0)  # News from a neighbor comes a frame late.
    gone[name], come[name] = marked[:, MIDDLE][before[:, MIDDLE]].mean(), marked[:, CORNER][after[:, CORNER]].mean()
    errors[name] = np.abs(held[BLANKS + 2 :] - after).mean()
    show_image(panels[0, column], picture(held[BLANKS + 2, 0]), f"{name.capitalize()}\nHeld")
    show_image(panels[1, column], picture(marked[0]), "Marked as changed")

experiment.find("Every network marks what appears", "each does", listed(come, ".0%"), min(come.values()) > 0.8)
for name, expected in zip(modules, (False, False, True, True), strict=True):
    claim = f"With {name}, a disappearance is {'marked' if expected else 'missed'}"
    experiment.find(
        claim,
        "marked" if expected else "missed",
        f"{gone[name]:.0%} of its pixels marked",
        (gone[name] > 0.5) == expected,
    )
plain, recurrent = errors["global inhibition"], errors["recurrent global inhibition"]
ours = f"error {recurrent:.3f} against {plain:.3f} over 20 blanks"
experiment.find(
    "The recurrent form holds about as well (at most a quarter more error)",
    "4% more error",
    ours,
    recurrent < 1.25 * plain,
)
experiment.finish()

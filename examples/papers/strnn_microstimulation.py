"""Sawant et al. 2022, figure 6: stimulating a partly trained memory while it holds two gratings, of which one turns.

As in the authors' simulation, there are 14 blanks, only they are stimulated, and 30% of the global input is random.

Both gratings are stimulated together, and scored apart.
"""

from _experiment import Experiment, show_image
from _intervals import mean_of
from _networks import partly_trained
from _rules import above_zero, shuffled

import numpy as np
from tqdm import tqdm

from cbenv_agents.strnn import ChangeDetector, watch

BLANKS, GLOBAL_NOISE, FADED = 14, 0.3, 0.5

experiment = Experiment(__doc__)
change, modules = ChangeDetector().change, partly_trained(experiment)
y, x = np.mgrid[:800, :1000][:, :: experiment.size(1, 5), :: experiment.size(1, 5)]
is_left = x < 500


def gratings(*angles_deg):
    image = np.zeros(x.shape, bool)
    for middle, angle in zip((250, 750), np.radians(angles_deg), strict=True):
        bars = np.sin(2 * np.pi * ((x - middle) * np.cos(angle) + (y - 400) * np.sin(angle)) / 60) > 0
        image |= bars & (np.hypot(x - middle, y - 400) < 200)
    return image


before, after = gratings(20, 135), gratings(30, 135)


def held_and_marked(network):
    """The memory on the last blank, and the change map on the frame after."""
    frames = [before, *[np.zeros_like(before)] * BLANKS, after]
    held, marked = watch(network, change, frames, global_noise=GLOBAL_NOISE, seed=experiment.seed)
    return held[-2], marked[-1]


def share_kept(held):
    return (held[..., before] > 0.5).mean()


def fading(network):
    """A copy whose recurrent weights are just weak enough that half of the pattern is lost in the blanks."""
    low, high = 0.0, 1.0
    for _ in range(experiment.size(8, 1)):
        middle = (low + high) / 2
        weaker = network.scaled(recurrent=middle)
        low, high = (middle, high) if share_kept(held_and_marked(weaker)[0]) < FADED else (low, middle)
    return weaker


def played(networks):
    """By (held or marked, plain or stimulated, network, y, x)."""
    both = networks, [network.stimulated(1.1, blanks_only=True) for network in networks]
    return np.array([[held_and_marked(network) for network in group] for group in both]).transpose(2, 0, 1, 3, 4)


def errors_of(marked):
    """By (plain or stimulated, changed or unchanged grating, network), in percent."""
    wrong = 100 * np.abs(marked - (before ^ after))
    return np.stack([wrong[..., side].mean(axis=-1) for side in (is_left, ~is_left)], axis=1)


def both_fall(errors):
    (changed, unchanged), (changed_with, unchanged_with) = errors.mean(axis=2)
    text = f"error {changed:.1f}% to {changed_with:.1f}% on the changed grating"
    text += f", {unchanged:.1f}% to {unchanged_with:.1f}% on the other"
    return above_zero(text, *map(mean_of, errors[0] - errors[1]))


runs = {"As trained": played(modules), "Made to fade": played(list(map(fading, tqdm(modules, disable=None))))}
(held, marked), (faded_held, faded_marked) = runs.values()
errors, rescue = errors_of(marked), both_fall(errors_of(faded_marked))
text = f"our memories do not fade, and keep {share_kept(held[0]):.0%} of the pattern"
cause = rescue._replace(text=f"{text}. Weakened until they keep {share_kept(faded_held[0]):.0%}: {rescue.text}")
nulls = {"shuffled conditions": shuffled(lambda rng: both_fall(rng.permuted(errors, axis=0)))}
claim = "Microstimulation improves detection, and lessens false alarms"
experiment.find(claim, "both errors fall", both_fall(errors), nulls, cause=cause)

panels = experiment.figure(2, 5, width=12.5, row_height=2.3)
show_image(panels[0, 0], before, "Image A")
show_image(panels[1, 0], before ^ after, "The true change")
for row, (name, (held, marked)) in zip(panels, runs.items(), strict=True):
    titles = "held", "held, stimulated", "marked", "marked, stimulated"
    for axes, title, image in zip(row[1:], titles, (*held[:, 0], *marked[:, 0]), strict=True):
        show_image(axes, image, f"{name}: {title}")
experiment.finish()

"""Tanner 2018, chapter 4 and appendix B: goal relevance by object class and variant, and what slack changes.

The tunnel matters least to `small`. Tanner expected that, but found `high_jump`. It depends on the tunnel's shape, and
we lack his levels. Slack barely changes the mask. We compare masks directly, where he used NSS against gaze.
"""

from _experiment import Experiment, listed
from _intervals import mean_of
from _levels import VARIANTS, over_levels, ratios_by_level
from _rules import Result, above_zero, shuffled
from functools import partial

import cv2
import gymnasium as gym
import numpy as np
from tqdm import tqdm

from cbenv.platformer import PLAYER, frame_relevance
from cbenv.scoring.metrics import cc
from cbenv.scoring.suites.platformer.stage import CLASSES, OmniscientPlay

SLACKS = (2, 6, 12)
STANDOUTS = {
    "flying_enemy": ("high_jump", "most"),
    "wall_lower": ("small", "least"),
    "wall_upper": ("high_jump", "most"),
    "raised_ledge": ("high_jump", "most"),
    "tunnel": ("high_jump", "least"),
}

experiment = Experiment(__doc__)
by_level = ratios_by_level(experiment, OmniscientPlay(), "relevance", runs=1)
ratios = {tag: dict(zip(VARIANTS, row, strict=True)) for tag, row in zip(CLASSES, over_levels(by_level), strict=True)}
panels = experiment.figure(2, 4, width=11.5).ravel()


def leads_of(tag, by_level):
    """Over levels: the margins by which Tanner's variant stands out from each of the others."""
    variant, extreme = STANDOUTS[tag]
    values, column = by_level[:, CLASSES.index(tag)], VARIANTS.index(variant)
    sign = 1 if extreme == "most" else -1
    return [mean_of(sign * (values[:, column] - other)) for other in np.delete(values, column, axis=1).T]


def stand_out(tags, by_level):
    leads = {tag: leads_of(tag, by_level) for tag in tags}
    least = {tag: min(lead.value for lead in margins) for tag, margins in leads.items()}
    return above_zero(
        f"least margins in Rels: {listed(least)}", *(lead for margins in leads.values() for lead in margins)
    )


def find(claim, paper, rule, table, name):
    """The null shuffles the table's last axis."""
    experiment.find(claim, paper, rule(table), {name: shuffled(lambda rng: rule(rng.permuted(table, axis=-1)))})


rule, claim = partial(stand_out, list(STANDOUTS)[:4]), "Which objects are relevant follows the player's abilities"
find(claim, "in flyers, walls and ledges", rule, by_level, "shuffled variants")
rule, claim = partial(stand_out, ["tunnel"]), "Tunnels are least relevant with the high jump"
find(claim, "they are", rule, by_level, "shuffled variants")
for axes, (tag, (variant, _)) in zip(panels, STANDOUTS.items(), strict=False):
    by_variant = ratios[tag]
    bars = axes.bar(
        ["normal", "small", "high\njump", "invuln."],
        list(by_variant.values()),
        color=["C3" if v == variant else "C0" for v in by_variant],
    )
    axes.bar_label(bars, fmt="%.2f")
    axes.set(title=tag.replace("_", " ").capitalize(), ylabel="Mean relevance (Rels)", ymargin=0.12)
enemies = {name: np.mean(list(ratios[f"{name}_enemy"].values())) for name in ("enclosed", "reachable")}


def enclosed_are_less(by_kind):
    enclosed, reachable = by_kind.T
    return above_zero(
        f"{np.nanmean(enclosed):.2f} Rels against {np.nanmean(reachable):.2f}", mean_of(reachable - enclosed)
    )


by_kind = by_level[:, [CLASSES.index(f"{name}_enemy") for name in enemies]].mean(axis=2)
find("Enclosed enemies are less relevant than reachable ones", "they are", enclosed_are_less, by_kind, "shuffled kinds")
panels[5].bar_label(panels[5].bar(list(enemies), list(enemies.values()), color=["C3", "C0"]), fmt="%.2f")
panels[5].set(title="Enemies", ylabel="Mean relevance (Rels)", ymargin=0.12)


def likeness(level):
    """Once a second, for each slack: the mask's correlation with that at no slack, with and without the player.

    Last comes its correlation with the last such mask, which is the null.
    """
    env = gym.make("cbenv/Platformer-v1", level=level, observation="state", pilot="omniscient")
    observation, rows, is_over = env.reset(seed=experiment.seed)[0], [], False
    earlier = None
    while not is_over:
        frames = [frame_relevance(observation, slack) for slack in (0, *SLACKS)]
        masks = [[f.mask(), f.mask({n: rels for n, rels in f.rels.items() if n != PLAYER})] for f in frames]
        masks = [[cv2.GaussianBlur(mask, (0, 0), 4) for mask in pair] for pair in masks]
        if masks[0][1].any():
            if earlier:
                rows.append(
                    [[cc(*both) for both in zip(masks[0], others, strict=True)] for others in (*masks[1:], earlier)]
                )
            earlier = masks[0]
        for _ in range(experiment.size(4, 30)):
            if not is_over:
                observation, _, *ends, _ = env.step([0, 0])
                is_over = any(ends)
    return rows


def alike(values):
    return Result(f"mean r = {listed(values.mean(axis=1))} on {len(rows)} frames", values.mean(axis=1).min() > 0.9)


rows = np.vstack(
    [experiment.saved(str(n), lambda n=n: likeness(n)) for n in tqdm(range(1, len(by_level) + 1), disable=None)]
)
for axes, values, name in zip(panels[6:], rows.T, ("the mask", "the mask without the player"), strict=True):
    claim = f"Slacks of {listed(SLACKS, 'd')} ticks barely change {name} (r above 0.9)"
    experiment.find(claim, "NSS barely changes", alike(values[:-1]), {"an earlier frame": alike(values[-1:])})
    axes.boxplot(values[:-1].T, tick_labels=SLACKS, flierprops={"markersize": 2})
    axes.set(title=name.capitalize(), xlabel="Slack (ticks)", ylabel="r with no slack")
experiment.finish()

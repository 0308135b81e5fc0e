"""Tanner 2018, chapter 4 and appendix B: goal relevance by object class and variant, and what slack changes."""

from _experiment import Experiment, listed
from _intervals import mean_of
from _levels import VARIANTS, over_levels, ratios_by_level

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
levels = experiment.size(8, 1)
by_level = ratios_by_level(experiment, OmniscientPlay(), "relevance", runs=1)
ratios = {tag: dict(zip(VARIANTS, row, strict=True)) for tag, row in zip(CLASSES, over_levels(by_level), strict=True)}
panels = experiment.figure(2, 4, width=11.5).ravel()
for axes, (tag, (variant, extreme)) in zip(panels, STANDOUTS.items(), strict=False):
    sign, own = 1 if extreme == "most" else -1, ratios[tag]
    values, column = by_level[:, CLASSES.index(tag)], VARIANTS.index(variant)
    leads = [mean_of(sign * (values[:, column] - other)) for other in np.delete(values, column, axis=1).T]
    experiment.find_above_zero(f"`{tag}` is {extreme} relevant to `{variant}`", "it is", listed(own), *leads)
    axes.bar(
        ["normal", "small", "high\njump", "invuln."],
        list(own.values()),
        color=["C3" if v == variant else "C0" for v in own],
    )
    axes.set(title=tag.replace("_", " ").capitalize(), ylabel="Goal relevance ratio (Rels)")
enemies = {name: np.mean(list(ratios[f"{name}_enemy"].values())) for name in ("enclosed", "reachable")}
enclosed, reachable = (by_level[:, CLASSES.index(f"{name}_enemy")].mean(axis=1) for name in enemies)
claim = "Enclosed enemies are less relevant than reachable ones"
experiment.find_above_zero(claim, "they are", listed(enemies), mean_of(reachable - enclosed))
panels[5].bar(list(enemies), list(enemies.values()), color=["C3", "C0"])
panels[5].set(title="Enemies", ylabel="Goal relevance ratio (Rels)")


def likeness(level):
    """Once a second, for each slack: the mask's correlation with that at no slack, with and without the player."""
    env = gym.make("cbenv/Platformer-v1", level=level, observation="state", pilot="omniscient")
    observation, rows, is_over = env.reset(seed=experiment.seed)[0], [], False
    while not is_over:
        frames = [frame_relevance(observation, slack) for slack in (0, *SLACKS)]
        masks = [[f.mask(), f.mask({n: rels for n, rels in f.rels.items() if n != PLAYER})] for f in frames]
        masks = [[cv2.GaussianBlur(mask, (0, 0), 4) for mask in pair] for pair in masks]
        if masks[0][1].any():
            rows.append([[cc(*both) for both in zip(masks[0], pair, strict=True)] for pair in masks[1:]])
        for _ in range(experiment.size(4, 30)):
            if not is_over:
                observation, _, *ends, _ = env.step([0, 0])
                is_over = any(ends)
    return rows


rows = np.vstack([experiment.saved(str(n), lambda n=n: likeness(n)) for n in tqdm(range(1, levels + 1), disable=None)])
for axes, values, name in zip(panels[6:], rows.T, ("the mask", "the mask without the player"), strict=True):
    ours = f"mean r = {listed(values.mean(axis=1))} at {listed(SLACKS, 'd')} ticks, on {len(rows)} frames"
    experiment.find(
        f"Slack barely changes {name} (r above 0.9)", "NSS barely changes", ours, values.mean(axis=1).min() > 0.9
    )
    axes.boxplot(values.T, tick_labels=SLACKS, flierprops={"markersize": 2})
    axes.set(title=name.capitalize(), xlabel="Slack (ticks)", ylabel="r with no slack")
experiment.finish()

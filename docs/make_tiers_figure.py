"""Draw the three tiers of each task side by side: python docs/make_tiers_figure.py"""

from pathlib import Path

import gymnasium as gym
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from cbenv.task.registry import TIERS

ROWS = {
    "ChangeBlindness": (4, 0),
    "Flicker": (8, 0),
    "VisualSearch": (5, 0),
    "Platformer": (7, 22),
    "Maze": (2, 0),
}
"""Each task's scene, and the steps that the oracle plays before the picture."""

figure = Figure(figsize=(7.6, 9.6), layout="constrained")
for row, (task, (scene, steps)) in zip(figure.subplots(len(ROWS), 3), ROWS.items(), strict=True):
    row[0].set_ylabel(task, fontsize=12)
    for axes, tier in zip(row, TIERS, strict=True):
        env = gym.make(f"cbenv/{task}{tier.title()}-v1", oracle_info=True).unwrapped
        _, info = env.reset(seed=0, options={"scene": scene})
        for _ in range(steps):
            *_, info = env.step(info["oracle_action"])
        axes.imshow(env.screen())
        for outline in env.frame().targets:
            axes.add_patch(Polygon(outline, fill=False, edgecolor="black", linewidth=3))
            axes.add_patch(Polygon(outline, fill=False, edgecolor="white", linewidth=1.4))
        axes.set(xticks=[], yticks=[])
for axes, tier in zip(figure.axes, TIERS, strict=False):
    axes.set_title(tier.title())
figure.savefig(Path(__file__).with_name("images") / "tiers.jpg", dpi=125, pil_kwargs={"quality": 88})

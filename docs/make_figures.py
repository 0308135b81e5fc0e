"""Draw the README's two figures: python docs/make_figures.py. It needs the data set interiors."""

from pathlib import Path

import numpy as np

import cbenv
from cbenv.human.dataset import open_dataset
from cbenv.rendering.marks import heat_colors
from cbenv.scorecard.card import shipped_card
from cbenv.scorecard.page import skill_and_likeness
from cbenv.scoring.metrics import fixation_map

IMAGES = Path(__file__).with_name("images")
PLAYERS = {"A policy trained on reward": "ppo", "A person": "person"}

skill_and_likeness(shipped_card()).savefig(IMAGES / "leaderboard.png", dpi=130)

# The photos are not ours to ship, so a map of where all the people looked takes this one's place.
stimulus = open_dataset("interiors").chosen("dev")[3]
figure = cbenv.side_by_side(PLAYERS, "VisualSearch", scenes="interiors", scene=stimulus.name).picture()
looked = fixation_map(np.vstack([trial.scanpath.xy[1:] for trial in stimulus.trials]), stimulus.size, 28)
for axes in figure.axes:
    axes.images[0].set_data(heat_colors(0.08 + 0.6 * np.sqrt(looked / looked.max())))
figure.savefig(IMAGES / "side-by-side.png", dpi=130)

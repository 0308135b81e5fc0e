"""Is looking around worth it? The platformer's damage with gaze fixed on each point of a 5 x 5 grid."""

import argparse

import gymnasium as gym
import numpy as np
from tqdm import tqdm

import cbenv

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--levels", type=int, default=8)
parser.add_argument("--runs", type=int, default=2)
arguments = parser.parse_args()

envs = [
    gym.make("cbenv/Platformer-v1", level=level, variant=variant, observation="state")
    for level in range(1, arguments.levels + 1)
    for variant in ("normal", "small", "high_jump", "invulnerable")
]
places = np.linspace(-0.8, 0.8, 5)
damage = np.zeros((5, 5))
for row, column in tqdm(list(np.ndindex(5, 5)), disable=None):
    gaze = places[column], places[row]
    episodes = [cbenv.run(lambda _, gaze=gaze: gaze, env, seed) for env in envs for seed in range(arguments.runs)]
    damage[row, column] = np.mean([episode.info["damage"] for episode in episodes])

row, column = np.unravel_index(damage.argmin(), damage.shape)
print(damage.round(2))
print(f"The best fixed gaze, ({places[column]:.1f}, {places[row]:.1f}), has a damage of {damage.min():.2f} a level.")

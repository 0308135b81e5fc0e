"""Does gaze that is learned from the score alone agree with goal relevance?

Before each fixation in the platformer, this works out the true relevance mask, which the agent never sees, and then
scores the fixation against it. The player is by far the most relevant object, so it is also scored without the player.

Its results:

| NSS of fixations, ± its standard error over levels | On the relevance mask | On the mask without the player |
| --- | --- | --- |
| `random` | -0.01 ± 0.03 | 0.00 ± 0.03 |
| `center` | 2.43 ± 0.18 | 0.36 ± 0.08 |
| the best fixed point | 0.12 ± 0.03 | 1.10 ± 0.12 |
| `relevance` | 5.19 ± 0.07 | 1.67 ± 0.11 |
| `ppo` | 1.23 ± 0.05 | 1.98 ± 0.10 |
"""

import argparse

import cv2
import gymnasium as gym
import numpy as np
from tqdm import tqdm

import cbenv
from cbenv.platformer import PLAYER, frame_relevance, observe_state
from cbenv.scoring.metrics import nss

BLUR_PX = 20  # The distance at which the pilot notices things.

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--levels", type=int, default=8)
arguments = parser.parse_args()


class RelevanceScorer(gym.Wrapper):
    def __init__(self, env, rows):
        super().__init__(env)
        self.rows = rows

    def step(self, action):
        frame = frame_relevance(observe_state(self.unwrapped.game))
        others = {number: rels for number, rels in frame.rels.items() if number != PLAYER}
        if any(others.values()):
            point = [self.unwrapped.display.to_pixels(action)]
            self.rows.append([nss(cv2.GaussianBlur(frame.mask(w), (0, 0), BLUR_PX), point) for w in (None, others)])
        return self.env.step(action)


agents = {name: cbenv.load_agent(name) for name in ("ppo", "relevance", "random", "center")}
agents["fixed (0.4, 0.4)"] = lambda observation: (0.4, 0.4)
print("Mean NSS ± its standard error over levels: on the whole mask, and without the player")
for name, agent in agents.items():
    by_level = []
    for level in tqdm(range(1, arguments.levels + 1), name, leave=False, disable=None):
        rows = []
        for variant in ("normal", "small", "high_jump", "invulnerable"):
            env = gym.make("cbenv/Platformer-v1", level=level, variant=variant, **getattr(agent, "env_kwargs", {}))
            cbenv.run(agent, RelevanceScorer(env, rows), seed=level)
        by_level.append(np.mean(rows, axis=0))
    errors = np.std(by_level, axis=0) / np.sqrt(max(len(by_level) - 1, 1))
    print(
        f"{name:18}", *(f"{mean:6.2f} ± {error:.2f}" for mean, error in zip(np.mean(by_level, 0), errors, strict=True))
    )

"""Find the blind agents' fixed point and cycle of four points on each tier, from its training scenes.

python benchmarks/blind_gaze.py [ID ...]

It prints the entries of `FIXED_GAZES`. The search is the cross-entropy method, with new scenes for each generation.
In the platformer it maximizes reward, since a level with no damage is at first too rare to climb toward.
"""

import argparse

import gymnasium as gym
import numpy as np
from tqdm import trange

from cbenv.task.registry import MAZE, PLATFORMER, TIER_IDS

GENERATIONS = 16
CANDIDATES = 40
KEPT = 8
SCENES = {PLATFORMER: 16, MAZE: 300}


def mean_value(task, points, scenes):
    """The agent is blind, so the episodes are played without making their observations."""
    gazes = points.astype(np.float32)
    total = 0
    for scene in scenes:
        task._begin_episode(scene, {"scene": scene})
        while not task._outcome:
            gaze = gazes[task._viewer.steps % len(gazes)]
            total += task._advance(gaze, task.display.to_pixels(gaze), 0)
    return total / len(scenes)


def best_points(env_id, count):
    task = gym.make(env_id).unwrapped
    rng = np.random.default_rng(0)
    mean = np.zeros((count, 2))
    spread = np.full((count, 2), 0.4)
    for _ in trange(GENERATIONS, desc=env_id, leave=False, disable=None):
        candidates = rng.normal(mean, spread, (CANDIDATES, count, 2)).clip(-1, 1)
        scenes = rng.integers(2**32, size=SCENES[TIER_IDS[env_id][0]]).tolist()
        values = [mean_value(task, points, scenes) for points in candidates]
        kept = candidates[np.argsort(values)[-KEPT:]]
        mean = kept.mean(axis=0)
        spread = 0.3 * spread + 0.7 * kept.std(axis=0)
    return [tuple(point) for point in mean.round(2).tolist()]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ids", nargs="*", default=[env_id for env_id in TIER_IDS if TIER_IDS[env_id][0] in SCENES])
    for env_id in parser.parse_args().ids:
        print(env_id, best_points(env_id, 1), best_points(env_id, 4), flush=True)

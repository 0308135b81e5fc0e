"""Find the blind agents' fixed point and cycle of four points on each tier, from its training scenes.

python benchmarks/blind_gaze.py [ID ...]

It prints the entries of `FIXED_GAZES`. The search is the cross-entropy method, with new scenes for each generation.
It maximizes worth and a share of the reward, since a level with no damage is at first too rare to climb toward.
"""

import argparse

import gymnasium as gym
import numpy as np
from tqdm import trange

from cbenv.task.registry import MAZE, PLATFORMER, TIER_IDS

GENERATIONS = 24
CANDIDATES = 32
KEPT = 8
SCENES = {PLATFORMER: 8, MAZE: 30}
"""In the first generation. Later ones have more, since their candidates differ less."""
REWARD_SHARE = 0.2


def mean_value(task, points, scenes):
    """The agent is blind, so the episodes are played without making their observations."""
    gazes = points.astype(np.float32)
    total = 0
    for scene in scenes:
        task._begin_episode(scene, {"scene": scene})
        while not task._outcome:
            gaze = gazes[task._viewer.steps % len(gazes)]
            total += REWARD_SHARE * task._advance(gaze, task.display.to_pixels(gaze), 0)
        total += task._worth()
    return total / len(scenes)


def best_points(env_id, count):
    task = gym.make(env_id).unwrapped
    rng = np.random.default_rng(0)
    mean = np.zeros((count, 2))
    spread = np.full((count, 2), 0.4)
    for generation in trange(GENERATIONS, desc=env_id, leave=False, disable=None):
        candidates = rng.normal(mean, spread, (CANDIDATES, count, 2)).clip(-1, 1)
        size = SCENES[TIER_IDS[env_id][0]] * (1 + generation // 3)
        scenes = rng.integers(2**32, size=size).tolist()
        values = [mean_value(task, points, scenes) for points in candidates]
        kept = candidates[np.argsort(values)[-KEPT:]]
        mean = kept.mean(axis=0)
        spread = 0.5 * spread + 0.5 * kept.std(axis=0)
    return [tuple(point) for point in mean.round(2).tolist()]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ids", nargs="*", default=[env_id for env_id in TIER_IDS if TIER_IDS[env_id][0] in SCENES])
    for env_id in parser.parse_args().ids:
        print(env_id, best_points(env_id, 1), best_points(env_id, 4), flush=True)

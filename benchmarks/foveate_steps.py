"""Steps a second of Breakout under `Foveate`, as a share of the bare game's. Needs ale-py."""

import argparse
import time

import ale_py
import gymnasium as gym
import numpy as np

from cbenv.wrappers import Foveate

STEPS, ROUNDS = 1000, 11
GAMES = {
    "color": lambda: gym.make("ALE/Breakout-v5"),
    "grey": lambda: gym.make("ALE/Breakout-v5", obs_type="grayscale"),
    "ALE's vector of 16": lambda: gym.make_vec("ALE/Breakout-v5", 16, num_threads=1),
}

gym.register_envs(ale_py)


def rate(env):
    env.action_space.seed(0)
    games = getattr(env, "num_envs", 1)
    actions = [env.action_space.sample() for _ in range(STEPS // games)]
    env.reset(seed=0)
    start = time.process_time()
    for action in actions:
        endings = env.step(action)[2:4]
        if games == 1 and any(endings):
            env.reset()
    return games * len(actions) / (time.process_time() - start)


def compare(kind, baseline, env):
    rates = np.array([(rate(baseline), rate(env)) for _ in range(ROUNDS)])
    shares, (before, after) = rates[:, 1] / rates[:, 0], np.median(rates, axis=0)
    spread = f"{shares.min():.0%} to {shares.max():.0%}"
    print(f"{kind}: {after:.0f} of {before:.0f} steps a second, {np.median(shares):.0%} ({spread})")


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--gaze-model", help="a gaze_model.npz of Seaquest, to time against Foveate without it")
if model := parser.parse_args().gaze_model:
    compare("gaze model", Foveate(gym.make("ALE/Seaquest-v5")), Foveate(gym.make("ALE/Seaquest-v5"), gaze_model=model))
else:
    for kind, make in GAMES.items():
        compare(kind, make(), Foveate(make()))

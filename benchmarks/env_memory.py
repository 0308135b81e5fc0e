"""Resident memory over a million random steps of one environment.

python benchmarks/env_memory.py ChangeBlindness [--steps 1000000]
"""

import argparse

import gymnasium as gym
import psutil
from tqdm import trange

import cbenv  # noqa: F401

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("env")
parser.add_argument("--steps", type=int, default=1_000_000)
settings = parser.parse_args()

env, megabytes = gym.make(f"cbenv/{settings.env}-v1"), []
env.reset(seed=0)
for step in trange(1, settings.steps + 1, disable=None):
    if any(env.step(env.action_space.sample())[2:4]):
        env.reset()
    if step % (settings.steps // 10) == 0:
        megabytes.append(round(psutil.Process().memory_info().rss / 1e6))
print(f"{settings.env}, MB after each tenth of {settings.steps:,} steps: {megabytes}")

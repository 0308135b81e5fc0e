"""Resident memory over a million random steps of a batch.

python benchmarks/env_memory.py ChangeBlindness [--steps 1000000] [--envs 16]
"""

import argparse

import gymnasium as gym
import psutil
from tqdm import trange

import cbenv  # noqa: F401

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("env")
parser.add_argument("--steps", type=int, default=1_000_000)
parser.add_argument("--envs", type=int, default=16)
settings = parser.parse_args()

envs, megabytes = gym.make_vec(f"cbenv/{settings.env}-v1", settings.envs), []
envs.reset(seed=0)
for _ in trange(10, disable=None):
    for _ in range(settings.steps // 10 // settings.envs):
        envs.step(envs.action_space.sample())
    megabytes.append(round(psutil.Process().memory_info().rss / 1e6))
print(f"{settings.envs} of {settings.env}, MB after each tenth of {settings.steps:,} steps: {megabytes}")

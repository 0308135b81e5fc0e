"""Gymnasium's RecordVideo on a cbenv environment. It needs `pip install moviepy`."""

import argparse
from pathlib import Path

import gymnasium as gym

import cbenv

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", type=Path, default="videos")
parser.add_argument("--episodes", type=int, default=3)
arguments = parser.parse_args()
if arguments.out.exists():
    parser.error(f"{arguments.out} already exists; choose another --out")

env = gym.make("cbenv/ChangeBlindness-v1", render_mode="rgb_array")
with gym.wrappers.RecordVideo(env, str(arguments.out), episode_trigger=lambda episode: True) as recorded:
    for seed in range(arguments.episodes):
        print(cbenv.run(cbenv.load_agent("ppo"), recorded, seed))
print(f"The videos are in {arguments.out}. cbenv.run(..., video='episode.mp4') would add the agent's map.")

"""Breakout through a retina: stock PPO learns to play and to look, and is filmed. Needs [train] and ale-py.

The default run takes about a minute, and shows only that the parts fit. Playing well takes millions of steps.
"""

import argparse
from pathlib import Path

import ale_py
import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import cbenv
from cbenv.wrappers import Foveate, StackViews

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=4096)
parser.add_argument("--out", type=Path, default="foveated-breakout")
parser.add_argument("--overwrite", action="store_true")
options = parser.parse_args()
if (options.out / "agent.zip").exists() and not options.overwrite:
    parser.error(f"{options.out} holds an earlier run; choose another --out, or pass --overwrite")
gym.register_envs(ale_py)


def make_env():
    """Gaze moves at every fourth step, which is about four times a second."""
    return StackViews(Foveate(gym.make("ALE/Breakout-v5"), gaze_every=4, step_ms=4000 / 60), n=2)


model = PPO(
    "MultiInputPolicy", make_vec_env(make_env, 4, seed=0), n_steps=min(options.steps // 4, 128), n_epochs=2, seed=0
)
model.learn(options.steps)
saved = cbenv.save_agent(model, options.out / "agent.zip", overwrite=True)

# The agent brings its wrappers, so it takes the bare game.
agent = cbenv.load_agent(f"{saved},deterministic=false")
game = gym.make("ALE/Breakout-v5", max_episode_steps=300)
print(cbenv.run(agent, game, seed=0, video=options.out / "breakout.mp4", overwrite=True, progress=True))
print(f"The video is {options.out / 'breakout.mp4'}")

"""Stable-Baselines3's own PPO and CNN, with an Atari script's settings but for a lower discount."""

import argparse
from pathlib import Path

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecFrameStack

import cbenv
from cbenv.wrappers import AtariLike

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("env", nargs="?", default="ChangeBlindnessEasy")
parser.add_argument("--steps", type=int, default=262_144)
parser.add_argument("--gamma", type=float, default=0.5)
parser.add_argument("--stack", type=int, default=1, help="how many observations the network sees at once")
parser.add_argument("--limit", type=int, help="how many test scenes to score it on")
parser.add_argument("--out", type=Path, default="stock_ppo.zip")
arguments = parser.parse_args()
if arguments.out.exists():
    parser.error(f"{arguments.out} already exists; choose another --out")

envs = make_vec_env(f"cbenv/{arguments.env}-v1", n_envs=8, seed=0, wrapper_class=AtariLike)
if arguments.stack > 1:
    envs = VecFrameStack(envs, arguments.stack)
model = PPO(
    "CnnPolicy",
    envs,
    learning_rate=2.5e-4,
    n_steps=128,
    batch_size=256,
    n_epochs=4,
    gamma=arguments.gamma,
    clip_range=0.1,
    ent_coef=0.01,
    seed=0,
    verbose=1,
)
cbenv.save_agent(model.learn(arguments.steps), arguments.out)
print(cbenv.bench(arguments.env, [str(arguments.out)], limit=arguments.limit))

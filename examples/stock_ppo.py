"""Stable-Baselines3's own PPO and network, with no wrapper. `cbenv train` has a network made for gaze."""

import argparse
from pathlib import Path

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy

import cbenv

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=100_000)
parser.add_argument("--out", type=Path, default="stock_ppo.zip")
arguments = parser.parse_args()
if arguments.out.exists():
    parser.error(f"{arguments.out} already exists; choose another --out")

envs = make_vec_env("cbenv/ChangeBlindness-v1", n_envs=8, seed=0)
model = PPO("MultiInputPolicy", envs, n_steps=64, batch_size=128, n_epochs=4, gamma=0.7, seed=0, verbose=1)
cbenv.save_agent(model.learn(arguments.steps), arguments.out)

tests = make_vec_env("cbenv/ChangeBlindness-v1", n_envs=8, seed=0, env_kwargs={"split": "test"})
reward, spread = evaluate_policy(model, tests, n_eval_episodes=16, deterministic=False)
print(f"Reward {reward:.2f} ± {spread:.2f}. Next: cbenv bench flicker --agent {arguments.out}")

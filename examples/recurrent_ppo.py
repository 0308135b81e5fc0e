"""RecurrentPPO on Flicker-v1, where a policy must remember an image across the blank.

Holding gaze for 3 s almost never happens by chance, so this starts with an easier task: a few large objects, and a
report that is just a look.
"""

import argparse

import gymnasium as gym
from sb3_contrib import RecurrentPPO
from stable_baselines3.common.env_util import make_vec_env

import cbenv
from cbenv.wrappers import GazeGrid

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=100_000)
parser.add_argument("--episodes", type=int, default=20, help="to test on")
arguments = parser.parse_args()


EASY = {"clutter": 8, "change_size": 140, "dwell_ms": 0, "time_limit_ms": 10_000}

envs = make_vec_env(lambda: GazeGrid(gym.make("cbenv/Flicker-v1", **EASY), grid=(8, 6)), n_envs=8, seed=0)
settings = {"n_steps": min(arguments.steps // 8, 64), "n_epochs": 4, "gamma": 0.9, "ent_coef": 0.01}
model = RecurrentPPO("MultiInputLstmPolicy", envs, seed=0, verbose=1, **settings)
model.learn(arguments.steps)

# The agent brings its own wrapper, and carries the LSTM's state from step to step.
agent, env = cbenv.as_agent(model), gym.make("cbenv/Flicker-v1", split="test", **EASY)
episodes = [cbenv.run(agent, env, seed) for seed in range(arguments.episodes)]
print(f"Found {sum(episode.outcome == 'hit' for episode in episodes)} of {len(episodes)} changes.")

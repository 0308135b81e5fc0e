"""Stock Stable-Baselines3, from nothing to a scorecard. Run it again, and it goes on where it stopped."""

import argparse
from pathlib import Path

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import cbenv

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seeds", type=int, default=3)
parser.add_argument("--steps", type=int, help="in place of each task's budget")
parser.add_argument("--limit", type=int, help="on the test scenes, for a quick and partial card")
parser.add_argument("--out", type=Path, default="stock-ppo")
options = parser.parse_args()

for name, task in cbenv.scorecard.TASKS.items():
    for seed in range(options.seeds):
        path = options.out / "runs" / name / str(seed) / "model.zip"
        if not path.exists():
            envs = make_vec_env(task.make, n_envs=8, seed=1000 * seed)
            model = PPO("MultiInputPolicy", envs, n_steps=16, n_epochs=2, gamma=0.8, seed=1000 * seed)
            cbenv.save_agent(model.learn(options.steps or task.budget), path)
            print(f"Trained {path}")

card = cbenv.scorecard.score({"stock PPO": options.out / "runs"}, options.out / "card", limit=options.limit)
print(card, f"\nThe page: {card.folder / 'scorecard.html'}")

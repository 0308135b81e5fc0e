"""A torch policy of your own, with no RL library: a small network learns where to look by REINFORCE."""

import argparse

import gymnasium as gym
import numpy as np
import torch
from tqdm import trange

import cbenv
from cbenv.wrappers import RetinalCells

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--episodes", type=int, default=1500)
arguments = parser.parse_args()


class TorchSearcher(cbenv.Agent):
    """Its action is one of the 21 x 21 retinal cells."""

    def __init__(self):
        layers = torch.nn.Conv2d(3, 8, 3, padding=1), torch.nn.ReLU(), torch.nn.Conv2d(8, 1, 1)
        self.network = torch.nn.Sequential(*layers)

    def reset(self, seed=None):
        super().reset(seed)
        self.log_probabilities = []

    def act(self, observation):
        views = torch.from_numpy(observation["retina"]).permute(2, 0, 1).float()
        difference = torch.nn.functional.avg_pool2d(views[:3] - views[3:], 4).abs() / 16
        choice = torch.distributions.Categorical(logits=self.network(difference).flatten())
        cell = choice.sample()
        self.log_probabilities.append(choice.log_prob(cell))
        self.probabilities = choice.probs.detach()
        return cell.item()

    def action_probabilities(self):
        """From these, the wrappers make its priority map."""
        return self.probabilities


torch.manual_seed(0)
env = RetinalCells(gym.make("cbenv/ChangeBlindness-v1", retina_noise=4, time_limit_ms=5000))
agent, hits = TorchSearcher(), []
optimizer = torch.optim.Adam(agent.network.parameters(), lr=0.02)
for seed in trange(arguments.episodes, disable=None):
    hits.append(cbenv.run(agent, env, seed).outcome == "hit")
    if hits[-1]:  # Only the last look earned the reward.
        optimizer.zero_grad()
        (-agent.log_probabilities[-1]).backward()
        optimizer.step()

first, *_, last = np.array_split(hits, 5)
print(f"Found {first.mean():.0%} in the first fifth of training, and {last.mean():.0%} in the last.")

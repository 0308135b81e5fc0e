"""PPO in one file, in CleanRL's manner and with no RL library. It ends by scoring what it trained."""

import argparse

import gymnasium as gym
import numpy as np
import torch
from torch import nn
from tqdm import trange

import cbenv
from cbenv.wrappers import RetinalCells, RetinaOnly

ENVS, ROLLOUT, EPOCHS, MINIBATCHES = 8, 32, 2, 4
GAMMA, LAMBDA, CLIP, ENTROPY = 0.5, 0.9, 0.2, 0.003

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=60_000)
parser.add_argument("--pairs", type=int, default=100, help="how many test pairs to score it on")
arguments = parser.parse_args()


def wrap(env):
    """An observation is the image alone, and an action is one of its 21 x 21 cells."""
    return RetinaOnly(RetinalCells(env))


class Network(nn.Module):
    def __init__(self):
        super().__init__()
        self.body = nn.Sequential(nn.Conv2d(3, 8, 3, padding=1), nn.ReLU(), nn.Conv2d(8, 8, 3, padding=1), nn.ReLU())
        self.actor, self.critic = nn.Conv2d(8, 1, 1), nn.Linear(8, 1)
        self.place = nn.Parameter(torch.zeros(21 * 21))

    def forward(self, views):
        views = torch.as_tensor(views).permute(0, 3, 1, 2).float()
        features = self.body(nn.functional.avg_pool2d(views[:, :3] - views[:, 3:], 4).abs() / 16)
        logits = self.actor(features).flatten(1) + self.place
        return torch.distributions.Categorical(logits=logits), self.critic(features.amax((2, 3)))[:, 0]


torch.manual_seed(0)
network = Network()
optimizer = torch.optim.Adam(network.parameters(), lr=0.01)
makers = [lambda: wrap(gym.make("cbenv/ChangeBlindness-v1"))] * ENVS
envs = gym.vector.SyncVectorEnv(makers, autoreset_mode=gym.vector.AutoresetMode.SAME_STEP)
views, _ = envs.reset(seed=0)

for _ in trange(max(arguments.steps // (ENVS * ROLLOUT), 1), disable=None):
    rollout = []
    with torch.no_grad():
        for _ in range(ROLLOUT):
            choice, value = network(views)
            cells = choice.sample()
            following, reward, terminated, _, _ = envs.step(cells.numpy())  # On a -v1 id, nothing is truncated.
            rollout.append((views, cells, choice.log_prob(cells), value, reward.astype(np.float32), ~terminated))
            views = following
        columns = (torch.stack([torch.as_tensor(part) for part in column]) for column in zip(*rollout, strict=True))
        seen, chosen, log_chances, values, rewards, goes_on = columns
        advantages, advantage, next_value = torch.zeros_like(values), 0, network(views)[1]
        for step in reversed(range(ROLLOUT)):
            surprise = rewards[step] + GAMMA * goes_on[step] * next_value - values[step]
            advantages[step] = advantage = surprise + GAMMA * LAMBDA * goes_on[step] * advantage
            next_value = values[step]

    batch = [part.flatten(0, 1) for part in (seen, chosen, log_chances, advantages, advantages + values)]
    for _ in range(EPOCHS):
        for rows in torch.randperm(ENVS * ROLLOUT).chunk(MINIBATCHES):
            seen, chosen, log_chances, advantages, returns = (part[rows] for part in batch)
            choice, value = network(seen)
            ratio = (choice.log_prob(chosen) - log_chances).exp()
            advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
            gain = torch.minimum(ratio * advantages, ratio.clamp(1 - CLIP, 1 + CLIP) * advantages)
            loss = -gain.mean() + 0.5 * (value - returns).square().mean() - ENTROPY * choice.entropy().mean()
            optimizer.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(network.parameters(), 0.5)
            optimizer.step()


@torch.no_grad()
def policy(view):
    return network(view[None])[0].sample().item()


print(cbenv.bench("flicker", {"mine": cbenv.as_agent(policy, wrap=wrap)}, limit=arguments.pairs))

"""PPO for Atari in one file, in CleanRL's manner and with no RL library. It ends by scoring what it trained."""

import argparse

import gymnasium as gym
import torch
from torch import nn
from tqdm import trange

import cbenv
from cbenv.wrappers import AtariLike, vector

ENVS = 8
ROLLOUT = 128
EPOCHS = 4
MINIBATCHES = 4
GAMMA = 0.5  # An Atari script has 0.99, but a look pays off at once.
LAMBDA = 0.95
CLIP = 0.1
ENTROPY = 0.01

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("env", nargs="?", default="ChangeBlindnessEasy")
parser.add_argument("--steps", type=int, default=98_304)
parser.add_argument("--pairs", type=int, help="how many test scenes to score it on")
arguments = parser.parse_args()


def orthogonal(layer, gain=2**0.5):
    nn.init.orthogonal_(layer.weight, gain)
    nn.init.zeros_(layer.bias)
    return layer


class Network(nn.Module):
    """The network of Mnih et al. (2015)."""

    def __init__(self, channels, actions):
        super().__init__()
        self.body = nn.Sequential(
            orthogonal(nn.Conv2d(channels, 32, 8, stride=4)),
            nn.ReLU(),
            orthogonal(nn.Conv2d(32, 64, 4, stride=2)),
            nn.ReLU(),
            orthogonal(nn.Conv2d(64, 64, 3)),
            nn.ReLU(),
            nn.Flatten(),
            orthogonal(nn.Linear(64 * 7 * 7, 512)),
            nn.ReLU(),
        )
        self.actor = orthogonal(nn.Linear(512, actions), 0.01)
        self.critic = orthogonal(nn.Linear(512, 1), 1)

    def forward(self, images):
        features = self.body(torch.as_tensor(images) / 255)
        return torch.distributions.Categorical(logits=self.actor(features)), self.critic(features)[:, 0]


@torch.no_grad()
def collect(images):
    """Play one rollout. Return what PPO learns from, and the images that follow it."""
    steps = []
    for _ in range(ROLLOUT):
        choice, value = network(images)
        cells = choice.sample()
        following, reward, terminated, _, _ = envs.step(cells.numpy())  # The tasks never truncate an episode.
        step = images, cells, choice.log_prob(cells), value, reward.astype("float32"), ~terminated
        steps.append([torch.as_tensor(part) for part in step])
        images = following
    seen, cells, log_probs, values, rewards, goes_on = map(torch.stack, zip(*steps, strict=True))

    advantages = torch.zeros_like(values)
    advantage = 0
    _, next_value = network(images)
    for step in reversed(range(ROLLOUT)):
        surprise = rewards[step] + GAMMA * goes_on[step] * next_value - values[step]
        advantages[step] = advantage = surprise + GAMMA * LAMBDA * goes_on[step] * advantage
        next_value = values[step]
    return [part.flatten(0, 1) for part in (seen, cells, log_probs, advantages, advantages + values)], images


def update(seen, cells, log_probs, advantages, returns):
    choice, value = network(seen)
    ratio = (choice.log_prob(cells) - log_probs).exp()
    advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
    gain = torch.minimum(ratio * advantages, ratio.clamp(1 - CLIP, 1 + CLIP) * advantages)
    loss = -gain.mean() + 0.5 * (value - returns).square().mean() - ENTROPY * choice.entropy().mean()
    optimizer.zero_grad()
    loss.backward()
    nn.utils.clip_grad_norm_(network.parameters(), 0.5)
    optimizer.step()


@torch.no_grad()
def policy(image):
    choice, _ = network(image[None])
    return choice.sample().item()


torch.manual_seed(0)
envs = vector.AtariLike(gym.make_vec(f"cbenv/{arguments.env}-v1", ENVS, autoreset_mode="SameStep"))
network = Network(envs.single_observation_space.shape[0], envs.single_action_space.n)
optimizer = torch.optim.Adam(network.parameters(), lr=2.5e-4, eps=1e-5)
images, _ = envs.reset(seed=0)
for _ in trange(max(arguments.steps // (ENVS * ROLLOUT), 1), disable=None):
    batch, images = collect(images)
    for _ in range(EPOCHS):
        for rows in torch.randperm(ENVS * ROLLOUT).chunk(MINIBATCHES):
            update(*(part[rows] for part in batch))

print(cbenv.bench(arguments.env, {"mine": cbenv.as_agent(policy, wrap=AtariLike)}, limit=arguments.pairs))

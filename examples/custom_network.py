"""A network of your own, which trains on reward or on people's gaze.

cbenv train ChangeBlindness --policy examples/custom_network.py:SmallNetwork --out run
cbenv train FreeViewing --policy examples/custom_network.py:SmallNetwork --imitate osie --out people
"""

import torch
from torch import nn

from cbenv_agents.rl import GazeNetwork


class SmallNetwork(GazeNetwork):
    """By default the action is one of the retina's cells of 4 x 4 pixels, so a convolution gives each its logit."""

    def __init__(self, observation_space, choices):
        super().__init__(observation_space, choices)
        self.layers = nn.Sequential(
            nn.Conv2d(4, 16, 3, padding=1), nn.ReLU(), nn.Conv2d(16, 16, 3, padding=1), nn.ReLU()
        )
        self.priority, self.value = nn.Conv2d(16, 1, 1), nn.Linear(16, 1)
        self.habit = nn.Parameter(torch.zeros(choices))  # Where on the retina it likes to look, whatever is there.

    def forward(self, observation):
        cells = nn.functional.avg_pool2d(observation["retina"].float(), 4)
        first, last = cells[:, :3], cells[:, -3:]
        change = (first - last).abs().mean(1, keepdim=True)  # All zeros where there is only one image.
        hidden = self.layers(torch.cat([first / 128 - 1, change / 4], 1))
        return 4 * self.priority(hidden).flatten(1) + self.habit, self.value(hidden.mean((2, 3)))


if __name__ == "__main__":
    import argparse

    from cbenv_agents.rl import train

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=50_000)
    print(train("ChangeBlindness", "run", policy=SmallNetwork, steps=parser.parse_args().steps))

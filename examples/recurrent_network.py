"""A recurrent network of your own, which learns to hold an image across Flicker's blank.

cbenv train Flicker --set difficulty=easy --set dwell_ms=0 --policy examples/recurrent_network.py:Holder --out run
"""

import torch
from torch import nn

from cbenv.wrappers import PacedGaze, RetinalCells
from cbenv_agents.rl import GazeNetwork


class Holder(GazeNetwork):
    def __init__(self, observation_space, choices):
        super().__init__(observation_space, choices)
        self.see = nn.Conv2d(3, 8, 1)
        self.gate = nn.Linear(8, 1)
        self.priority = nn.Conv2d(8, 1, 3, padding=1)
        self.value = nn.Linear(8, 1)

    def initial_state(self, batch):
        return torch.zeros(batch, 8, 21, 21)

    def forward(self, observation, memory):
        seen = self.see(nn.functional.avg_pool2d(observation["retina"] / 64 - 2, 4))
        gate = (4 * self.gate(seen.std((2, 3)))).sigmoid()  # It can learn to shut on a blank screen.
        update = gate[..., None, None] * (seen - memory)
        surprise = update.abs()
        return 4 * self.priority(surprise).flatten(1), self.value(surprise.mean((2, 3))), memory + update

    @classmethod
    def wrap(cls, env):
        """On Flicker it sees every screen, and chooses a cell once in each cycle of four."""
        return RetinalCells(PacedGaze(env) if "Flicker" in env.spec.id else env)

"""Does gaze matter in the Hard searches? One agent plays each freely, and then with one saccade after a stare."""

import argparse

import cv2
import numpy as np

import cbenv
from cbenv_agents import TemplateSearcher

GRID = (128, 96)
BLUR_CELLS = 2
CROWDING_VARIANCE = 400
"""What crowding adds to the difference of two views, even where there is little noise."""


class Comparer(cbenv.Agent):
    """Pieces each image together from its views, and looks where the two differ most surely."""

    def take_instructions(self, instructions):
        self.task = instructions
        self.xs, self.ys = instructions.display.cell_centers(GRID)

    def reset(self, seed=None):
        self.sums = np.zeros((2, *GRID[::-1], 3))
        self.weights = np.full((2, *GRID[::-1], 1), 1e-12)
        self.is_open = np.ones(GRID[::-1], bool)
        self.steps = 0
        self.aim = np.zeros(2)

    def act(self, observation):
        x, y = self.task.display.to_pixels(observation["gaze"])
        dx = abs(self.xs - x)
        dy = abs(self.ys - y)
        phase = self.steps % 4
        self.steps += 1
        views = dict(enumerate(np.dsplit(observation["retina"], observation["retina"].shape[2] // 3)))
        if self.task.dwell_ms:  # Flicker shows A, a blank, B and a blank.
            views = {} if phase % 2 else {phase // 2: views[0]}

        retina = self.task.retina
        floor, growth = retina.noise
        area = (1 + retina.beta * dx) * (1 + retina.beta * dy)
        weight = 1 / ((floor + growth * np.hypot(dx, dy)) ** 2 * area / 8 + CROWDING_VARIANCE)[..., None]
        for image, view in views.items():
            self.sums[image] += weight * retina.unwarp(view, (x, y), GRID)
            self.weights[image] += weight
        if not self.task.dwell_ms or phase == 2:
            self.is_open &= np.hypot(dx, dy) > 40
            self.aim = self.likeliest_change()
        return self.aim

    def likeliest_change(self):
        a, b = self.sums / self.weights
        sureness = 1 / (1 / self.weights).sum(axis=0)
        scores = cv2.GaussianBlur((a - b) * np.sqrt(sureness), (0, 0), BLUR_CELLS)
        row, column = np.unravel_index((np.square(scores).sum(axis=2) * self.is_open).argmax(), self.is_open.shape)
        return self.task.display.to_action((self.xs[0, column], self.ys[row, 0]))


class Starer(cbenv.Agent):
    """Shows an agent the view from the center for some steps, and then goes where it says, for good."""

    def __init__(self, agent, steps):
        self.agent = agent
        self.steps = steps

    def take_instructions(self, instructions):
        self.agent.take_instructions(instructions)

    def reset(self, seed=None):
        self.agent.reset(seed)
        self.left = self.steps

    def act(self, observation):
        if self.left:
            self.left -= 1
            self.aim = self.agent.act(observation)
        return np.zeros(2) if self.left else self.aim


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--limit", type=int, help="how many test scenes to play")
limit = parser.parse_args().limit
for task, agent in {"ChangeBlindness": Comparer(), "Flicker": Comparer(), "VisualSearch": TemplateSearcher()}.items():
    stares = (3, 7, 15, 31, 63) if task == "Flicker" else (1, 2, 4, 8, 16)
    agents = {"free": agent} | {f"stares for {steps} steps": Starer(agent, steps) for steps in stares}
    for name, scores in cbenv.bench(f"{task}Hard", agents, limit=limit).agents.items():
        value, low, high, _ = scores["skill"]
        print(f"{task}Hard, {name}: skill {value:.2f} [{low:.2f}, {high:.2f}]")

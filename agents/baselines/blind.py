"""Agents that see nothing. Skill is measured from the best of them."""

import math
from collections.abc import Sequence

import numpy as np

from cbenv.core import Agent, Array, InputError, Instructions, Observation, Point, Size, arguments
from cbenv.core.action import Action
from cbenv.core.agent import control_action
from cbenv.wrappers.actions import cell_gazes

_LONGEST_SACCADE_MS = 125
_PASSES = [(0, 0), (2, 2), (2, 0), (0, 2), (1, 1), (3, 3), (3, 1), (1, 3)]
"""How far each pass of a scan is shifted, in quarters of a cell. Each fills the largest gaps that the others left."""


class RandomGaze(Agent):
    """Looks at a uniformly random point on every step. Given a choice of answers, it picks one or none at random."""

    _track = "designed"
    _answers = 0

    def take_instructions(self, instructions: Instructions) -> None:
        self._answers = len(instructions.answers)

    def act(self, observation: Observation) -> Array:
        gaze = self.rng.uniform(-1, 1, 2).astype(np.float32)
        if self._answers > 1:
            choice = int(self.rng.integers(1 + self._answers))
            return Action(gaze, choice).encoded(self._answers)
        return with_random_buttons(gaze, observation, self.rng)


class CenterGaze(Agent):
    """Stares at the center of the display."""

    _track = "designed"

    def act(self, observation: Observation) -> Array:
        center = np.zeros(2, np.float32)
        return with_random_buttons(center, observation, self.rng)


class FixedGaze(Agent):
    """Goes round some points, each (x, y) from -1 to 1. It holds each look for long enough to report it."""

    _track = "designed"
    _held_steps = 1
    _steps = 0

    def __init__(self, points: Sequence[Point] | Array = ((0, 0),)):
        self._points = np.array(points, np.float32, ndmin=2)
        if self._points.shape[1:] != (2,) or not (abs(self._points) <= 1).all():
            raise InputError(f"points must be a list of (x, y), each from -1 to 1, not {points!r:.60}")

    def take_instructions(self, instructions: Instructions) -> None:
        self._held_steps = 1
        if instructions.dwell_ms:
            self._held_steps = math.ceil((instructions.dwell_ms + _LONGEST_SACCADE_MS) / instructions.step_ms)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._steps = 0

    def act(self, observation: Observation) -> Array:
        index = self._steps // self._held_steps % len(self._points)
        self._steps += 1
        return with_random_buttons(self._points[index].copy(), observation, self.rng)


class RasterGaze(FixedGaze):
    """Scans the display row by row, and holds each look for long enough to report it.

    A pass takes the cells of a (columns, rows) `grid`. Later passes fall between the earlier ones, as on an interlaced
    screen, so that the display is evenly covered whenever the time runs out.
    """

    def __init__(self, grid: Size = (4, 3)):
        grid = arguments.size("grid", grid, high=100)
        shifts = (np.array(_PASSES) + 1) % 4 - 1.5
        points = cell_gazes(grid) + shifts[:, None] / 2 / grid
        super().__init__(points.reshape(-1, 2))


def with_random_buttons(gaze: Array, observation: Observation, rng: np.random.Generator) -> Array:
    """Return the action of an agent that only looks. Where the task has buttons, it presses them at random."""
    if "buttons" not in observation:
        return gaze
    buttons = rng.integers(len(observation["buttons"]))
    return control_action(gaze, int(buttons))

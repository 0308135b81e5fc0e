"""Other ways of saying where to look."""

from typing import Any

import gymnasium as gym
import numpy as np

from . import arguments
from .arguments import Size
from .display import checked_gaze
from .gaze_env import gaze_env

__all__ = ["GazeGrid", "RelativeSaccades", "RetinalCells"]


class RelativeSaccades(gym.ActionWrapper, gym.utils.RecordConstructorArgs):
    """The action is a saccade from the present gaze. An action of 1 moves `max_amplitude_deg` along that axis."""

    def __init__(self, env: gym.Env, max_amplitude_deg: float = 15.0):
        gym.utils.RecordConstructorArgs.__init__(self, max_amplitude_deg=max_amplitude_deg)
        gym.ActionWrapper.__init__(self, env)
        display = gaze_env(env).display
        reach_px = arguments.positive("max_amplitude_deg", max_amplitude_deg) * display.pixels_per_degree
        self._reach = (2 * reach_px / np.array(display.size)).astype(np.float32)

    def action(self, action: Any) -> np.ndarray:
        return np.clip(gaze_env(self).gaze + checked_gaze(action) * self._reach, -1, 1)


class _Cells(gym.ActionWrapper, gym.utils.RecordConstructorArgs):
    def __init__(self, env: gym.Env, grid: Size):
        gym.utils.RecordConstructorArgs.__init__(self, grid=grid)
        gym.ActionWrapper.__init__(self, env)
        self.grid = arguments.size("grid", grid)
        self.action_space = gym.spaces.Discrete(self.grid[0] * self.grid[1])

    def _center(self, action: Any) -> np.ndarray:
        """The middle of a cell, as shares of the width and the height."""
        columns, rows = self.grid
        cell = np.asarray(action)
        if cell.size != 1 or cell.dtype.kind not in "iu" or not 0 <= cell.item() < columns * rows:
            raise ValueError(f"the action is a cell number from 0 to {columns * rows - 1}, not {action!r:.80}")
        row, column = divmod(cell.item(), columns)
        return np.array([(column + 0.5) / columns, (row + 0.5) / rows])


class GazeGrid(_Cells):
    """The action is a cell of a (columns, rows) grid over the display, numbered row by row."""

    def __init__(self, env: gym.Env, grid: Size = (16, 12)):
        super().__init__(env, grid)

    def action(self, action: Any) -> np.ndarray:
        return (2 * self._center(action) - 1).astype(np.float32)


class RetinalCells(_Cells):
    """The action is a cell of a (columns, rows) grid over the retinal image. Gaze goes to what that cell shows."""

    def __init__(self, env: gym.Env, grid: Size = (21, 21)):
        super().__init__(env, grid)

    def action(self, action: Any) -> np.ndarray:
        env = gaze_env(self)
        target = env.retina.to_display(self._center(action) * env.retina.size, env.display.to_pixels(env.gaze))
        return env.display.to_action(target)

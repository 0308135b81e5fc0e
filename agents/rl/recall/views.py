"""The last few views, laid back on the display, so that a place stays put when gaze moves."""

import cv2
import gymnasium as gym
import numpy as np

from cbenv.core import Array, Display, Observation, Size
from cbenv.task.gaze_env import gaze_env
from cbenv.vision import Retina

from ..bare_network import cue_keys
from ..memory.wrappers import Remember, RememberEach, byte_space

VIEWS = 8
_HALF_WEIGHT_AT_NOISE = 50.0


def grid_of(env: gym.Env, columns: int = 64) -> Size:
    """Give a grid of the display's shape. That of the views, by default, has whole blocks of 4 x 4 cells."""
    width, height = gaze_env(env).display.size
    blocks = max(round(16 * height / width), 1)
    return columns, blocks * columns // 16


class ViewStack:
    """Holds one episode's last views."""

    def __init__(self, retina: Retina, grid: Size):
        self._retina = retina
        self._grid = grid
        self._views = np.zeros((VIEWS, *grid[::-1], 3), np.int8)

    def see(self, observation: Observation) -> Array:
        """Add a view, and give all, the newest first. Each is less its mean color, and fainter where it is noisy."""
        display = Display(self._retina.display_size)
        gaze = display.to_pixels(observation["gaze"])
        xs, ys = display.cell_centers(self._grid)
        floor, growth = self._retina.noise
        distances = np.hypot(xs - gaze[0], ys - gaze[1], dtype=np.float32)
        noise = floor + growth * distances
        weights = 1 / (1 + (noise / _HALF_WEIGHT_AT_NOISE) ** 2)[..., None]

        view = observation["retina"][..., :3]
        view = self._retina.unwarp(view, gaze, self._grid).astype(np.float32)
        mean = np.float32(cv2.mean(view * weights)[:3]) / weights.mean()
        contrast = weights * (view - mean)
        newest = contrast.clip(-127, 127).astype(np.int8)
        self._views = np.concatenate([newest[None], self._views[:-1]])
        return self._views


class RecentViews(Remember):
    """`Remember`, with those views as the memory."""

    def __init__(self, env: gym.Env):
        gym.utils.RecordConstructorArgs.__init__(self)
        cues = *cue_keys(env.observation_space), "target"
        super().__init__(env, cues=cues, alert=True)

    def _spaces(self) -> dict:
        columns, rows = grid_of(self)
        return {"memory": byte_space(VIEWS, rows, columns, 3)}

    def new_memory(self) -> ViewStack:
        return ViewStack(self._retina, grid_of(self))


class RecentViewsOfEach(RememberEach):
    plain = RecentViews

"""The maze task."""

import math
from typing import Any

import cv2
import numpy as np

from ..core import Array, Point, arguments
from ..core.kernels import kernel
from ..task.tiered_env import TieredEnv
from ..vision.summed_image import SummedImage
from ..vision.viewer import Screens
from .board import COLORS, DIGITS, canvas, paint, tile_centers
from .generator import DESIGNS
from .grid import START, bit_of
from .scenes import MazeScenes
from .walker import Walk, expected_costs, walk

_NOTICED = (205, 150, 255)
_REACH_PX = 50
_FLAGS = np.arange(2 ** len(DIGITS))[:, None] >> np.arange(len(DIGITS)) & 1 > 0
"""For each set of obstacles, whether it has each digit."""


class MazeEnv(TieredEnv):
    """Look at the obstacles that matter. A walker then plans around those, and bumps into the others.

    Action: gaze, as (x, y) from -1 to 1. The walker notices the nearest obstacle, if that is within 50 pixels.
    Observation: `retina`, `gaze` and `time`.
    Reward: at the end, -1 for each bump and -0.1 for each step of the walk.
    Start: gaze at the center, which notices nothing.
    End: after the last look, or at the time limit.
    Arguments: see docs/tasks/maze.md.
    """

    rule_arguments = ("looks",)
    stimulus_arguments = ("scenes", "split")
    _counts_looks = True

    def __init__(
        self,
        *,
        scenes: Any = None,
        split: str | None = None,
        looks: int | None = None,
        step_ms: float = 250,
        **settings: Any,
    ):
        self._given_looks = None if looks is None else arguments.whole("looks", looks, 1)
        self.step_ms = arguments.positive("step_ms", step_ms)
        super().__init__(step_ms=step_ms, **settings)
        self.conditions["looks"] = self._looks
        self.scenes = MazeScenes(scenes, split, self.display.size, self._tiers)
        if self.scenes.given:
            self.scene_count = len(self.scenes.given)

    def begin(self, scene: int) -> None:
        self._draw_tier()
        self.conditions["looks"] = self._looks_left = self._looks
        self.maze = self.scenes.maze(scene, self._tier)
        self._tile_px = self.scenes.tile_px(self._tier)
        self._centers = tile_centers(self.maze.tiles.shape, self._tile_px, self.display.size)
        self._noticed = 0
        self._costs: Array | None = None
        self._walk = Walk([self.maze.start], [])

    def screen(self) -> Array:
        return paint(self.maze, self._tile_px, self.display.size, {})

    def look(self, point: Point) -> float:
        self._noticed |= _obstacle_near(self.maze.codes, self._centers, self._tile_px, *point)
        self._looks_left -= 1
        if self._looks_left and self.time_ms < self.time_limit_ms:
            return 0.0
        self._walk = walk(self.maze, self._noticed, self.np_random)
        self.end("bumped" if self._walk.bumps else "no_bump", is_success=not self._walk.bumps)
        return -self._walk.cost

    def extra_info(self) -> dict[str, Any]:
        return {"noticed": _FLAGS[self._noticed].copy(), "bumps": len(self._walk.bumps)}

    def _noticed_from(self, point: Point) -> Array:
        """For each obstacle, whether a look at this point would notice it."""
        return _FLAGS[_obstacle_near(self.maze.codes, self._centers, self._tile_px, *point)]

    @property
    def _looks(self) -> int:
        return self._given_looks or DESIGNS[self._tier].looks

    def _default_limit_ms(self) -> float:
        return self._looks * self.step_ms

    def _worth(self) -> float:
        return -self._walk.cost

    def _oracle_gaze(self) -> Array:
        """Look at the tile of the next best obstacle that lies furthest from the others."""
        name = self._best_obstacle()
        if name is None:
            return self.gaze.copy()
        maze = self.maze
        tiles = maze.obstacles[name]
        is_clear = ~maze.blocked | maze.walls | tiles
        clearance = cv2.distanceTransform(is_clear.view(np.uint8), cv2.DIST_L2, 3)
        return self._aim_at(self._centers[tiles][clearance[tiles].argmax()])

    def _best_obstacle(self) -> str | None:
        """Of the best set that the looks left can complete, the obstacle that would be missed most."""
        maze = self.maze
        if self._costs is None:
            every = sum(1 << int(name) for name in maze.obstacles)
            self._costs = expected_costs(maze.codes, maze.start, maze.goal, every)
        sets = np.arange(len(self._costs))
        size = min(self._noticed.bit_count() + self._looks_left, len(maze.obstacles))
        is_open = (sets & self._noticed == self._noticed) & (np.bitwise_count(sets) == size)
        best = int(np.where(is_open, self._costs, np.inf).argmin())

        digits = np.flatnonzero(_FLAGS[best & ~self._noticed])
        if not digits.size:
            return None
        return DIGITS[digits[self._costs[best ^ 1 << digits].argmax()]]

    def _screens(self) -> Screens:
        if self._draws_its_own_screen(MazeEnv):
            return super()._screens()
        if not self._summed:
            grain = self.retina.noisy_grain
            words = canvas(self.maze, self._tile_px, self.display.size, grain)
            self._summed = (SummedImage.of_words(words, grain),)
        return self._summed

    def _shown(self) -> Array:
        """Recordings also show what the walker noticed, its path and its bumps."""
        fills = {DIGITS[digit]: _NOTICED for digit in np.flatnonzero(_FLAGS[self._noticed])}
        picture = paint(self.maze, self._tile_px, self.display.size, fills)
        centers = self._centers.astype(np.int32)
        path = np.array([centers[cell] for cell in self._walk.path])
        cv2.polylines(picture, [path], False, COLORS[START], 6, cv2.LINE_AA)
        for cell in self._walk.bumps:
            cv2.drawMarker(picture, centers[cell].tolist(), COLORS[START], cv2.MARKER_TILTED_CROSS, 26, 6, cv2.LINE_AA)
        return picture


@kernel()
def _obstacle_near(codes: Array, centers: Array, tile_px: int, x: float, y: float) -> int:
    """The bit of the obstacle that is nearest to a point, or 0 if none is within reach."""
    found = 0
    least = math.inf
    for cell, code in np.ndenumerate(codes):
        dx = max(abs(centers[cell][0] - x) - tile_px / 2, 0)
        dy = max(abs(centers[cell][1] - y) - tile_px / 2, 0)
        distance = math.sqrt(dx * dx + dy * dy)
        if bit_of(code) and distance < least and distance <= _REACH_PX:
            found = bit_of(code)
            least = distance
    return found

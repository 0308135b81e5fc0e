"""The maze task."""

from typing import Any

import cv2
import numpy as np

from ..core import GREY, Array, Point, arguments
from ..task.gaze_env import GazeEnv
from .board import COLORS, DIGITS, TILE_PX, paint, tile_centers
from .grid import START
from .scenes import MazeScenes
from .walker import Walk, walk

_NOTICED = (205, 150, 255)


class MazeEnv(GazeEnv):
    """Look at the obstacles that matter. A walker then plans around those, and bumps into the others.

    Action: gaze, as (x, y) from -1 to 1. The walker notices the nearest obstacle, if that is within a tile.
    Observation: `retina`, `gaze` and `time`.
    Reward: at the end, -1 for each bump and -0.1 for each step of the walk.
    Start: gaze at the center, which notices nothing.
    End: after the last look, or at the time limit.
    Arguments: see docs/tasks/maze.md.
    """

    screen_pixel_size = 2
    rule_arguments = ("looks",)
    stimulus_arguments = ("scenes", "split")
    _counts_looks = True

    def __init__(self, *, scenes: Any = None, split: str | None = None, looks: int = 4, **settings: Any):
        self.looks = arguments.whole("looks", looks, 1)
        step_ms = arguments.positive("step_ms", settings.get("step_ms", 250))
        settings.setdefault("time_limit_ms", self.looks * step_ms)
        super().__init__(**settings)
        self.scenes = MazeScenes(scenes, split, self.display.size)
        if self.scenes.given:
            self.scene_count = len(self.scenes.given)

    def begin(self, scene: int) -> None:
        self.maze = self.scenes.maze(scene)
        self._centers = tile_centers(self.maze.tiles.shape, self.display.size)
        self._screen = self._painted({})
        self._noticed: set[str] = set()
        self._looks_left = self.looks
        self._walk = Walk([self.maze.start], [])

    def screen(self) -> Array:
        return self._screen

    def look(self, point: Point) -> float:
        self._notice(point)
        self._looks_left -= 1
        if self._looks_left and self.time_ms < self.time_limit_ms:
            return 0.0
        self._walk = walk(self.maze, self._noticed, self.np_random)
        self.end("bumped" if self._walk.bumps else "no_bump", is_success=not self._walk.bumps)
        return -self._walk.cost

    def extra_info(self) -> dict[str, Any]:
        return {"noticed": np.array([digit in self._noticed for digit in DIGITS]), "bumps": len(self._walk.bumps)}

    def _notice(self, point: Point) -> None:
        to_edges = np.maximum(np.abs(self._centers - point) - TILE_PX / 2, 0)
        distances = np.hypot(to_edges[..., 0], to_edges[..., 1])
        distances[~self.maze.blocked | self.maze.walls] = np.inf
        nearest = distances.argmin()
        if distances.flat[nearest] <= TILE_PX:
            self._noticed.add(str(self.maze.tiles.flat[nearest]))

    def _shown(self) -> Array:
        """Recordings also show what the walker noticed, its path and its bumps."""
        screen = self._painted(dict.fromkeys(self._noticed, _NOTICED))
        picture = cv2.resize(screen, self.display.size, interpolation=cv2.INTER_NEAREST)
        centers = self._centers.astype(np.int32)
        path = np.array([centers[cell] for cell in self._walk.path])
        cv2.polylines(picture, [path], False, COLORS[START], 6, cv2.LINE_AA)
        for cell in self._walk.bumps:
            cv2.drawMarker(picture, centers[cell].tolist(), COLORS[START], cv2.MARKER_TILTED_CROSS, 26, 6, cv2.LINE_AA)
        return picture

    def _painted(self, fills: dict[str, Any]) -> Array:
        """The maze in the middle of a grey screen."""
        board = paint(self.maze, TILE_PX // self.screen_pixel_size, fills)
        width, height = self.display.size
        down = height // self.screen_pixel_size - board.shape[0]
        across = width // self.screen_pixel_size - board.shape[1]
        margins = down // 2, down - down // 2, across // 2, across - across // 2
        return cv2.copyMakeBorder(board, *margins, cv2.BORDER_CONSTANT, value=[GREY] * 3)

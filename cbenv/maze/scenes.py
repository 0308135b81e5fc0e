"""The mazes that a task shows: generated ones, a data set's, or a user's."""

from collections.abc import Sequence
from typing import Any

from ..core import InputError, Size, arguments, noting
from ..core.digests import digest
from ..core.splits import SPLITS
from ..scenes.datasets import dataset_in
from .board import DIGITS, MOST_TILES, TILE_PX
from .generator import DESIGNS, generated_maze
from .grid import Grid


class MazeScenes:
    def __init__(self, scenes: Any, split: str | None, display_size: Size, tiers: Sequence[str | None]):
        self._display_size = display_size
        self.split = arguments.choice("split", split or "train", SPLITS)
        self.given: list[Grid] = []
        if scenes is None:
            for tier in tiers:
                self._check(self.maze(0, tier), self.tile_px(tier))
            return

        if split is not None:
            raise InputError("only generated mazes take split; leave out either that or scenes")
        dataset = dataset_in(scenes)
        if hasattr(dataset, "mazes"):
            dataset = dataset() if isinstance(dataset, type) else dataset
            scenes = list(dataset.mazes().values())
        if not isinstance(scenes, Sequence) or not scenes or isinstance(scenes[0], str):
            raise InputError(f'scenes must be "mazes", or a list of mazes, each a list of rows; not {scenes!r:.60}')
        for number, rows in enumerate(scenes):
            with noting(f"in scenes[{number}]"):
                self.given.append(Grid.from_rows(rows))
                self._check(self.given[-1], TILE_PX)

    def maze(self, index: int, tier: str | None) -> Grid:
        return self.given[index] if self.given else generated_maze(index, self.split, tier)

    def tile_px(self, tier: str | None) -> int:
        return TILE_PX if self.given else DESIGNS[tier].tile_px

    def sources(self) -> list[str]:
        """The ids by which a benchmark knows the mazes that a policy trained on."""
        return [digest(maze.rows) for maze in self.given] or [f"the generated {self.split} mazes"]

    def _check(self, maze: Grid, tile_px: int) -> None:
        rows, columns = maze.tiles.shape
        most_columns, most_rows = (min(side // tile_px, MOST_TILES) for side in self._display_size)
        if columns > most_columns or rows > most_rows:
            raise InputError(f"the maze has {columns} x {rows} tiles; give at most {most_columns} x {most_rows}")
        for name in maze.obstacles:
            if name not in DIGITS:
                raise InputError(f"the maze has an obstacle {name!r}; give up to ten, each written with a digit")

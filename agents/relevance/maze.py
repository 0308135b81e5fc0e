"""Goal relevance in a maze that is known only through the retina."""

from typing import Any

import numpy as np
from scipy import ndimage

from cbenv.core import GREY, Array, Instructions, Observation, Point
from cbenv.maze.board import COLORS, MOST_TILES, OBSTACLE, TILE_PX, canvas, tile_centers
from cbenv.maze.generator import DESIGNS
from cbenv.maze.grid import FREE, GOAL, START, Grid, distances
from cbenv.maze.relevance import grid_relevance, nearness, sum_of_ranks

from ..grid import Grid as Cells

_CELL_PX = 5
_ON_A_TILE = 0.7
"""How far from its middle, in tiles, a look counts as one at a tile."""
_UNLIKE_GREY = 90
_TILES_AN_OBSTACLE = 4
_CHARACTERS = np.array(list(COLORS))
_PALETTE = np.array(list(COLORS.values()))


class MazePlayer:
    """Looks at the most relevant obstacle of the maze that it believes in, of those that it has not yet looked at."""

    def __init__(self, instructions: Instructions, adds_nearness: bool):
        self._display = instructions.display
        self._belief = MazeBelief(instructions)
        self._adds_nearness = adds_nearness
        self._gazes: list[Point] = []

    def act(self, observation: Observation) -> Array:
        gaze = self._display.to_pixels(observation["gaze"])
        self._gazes.append(gaze)
        self._belief.add(observation["retina"], gaze)
        maze, self._tile_px = self._belief.likeliest()
        self._centers = tile_centers(maze.tiles.shape, self._tile_px, self._display.size)
        values = np.array(list(grid_relevance(maze.rows).values()))
        if self._adds_nearness:
            values = sum_of_ranks(values, list(nearness(maze.rows).values()))

        self._priority = np.zeros(maze.tiles.shape)
        looks = np.reshape(self._gazes[1:], (-1, 2))  # The first look notices nothing.
        for value, tiles in zip(values, maze.obstacles.values(), strict=True):
            offsets = np.abs(self._centers[tiles][:, None] - looks).max(axis=2)
            if (offsets > _ON_A_TILE * self._tile_px).all():
                self._priority[tiles] = value + 1e-9
        # Of the best obstacle's tiles, the middle one leaves most room for a saccade's error.
        places = self._centers[self._priority == self._priority.max()]
        middle = np.abs(places - places.mean(axis=0)).sum(axis=1).argmin()
        return self._display.to_action(places[middle])

    def priority_map(self) -> Array | None:
        if not self._gazes:
            return None
        board = self._priority.repeat(self._tile_px, axis=0).repeat(self._tile_px, axis=1)
        margins = (np.array(self._display.size[::-1]) - board.shape) // 2
        return np.pad(board, margins[:, None])[::_CELL_PX, ::_CELL_PX]


class MazeBelief:
    """Pieces the views together on the display, and reads the likeliest maze from that picture."""

    _sum: Any = 0
    _weight: Any = 0

    def __init__(self, instructions: Instructions):
        self._display = instructions.display
        self._retina = instructions.retina
        self._cells = Cells.with_cells_of(_CELL_PX, self._display)

    def add(self, view: Array, gaze: Point) -> None:
        """Each view counts for most near its own gaze."""
        distances_px = np.hypot(*self._cells.offsets(gaze))
        weight = 1 / (TILE_PX + distances_px[..., None]) ** 2
        self._sum += weight * self._retina.unwarp(view, gaze, self._cells.size)
        self._weight += weight

    def likeliest(self) -> tuple[Grid, int]:
        """The maze and the size of its tiles. A board as large as an easier tier's may have that tier's tiles."""
        picture = ndimage.uniform_filter(self._sum / self._weight, (7, 7, 1))
        shape = self._shape(picture)
        tilings = {TILE_PX: shape}
        for design in DESIGNS.values():
            if np.allclose(np.multiply(shape, TILE_PX), design.side * design.tile_px, atol=1.1 * TILE_PX):
                tilings.setdefault(design.tile_px, (design.side, design.side))
        mazes = {tile_px: self._read(picture, tilings[tile_px], tile_px) for tile_px in tilings}

        def misfit(tile_px: int) -> float:
            words = canvas(mazes[tile_px], tile_px, self._display.size, _CELL_PX)
            return np.square(words[..., None].view(np.uint8)[..., :3] - picture).sum()

        best = min(mazes, key=misfit)
        return Grid(_told_apart(mazes[best].tiles)), best

    def _read(self, picture: Array, shape: tuple[int, int], tile_px: int) -> Grid:
        centers = tile_centers(shape, tile_px, self._display.size)
        columns, rows = np.moveaxis(centers * self._cells.size / self._display.size, 2, 0).astype(int)
        errors = np.square(picture[rows, columns, None] - _PALETTE).sum(axis=3)
        error = dict(zip(COLORS, np.moveaxis(errors, 2, 0), strict=True))

        ends = np.isin(_CHARACTERS, [START, GOAL])
        tiles = _CHARACTERS[np.where(ends, np.inf, errors).argmin(axis=2)]
        best = errors[..., ~ends].min(axis=2)
        for end in (START, GOAL):
            fit = np.where(tiles == START, np.inf, error[end] - best)
            tiles.flat[fit.argmin()] = end

        # Every maze has a way through, so the least certain tiles give way until this one has.
        while not Grid(tiles).is_solvable():
            certainty = np.where(Grid(tiles).blocked, error[FREE] - best, np.inf)
            tiles.flat[certainty.argmin()] = FREE
        return Grid(tiles)

    def _shape(self, picture: Array) -> tuple[int, int]:
        """The rows and columns of the centered box that best parts the maze from the grey around it."""
        evidence = np.linalg.norm(picture - GREY, axis=2) - _UNLIKE_GREY
        sides = TILE_PX * np.arange(1, MOST_TILES + 1)[:, None]
        dx, dy = self._cells.offsets(np.divide(self._display.size, 2))
        in_rows = 2 * abs(dy.T) < sides
        in_columns = 2 * abs(dx) < sides
        agreement = in_rows @ evidence @ in_columns.T
        agreement[0, 0] = -np.inf  # A start and a goal need two tiles.
        rows, columns = np.unravel_index(agreement.argmax(), agreement.shape)
        return int(rows) + 1, int(columns) + 1


def _told_apart(tiles: Array) -> Array:
    """Outlines are lost away from gaze, so touching obstacles are peeled apart from a far end, four tiles at a time."""
    left = tiles == OBSTACLE
    name = ord("Ā")
    while left.any():
        cell = tuple(np.argwhere(left)[0])
        reach = distances(~left, cell)
        far_end = np.unravel_index(np.where(reach < left.size, reach, -1).argmax(), left.shape)
        reach = distances(~left, far_end).ravel()
        nearest = reach.argsort(kind="stable")[:_TILES_AN_OBSTACLE]
        nearest = nearest[reach[nearest] < left.size]
        tiles.flat[nearest] = chr(name)
        left.flat[nearest] = False
        name += 1
    return tiles

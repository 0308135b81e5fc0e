"""A player who plays as well as possible on what gaze has revealed."""

import numpy as np

from ..core.display import Point
from ..core.kernels import kernel
from . import physics
from .game import Game
from .physics import ABSENT, VIEW, WALK, World
from .search import MAX_DETOUR, NO_PATH, best_path

NOTICE_SIGMA_PX = 20.0
MEMORY_TICKS = 36

_HORIZON = VIEW[0] // 2 // WALK + MAX_DETOUR + 2
_SHORTEST_PLAN = 24
_FOR_EVER = 2**62


class Pilot:
    """It always knows the terrain. Blocks it must notice or touch, and enemies too, which it then forgets.

    It follows one best path to the edge of the view. It plans again when that path runs short, or when something that
    it has come to know spoils it.
    """

    def __init__(self, game: Game, omniscient: bool, seed: int):
        self._game, self._omniscient, self._seed = game, omniscient, seed
        level = game.level
        self.known_until = np.zeros(len(level.tags), np.int64)
        """For each object, the tick at which the pilot loses track of it."""
        self.known_until[: len(level.tags) if omniscient else level.first_block] = _FOR_EVER
        self._tiles = self._known_tiles()
        self._buttons = np.empty(0, np.uint8)
        self._expected = np.empty(0, np.int64)
        self._is_stuck_at: int | None = None

    def look_at(self, gaze: Point) -> None:
        if not self._omniscient:
            game = self._game
            objects, boxes = game.visible()
            self._learn(objects[_noticed(boxes, game.level.boxes[objects], *gaze, self._seed, game.tick)])

    def play(self, ticks: int) -> None:
        game = self._game
        world = self._believed_world()
        if not self._plan_holds(world):
            self._plan(world, ticks)
        game.advance(self._buttons[:ticks])
        self._buttons, self._expected = self._buttons[ticks:], self._expected[ticks:]
        if not self._omniscient:
            self._learn(game.touched.nonzero()[0])

    def _learn(self, objects: np.ndarray) -> None:
        first_enemy = self._game.level.first_enemy
        still, moving = objects[objects < first_enemy], objects[objects >= first_enemy]
        self.known_until[moving] = self._game.tick + MEMORY_TICKS
        if not self.known_until[still].all():
            self.known_until[still] = _FOR_EVER
            self._tiles, self._is_stuck_at = self._known_tiles(), None

    def _known_tiles(self) -> np.ndarray:
        tiles = self._game.level.tiles
        return tiles * (self.known_until[tiles] > 0)

    def _believed_world(self) -> World:
        game = self._game
        enemies = game.cast()
        enemies = enemies[self.known_until[enemies] > game.tick]
        world = game.world(enemies, _HORIZON)
        world.tracks[np.arange(game.tick, game.tick + _HORIZON + 1)[:, None] > self.known_until[enemies]] = ABSENT
        return world._replace(tiles=self._tiles)

    def _plan_holds(self, world: World) -> bool:
        if len(self._buttons) < _SHORTEST_PLAN:
            return False
        words = self._rehearse(world)
        return np.array_equal(words & physics.WITHOUT_STOMPS, self._expected) and not physics.unpack(words[-1]).hits

    def _plan(self, world: World, ticks: int) -> None:
        game, buttons = self._game, np.empty(0, np.uint8)
        if self._is_stuck_at != game.word:  # A hopeless search is the slowest kind, so it is not repeated.
            cost, buttons = best_path(game.word, world, game.view_goal_x, np.empty_like(game.touched))
            self._is_stuck_at = game.word if cost == NO_PATH and not len(buttons) else None
        self._buttons = np.concatenate([buttons, np.full(max(ticks - len(buttons), 0), physics.NONE, np.uint8)])
        self._expected = self._rehearse(world) & physics.WITHOUT_STOMPS

    def _rehearse(self, world: World) -> np.ndarray:
        words = np.empty(len(self._buttons), np.int64)
        physics.play(self._game.word, self._buttons, world, np.empty_like(self._game.touched), words)
        return words


@kernel()
def _noticed(boxes: np.ndarray, homes: np.ndarray, x: float, y: float, seed: int, tick: int) -> np.ndarray:
    """The chance falls as a Gaussian of the distance from gaze to the box.

    Each object's draw is a hash of its own place in the level, so it does not depend on what other objects there are.
    """
    noticed = np.empty(len(boxes), np.bool_)
    for index in range(len(boxes)):
        left, top, right, bottom = boxes[index]
        squared = max(left - x, 0, x - right) ** 2 + max(top - y, 0, y - bottom) ** 2
        draw = np.uint64(seed)
        for part in (tick, homes[index, 0], homes[index, 1], homes[index, 2]):
            draw = (draw ^ np.uint64(part)) * np.uint64(0x9E3779B97F4A7C15)
            draw = (draw ^ draw >> np.uint64(31)) * np.uint64(0xBF58476D1CE4E5B9)
        noticed[index] = (draw >> np.uint64(11)) / 2.0**53 < np.exp(-squared / (2 * NOTICE_SIGMA_PX**2))
    return noticed

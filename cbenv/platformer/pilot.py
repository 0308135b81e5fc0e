"""A player who plays as well as possible on what gaze has revealed."""

import numpy as np

from ..core.display import Point
from ..core.kernels import inner_kernel, kernel
from ..core.lanes import larger, smaller
from ..core.memory import empty
from . import physics
from .game import TO_VIEWS_EDGE, Game, advance, cast, visible, world_of
from .level import Course
from .physics import ABSENT, TILE, VIEW, WALK, X_BITS, World
from .search import MAX_DETOUR, NO_PATH, best_path

NOTICE_SIGMA_PX = 20.0
MEMORY_TICKS = 36

_HORIZON = VIEW[0] // 2 // WALK + MAX_DETOUR + 2
_SHORTEST_PLAN = 24
_FOR_EVER, _NOWHERE = 2**62, -1
_LENGTH, _STUCK_AT = range(2)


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
        self._tiles = level.tiles * (self.known_until[level.tiles] > 0)
        # Each tick's button, and the word that should follow it; how many there are; and where it last found no way.
        self._plan = np.empty(_HORIZON, np.uint8), np.empty(_HORIZON, np.int64), np.array([0, _NOWHERE])

    def play(self, gaze: Point, ticks: int) -> None:
        game, mind = self._game, (self.known_until, self._tiles, self._omniscient, self._seed)
        game.take_ticks(_play(game.level.course, game.state, game.count, mind, self._plan, *gaze, ticks))


@kernel()
def _play(course: Course, state: tuple, last: int, mind: tuple, plan: tuple, x: float, y: float, ticks: int) -> int:
    (body, stomped_at, touched, log), (known_until, tiles, omniscient, seed), (buttons, expected, notes) = (
        state,
        mind,
        plan,
    )
    tick, word = log[last, 0], log[last, 1]
    if not omniscient:
        objects, boxes = visible(course, stomped_at, word & X_BITS, tick)
        for index, number in enumerate(objects):
            if _is_noticed(boxes[index], course[1][number], x, y, seed, tick):
                _learn(course, number, tick, known_until, tiles, notes)
    world = believed_world(course, tiles, body, cast(course, stomped_at, word & X_BITS), known_until, tick)
    if not _holds(word, buttons[: notes[_LENGTH]], expected, world, np.empty_like(touched)):
        _make_plan(
            word, world, smaller((word & X_BITS) + TO_VIEWS_EDGE, course[5]), plan, ticks, np.empty_like(touched)
        )
    count = advance(course, state, last, buttons[:ticks])
    notes[_LENGTH] -= ticks
    for index in range(notes[_LENGTH]):
        buttons[index], expected[index] = buttons[index + ticks], expected[index + ticks]
    for number in range(0 if omniscient else len(touched)):
        if touched[number]:
            _learn(course, number, tick + count, known_until, tiles, notes)
    return count


@kernel()
def believed_world(
    course: Course, tiles: np.ndarray, body: tuple, near: np.ndarray, known_until: np.ndarray, tick: int
) -> World:
    count = 0
    for enemy in near:
        near[count], count = enemy, count + (known_until[enemy] > tick)
    world = world_of(course, tiles, body, near[:count], tick, _HORIZON)
    for column in range(count):
        for ahead in range(known_until[near[column]] - tick + 1, _HORIZON + 1):
            world.tracks[ahead, column, 0] = world.tracks[ahead, column, 1] = ABSENT
    return world


@inner_kernel()
def _learn(
    course: Course, number: int, tick: int, known_until: np.ndarray, tiles: np.ndarray, notes: np.ndarray
) -> None:
    if number >= course[4]:
        known_until[number] = tick + MEMORY_TICKS
    elif not known_until[number]:
        known_until[number], notes[_STUCK_AT], box = _FOR_EVER, _NOWHERE, course[1][number]
        for row in range(box[1] // TILE, box[3] // TILE):
            for column in range(box[0] // TILE, box[2] // TILE):
                if course[0][row, column] == number:
                    tiles[row, column] = number


@inner_kernel()
def _holds(word: int, buttons: np.ndarray, expected: np.ndarray, world: World, touched: np.ndarray) -> bool:
    if len(buttons) < _SHORTEST_PLAN:
        return False
    words = empty(len(buttons), np.int64)
    physics.play(word, buttons, world, touched, words)
    for index in range(len(words)):
        if words[index] & physics.WITHOUT_STOMPS != expected[index] & physics.WITHOUT_STOMPS:
            return False
    return physics.fields(words[-1])[4] == 0


@inner_kernel()
def _make_plan(word: int, world: World, goal_x: int, plan: tuple, ticks: int, touched: np.ndarray) -> None:
    (buttons, expected, notes), length = plan, 0
    buttons[:] = physics.NONE
    if notes[_STUCK_AT] != word:  # A hopeless search is the slowest kind, so it is not repeated.
        cost, found = best_path(word, world, goal_x, touched)
        length, notes[_STUCK_AT] = len(found), word if cost == NO_PATH and not len(found) else _NOWHERE
        for index in range(length):
            buttons[index] = found[index]
    notes[_LENGTH] = larger(length, ticks)
    physics.play(word, buttons[: notes[_LENGTH]], world, touched, expected)


@kernel()
def _is_noticed(box: np.ndarray, home: np.ndarray, x: float, y: float, seed: int, tick: int) -> bool:
    """The chance falls as a Gaussian of the distance from gaze to the box.

    Each object's draw is a hash of its own place in the level, so it does not depend on what other objects there are.
    """
    squared = max(box[0] - x, 0, x - box[2]) ** 2 + max(box[1] - y, 0, y - box[3]) ** 2
    draw = np.uint64(seed)
    for part in (tick, home[0], home[1], home[2]):
        draw = (draw ^ np.uint64(part)) * np.uint64(0x9E3779B97F4A7C15)
        draw = (draw ^ draw >> np.uint64(31)) * np.uint64(0xBF58476D1CE4E5B9)
    return (draw >> np.uint64(11)) / 2.0**53 < np.exp(-squared / (2 * NOTICE_SIGMA_PX**2))

"""A player who plays as well as possible on what gaze has revealed."""

import numpy as np

from ..core import Array, Point
from ..core.kernels import empty, inner_kernel, kernel, larger
from .game import NEVER, PLAYER_LEFT, Game, advance, cast, view_goal_x, visible, world_of
from .level import Course
from .physics import ABSENT, NONE, TILE, VIEW, WALK, WITHOUT_STOMPS, World, play, unpack
from .search import MAX_DETOUR, NO_PATH, best_path

NOTICE_SIGMA_PX = 20.0
MEMORY_TICKS = 36

_HORIZON = VIEW[0] // 2 // WALK + MAX_DETOUR + 2
_SHORTEST_PLAN = 24
_SOON_TICKS = 18
"""An object that will be forgotten within this many ticks is as urgent as one that is unknown."""
_NOWHERE = -1
_LENGTH, _STUCK_AT = range(2)
"""The places in a plan's notes: its length, and the player's word when a search last found no way."""


class Pilot:
    """Plays a game on what it knows of the level.

    It always knows the terrain, and learns of blocks and enemies by noticing or touching them. At the start of a
    fixation it notices each object in view with the probability `exp(-d² / (2 * 20²))`, where `d` is the distance in
    pixels from gaze to the object's box.

    It remembers blocks for good. It foresees an enemy's track for 1.5 s after it last noticed it, and then forgets it.

    It follows one best path to the edge of the view. It plans again when that path runs short, or when something that
    it learns spoils it. It never plans a detour of more than 2 s, so in a long dead end it runs out of time.
    """

    def __init__(self, game: Game, omniscient: bool, seed: int):
        self._game = game
        level = game.level
        self.known_until = np.full(len(level.tags), NEVER)
        """For each object, the tick at which the pilot loses track of it."""
        if not omniscient:
            self.known_until[level.first_block :] = 0
        known_tiles = np.where(self.known_until[level.tiles], level.tiles, 0)
        self._mind = self.known_until, known_tiles, omniscient, seed

        buttons = np.empty(_HORIZON, np.uint8)
        expected_words = np.empty(_HORIZON, np.int64)
        notes = np.array([0, _NOWHERE])
        self._plan = buttons, expected_words, notes

    def play(self, gaze: Point, ticks: int) -> None:
        """Notice what is near `gaze`, and then play some ticks."""
        game = self._game
        count = _play(game.state, game.count, self._mind, self._plan, *gaze, ticks)
        game.take_ticks(count)

    def blind_spot(self) -> Array:
        """Return the middle of the nearest object ahead that it has not noticed, or is about to forget.

        With none, it is the object that it will forget first, or else the place where the next will come into view.
        """
        game = self._game
        objects, boxes = game.visible()
        is_ahead = (objects >= game.level.first_block) & (boxes[:, 2] > PLAYER_LEFT)
        if not is_ahead.any():
            return np.array([0.85, 0.5]) * VIEW
        boxes = boxes[is_ahead]
        ticks_known = self.known_until[objects[is_ahead]] - game.tick
        order = np.lexsort([boxes[:, 0], np.maximum(ticks_known, _SOON_TICKS)])
        return boxes[order[0]].reshape(2, 2).mean(axis=0)


@kernel()
def _play(
    state: tuple,
    last: int,
    mind: tuple,
    plan: tuple,
    x: float,
    y: float,
    ticks: int,
) -> int:
    """Notice objects near (x, y), mend the plan, and follow it. Return the number of ticks played."""
    body, course, stomped_at, touched, log = state
    known_until, tiles, omniscient, seed = mind
    buttons, expected, notes = plan
    tick, word, _, _ = log[last]
    player_x = unpack(word).x

    if not omniscient:
        objects, boxes = visible(course, stomped_at, player_x, tick)
        for index, number in enumerate(objects):
            if _is_noticed(boxes[index], course.boxes[number], x, y, seed, tick):
                _learn(course, number, tick, known_until, tiles, notes)

    near = cast(course, stomped_at, player_x)
    world = believed_world(course, tiles, body, near, known_until, tick)
    # Planning may mark `touched`, since `advance` clears it.
    if not _holds(word, buttons[: notes[_LENGTH]], expected, world, touched):
        _make_plan(word, world, view_goal_x(course, player_x), plan, ticks, touched)

    count = advance(state, last, buttons[:ticks])
    notes[_LENGTH] -= ticks
    for index in range(notes[_LENGTH]):
        buttons[index] = buttons[index + ticks]
        expected[index] = expected[index + ticks]

    if not omniscient:
        for number in range(len(touched)):
            if touched[number]:
                _learn(course, number, tick + count, known_until, tiles, notes)
    return count


@kernel()
def believed_world(
    course: Course,
    tiles: Array,
    body: tuple,
    near: Array,
    known_until: Array,
    tick: int,
) -> World:
    """Make the world that the pilot plans in. It has the known enemies, each until it will be forgotten."""
    count = 0
    for enemy in near:
        if known_until[enemy] > tick:
            near[count] = enemy
            count += 1
    world = world_of(course, tiles, body, near[:count], tick, _HORIZON)
    for column in range(count):
        ticks_known = known_until[near[column]] - tick
        for ahead in range(ticks_known + 1, _HORIZON + 1):
            world.tracks[ahead, column, 0] = ABSENT
    return world


@inner_kernel()
def _learn(
    course: Course,
    number: int,
    tick: int,
    known_until: Array,
    tiles: Array,
    notes: Array,
) -> None:
    """Make one object known: an enemy for a while, or a block for good."""
    if number >= course.first_enemy:
        known_until[number] = tick + MEMORY_TICKS
    elif not known_until[number]:
        known_until[number] = NEVER
        notes[_STUCK_AT] = _NOWHERE
        left, top, right, bottom = course.boxes[number]
        for row in range(top // TILE, bottom // TILE):
            for column in range(left // TILE, right // TILE):
                if course.tiles[row, column] == number:
                    tiles[row, column] = number


@inner_kernel()
def _holds(
    word: int,
    buttons: Array,
    expected: Array,
    world: World,
    touched: Array,
) -> bool:
    """Return whether the plan is still long enough, goes as it was expected to, and takes no hit."""
    if len(buttons) < _SHORTEST_PLAN:
        return False
    words = empty(len(buttons), np.int64)
    play(word, buttons, world, touched, words)
    for index in range(len(words)):
        if (words[index] ^ expected[index]) & WITHOUT_STOMPS:
            return False
    return unpack(words[-1]).hits == 0


@inner_kernel()
def _make_plan(
    word: int,
    world: World,
    goal_x: int,
    plan: tuple,
    ticks: int,
    touched: Array,
) -> None:
    """Fill the plan with a best path, and with standing still where that is shorter than `ticks`."""
    buttons, expected, notes = plan
    buttons[:] = NONE
    length = 0
    if notes[_STUCK_AT] != word:  # A hopeless search is the slowest kind, so it is not repeated.
        cost, found = best_path(word, world, goal_x, touched)
        length = len(found)
        is_stuck = cost == NO_PATH and not length
        notes[_STUCK_AT] = word if is_stuck else _NOWHERE
        for index in range(length):
            buttons[index] = found[index]
    length = larger(length, ticks)
    notes[_LENGTH] = length
    play(word, buttons[:length], world, touched, expected)


@kernel()
def _is_noticed(
    box: Array,
    home: Array,
    x: float,
    y: float,
    seed: int,
    tick: int,
) -> bool:
    """Draw whether an object is noticed. The probability falls as a Gaussian of the distance from gaze to its box.

    The draw is a hash of the object's `home` in the level, so it does not depend on what other objects there are.
    """
    dx = max(box[0] - x, 0, x - box[2])
    dy = max(box[1] - y, 0, y - box[3])
    probability = np.exp(-(dx**2 + dy**2) / (2 * NOTICE_SIGMA_PX**2))
    draw = np.uint64(seed)
    for part in (tick, home[0], home[1], home[2]):
        draw ^= np.uint64(part)
        draw *= np.uint64(0x9E3779B97F4A7C15)
        draw ^= draw >> np.uint64(31)
        draw *= np.uint64(0xBF58476D1CE4E5B9)
    return (draw >> np.uint64(11)) / 2.0**53 < probability

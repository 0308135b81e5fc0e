"""The visible part of the game as arrays, and the way back from those to a world that can be searched."""

from typing import NamedTuple

import gymnasium as gym
import numpy as np

from ..core import InputError, Observation
from .enemies import IS_STOMPABLE
from .game import PLAYER_LEFT, Game, view_goal_x
from .level import FIRST_OBJECT, positions
from .physics import ABSENT, ENEMY_SIZE, MAX_CAST, PLAYER_WIDTH, ROWS, TILE, VIEW, WALK, Body, World, pack, unpack
from .search import MAX_DETOUR

MAX_SLACK = 24
COLUMNS = VIEW[0] // TILE + 1
TRACK_TICKS = VIEW[0] // 2 // WALK + MAX_DETOUR + MAX_SLACK + 1

Box = tuple[int, int, int, int]
"""(left, top, right, bottom) in the view."""

_LIMIT = 2**16
_SIZES = {
    "tiles": ROWS * COLUMNS,
    "player": 10,
    "enemies": 2 * MAX_CAST,
    "tracks": TRACK_TICKS * MAX_CAST * 2,
}


def state_spaces() -> dict[str, gym.spaces.Box]:
    """Return the spaces of the `state` observation. Each is a flat vector, which Stable-Baselines3 can take."""
    return {key: gym.spaces.Box(-_LIMIT, _LIMIT, (size,), np.int32) for key, size in _SIZES.items()}


def observe_state(game: Game) -> Observation:
    """Return the visible part of a game as four flat vectors, as `observation="state"` gives it.

    Positions are in pixels from the left edge of the first column that is at least partly in view.

    - `tiles`, (15, 21), has object numbers: 0 is air, and 1 is plain terrain.
    - `player` has the left side, feet, vertical speed, ticks of protection, height, jump speed and invulnerability;
      and then the x of the view, of the level's left end, and of the goal.
    - `enemies`, (24, 2), has each one's object number and kind: walker 1, spiky 2, flyer 3, shot 4, bouncer 5.
    - `tracks`, (113, 24, 2), has where each will be at each tick.
    """
    level = game.level
    x, y, vy, hurt, _, _ = game.player
    first_column, view_left = divmod(x - PLAYER_LEFT, TILE)
    origin = first_column * TILE
    tiles = level.tiles.take(first_column + np.arange(COLUMNS), axis=1, mode="clip")
    min_x = max(-origin, 0)
    goal_x = view_goal_x(level.course, x) - origin
    player = x - origin, y, vy, hurt, *game.body, view_left, min_x, goal_x

    objects, _ = game.visible()
    shown = objects[objects >= level.first_enemy]
    count = len(shown)
    enemies = np.zeros((MAX_CAST, 2))
    enemies[:count, 0] = shown
    enemies[:count, 1] = level.course.enemies[shown, 2]
    places = positions(level.course, shown, game.tick, TRACK_TICKS)
    is_absent = places[..., :1] == ABSENT
    tracks = np.full((TRACK_TICKS, MAX_CAST, 2), ABSENT)
    tracks[:, :count] = np.where(is_absent, ABSENT, places - (origin, 0))

    parts = {
        "tiles": tiles,
        "player": player,
        "enemies": enemies,
        "tracks": tracks,
    }
    return {key: np.array(values, np.int32).ravel() for key, values in parts.items()}


class Situation(NamedTuple):
    """What a search starts from."""

    start: int
    world: World
    goal_x: int
    view_left: int

    @classmethod
    def from_observation(cls, observation: Observation) -> "Situation":
        if not _SIZES.keys() <= observation.keys():
            raise InputError('goal relevance needs the platformer with observation="state"')
        x, y, vy, hurt, *body, view_left, min_x, goal_x = observation["player"].tolist()
        objects, kinds = observation["enemies"].reshape(-1, 2).T.astype(np.int64)
        count = np.count_nonzero(objects)
        tiles = observation["tiles"].reshape(ROWS, COLUMNS)
        tracks = observation["tracks"].reshape(TRACK_TICKS, MAX_CAST, 2)
        world = World(
            tiles.astype(np.uint16),
            tracks[:, :count].astype(np.int32, order="C"),
            IS_STOMPABLE[kinds[:count]],
            objects[:count].copy(),
            Body(*body),
            min_x,
        )
        return cls(pack(x, y, vy, hurt), world, goal_x, view_left)

    def boxes(self) -> dict[int, Box]:
        """Return the box of each object in view, by its number."""
        world = self.world
        boxes: dict[int, Box] = {}
        for row, column in np.argwhere(world.tiles >= FIRST_OBJECT).tolist():
            number = world.tiles.item(row, column)
            x = TILE * column - self.view_left
            y = TILE * row
            left, top, right, _ = boxes.get(number, (x, y, x, y))
            boxes[number] = min(left, x), top, max(right, x + TILE), y + TILE
        for index, number in enumerate(world.enemy_objects.tolist()):
            x, y = world.tracks[0, index].tolist()
            x -= self.view_left
            boxes[number] = x, y, x + ENEMY_SIZE, y + ENEMY_SIZE
        return {number: box for number, box in boxes.items() if box[0] < VIEW[0]}

    def player_box(self) -> Box:
        feet = unpack(self.start).y
        head = feet - self.world.body.height
        return PLAYER_LEFT, head, PLAYER_LEFT + PLAYER_WIDTH, feet

    def without(self, number: int) -> "Situation":
        """Return the same situation with one object taken out."""
        world = self.world
        tiles = world.tiles * (world.tiles != number)
        tracks = world.tracks.copy()
        tracks[:, world.enemy_objects == number] = ABSENT
        world = world._replace(tiles=tiles, tracks=tracks)
        return self._replace(world=world)

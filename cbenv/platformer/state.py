"""The visible part of the game as arrays, and the way back from those to a world that can be searched."""

from typing import NamedTuple

import gymnasium as gym
import numpy as np

from ..core.agent import Observation
from ..core.errors import InputError
from .enemies import IS_STOMPABLE
from .game import PLAYER_LEFT, Game
from .level import FIRST_OBJECT
from .physics import ABSENT, ENEMY_SIZE, MAX_CAST, PLAYER_WIDTH, ROWS, TILE, VIEW, WALK, Body, World, pack, unpack
from .search import MAX_DETOUR

MAX_SLACK = 24
COLUMNS = VIEW[0] // TILE + 1
TRACK_TICKS = VIEW[0] // 2 // WALK + MAX_DETOUR + MAX_SLACK + 1

_LIMIT = 2**16
_SIZES = {"tiles": ROWS * COLUMNS, "player": 10, "enemies": 2 * MAX_CAST, "tracks": TRACK_TICKS * MAX_CAST * 2}


def state_spaces() -> dict[str, gym.spaces.Box]:
    """Each is one flat vector, which Stable-Baselines3 takes as it is."""
    return {key: gym.spaces.Box(-_LIMIT, _LIMIT, (size,), np.int32) for key, size in _SIZES.items()}


def observe_state(game: Game) -> Observation:
    """Positions are in pixels from the left edge of the first column that is at least partly in view."""
    level, player = game.level, game.player
    first_column, view_left = divmod(game.camera_x, TILE)
    origin = first_column * TILE
    tiles = level.tiles.take(np.arange(first_column, first_column + COLUMNS), axis=1, mode="clip")
    objects, _ = game.visible()
    shown = objects[objects >= level.first_enemy]
    enemies, tracks = np.zeros((MAX_CAST, 2)), np.full((TRACK_TICKS, MAX_CAST, 2), ABSENT)
    enemies[: len(shown)] = np.column_stack([shown, level.kinds[shown - level.first_enemy]])
    places = level.positions(shown, game.tick, TRACK_TICKS)
    tracks[:, : len(shown)] = np.where(places[..., :1] == ABSENT, ABSENT, places - (origin, 0))
    limits = view_left, max(-origin, 0), game.view_goal_x - origin
    own = [player.x - origin, player.y, player.vy, player.hurt, *game.body, *limits]
    parts = {"tiles": tiles, "player": own, "enemies": enemies, "tracks": tracks}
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
        x, y, vy, hurt, height, jump_speed, invulnerable, view_left, min_x, goal_x = observation["player"].tolist()
        objects, kinds = observation["enemies"].reshape(-1, 2).T.astype(np.int64)
        count = np.count_nonzero(objects)
        world = World(
            observation["tiles"].reshape(ROWS, COLUMNS).astype(np.uint16),
            observation["tracks"].reshape(TRACK_TICKS, MAX_CAST, 2)[:, :count].astype(np.int32, order="C"),
            IS_STOMPABLE[kinds[:count]],
            objects[:count].copy(),
            Body(height, jump_speed, invulnerable),
            min_x,
        )
        return cls(pack(x, y, vy, hurt), world, goal_x, view_left)

    def boxes(self) -> dict[int, tuple[int, int, int, int]]:
        """Each object's (left, top, right, bottom) in the view, by its number."""
        tiles, shift = self.world.tiles, self.view_left
        boxes: dict[int, tuple[int, int, int, int]] = {}
        rows, columns = np.nonzero(tiles >= FIRST_OBJECT)
        for number, row, column in zip(tiles[rows, columns].tolist(), rows.tolist(), columns.tolist(), strict=True):
            x, y = TILE * column - shift, TILE * row
            left, top, right, _ = boxes.get(number, (x, y, x, y))
            boxes[number] = min(left, x), top, max(right, x + TILE), y + TILE
        for number, (x, y) in zip(self.world.enemy_objects.tolist(), self.world.tracks[0].tolist(), strict=True):
            boxes[number] = (x - shift, y, x - shift + ENEMY_SIZE, y + ENEMY_SIZE)
        return {number: box for number, box in boxes.items() if box[0] < VIEW[0]}

    def player_box(self) -> tuple[int, int, int, int]:
        feet = unpack(self.start).y
        return PLAYER_LEFT, feet - self.world.body.height, PLAYER_LEFT + PLAYER_WIDTH, feet

    def without(self, number: int) -> "Situation":
        world = self.world
        if number not in world.enemy_objects.tolist():
            return self._replace(world=world._replace(tiles=world.tiles * (world.tiles != number)))
        tracks = world.tracks.copy()
        tracks[:, world.enemy_objects == number] = ABSENT
        return self._replace(world=world._replace(tracks=tracks))

"""Drawing the game's screen."""

from functools import cache, lru_cache

import numpy as np

from ..core.kernels import kernel
from ..vision.summed_image import SummedImage
from . import sprites
from .backdrop import PERIOD, layers
from .enemies import Kind
from .game import PLAYER_LEFT, Game, Moment, enemies_between, score
from .level import Level
from .level_text import CANNON, TERRAIN
from .physics import ABSENT, ENEMY_SIZE, LEFT, NONE, TICKS_A_SECOND, TILE, VIEW, unpack

_ENEMIES = {
    Kind.WALKER: sprites.WALKER,
    Kind.SPIKY: sprites.SPIKY,
    Kind.FLYER: sprites.FLYER,
    Kind.SHOT: sprites.SHOT,
    Kind.BOUNCER: sprites.BOUNCER,
}
_TILES = np.stack([np.zeros_like(sprites.SOIL), sprites.SOIL, sprites.GRASS, sprites.BLOCK, sprites.CANNON])
_SOIL, _GRASS, _BLOCK, _CANNON = range(1, 5)
_WALK_CYCLE = (sprites.STRIDE, sprites.PASSING, sprites.STANDING, sprites.PASSING)
_TICKS_A_POSE = 3


def draw_screen(game: Game, moment: Moment) -> np.ndarray:
    """One of the game's recent ticks as a 320 x 240 RGB image."""
    return _colored(_indexed_screen(game, moment), sprites.COLORS)


def summed_screen(game: Game, moment: Moment) -> SummedImage:
    """The same screen, as the retina reads it."""
    return SummedImage.of_indices(_indexed_screen(game, moment), sprites.COLORS)


def _indexed_screen(game: Game, moment: Moment) -> np.ndarray:
    level, player = game.level, unpack(moment.word)
    camera = player.x - PLAYER_LEFT
    canvas = np.zeros(VIEW[::-1], np.uint8)
    for picture, top, slowness in layers():
        _blit(canvas, picture, -(camera // slowness % PERIOD), top, False)
    pictures, flag_y = _scenery(level)
    _blit(canvas, sprites.FLAG, level.goal_x - camera, flag_y, False)
    _draw_enemies(canvas, game, moment.tick, camera)  # First, so that a shot comes out of its cannon.
    _draw_tiles(canvas, pictures, _TILES, camera)
    if player.hurt // 2 % 2 == 0:  # It blinks after a hit.
        heading = moment.button % 3
        pose = _WALK_CYCLE[moment.tick // _TICKS_A_POSE % 4] if heading != NONE else sprites.STANDING
        hero = sprites.HERO[game.body.height][sprites.LEAPING if player.vy or player.y % TILE else pose]
        _blit(canvas, hero, PLAYER_LEFT, player.y - game.body.height, heading == LEFT)
    status = (
        f"SCORE {max(round(score(moment)), 0):<6}    HITS {moment.damage:<2}    TIME {moment.tick // TICKS_A_SECOND}"
    )
    _draw_text(canvas, np.frombuffer(status.encode(), np.uint8), _shadowed_font(), 8, 5)
    return canvas


def _draw_enemies(canvas: np.ndarray, game: Game, tick: int, camera: int) -> None:
    level = game.level
    for enemy in enemies_between(level.boxes, level.first_enemy, camera, camera + VIEW[0]).tolist():
        track, stomped_at = level.tracks[enemy - level.first_enemy], int(game.stomped_at[enemy])
        x, y = track[min(tick, stomped_at) % len(track)].tolist()
        if tick < stomped_at and x != ABSENT:
            kind = level.kind_of(enemy)
            faces_right = kind is not Kind.SHOT and bool(track[(tick + 1) % len(track), 0] > x)
            _blit(canvas, _ENEMIES[kind][tick // _TICKS_A_POSE % 2], x - camera, y, faces_right)
        elif 0 <= (age := (tick - stomped_at) // _TICKS_A_POSE) < len(sprites.PUFF):
            _blit(canvas, sprites.PUFF[age], x - camera, y + ENEMY_SIZE - len(sprites.PUFF[age]), False)


@lru_cache(maxsize=16)
def _scenery(level: Level) -> tuple[np.ndarray, int]:
    """Which picture each tile has, and where the top of the flag is."""
    terrain = level.grid == TERRAIN
    under_terrain = np.vstack([terrain[:1], terrain[:-1]])
    kinds = [terrain & under_terrain, terrain, level.grid == CANNON, level.tiles > 0]
    ground_rows = np.append(level.tiles[:, level.goal_x // TILE], 1).nonzero()[0]
    return np.select(kinds, [_SOIL, _GRASS, _CANNON, _BLOCK]), int(ground_rows[0]) * TILE - len(sprites.FLAG)


@cache
def _shadowed_font() -> np.ndarray:
    """By character code. Each glyph is one pixel wider than its advance."""
    font = np.zeros((128, *np.add(sprites.FONT[" "].shape, 1)), np.uint8)
    for letter, glyph in sprites.FONT.items():
        _blit(font[ord(letter)], (glyph > 0) * np.uint8(sprites.INDEX["k"]), 1, 1, False)
        _blit(font[ord(letter)], glyph, 0, 0, False)
    return font


@kernel()
def _draw_text(canvas: np.ndarray, codes: np.ndarray, font: np.ndarray, left: int, top: int) -> None:
    for place, code in enumerate(codes):
        if code != 32:
            _blit(canvas, font[code], left + place * (font.shape[2] - 1), top, False)


@kernel()
def _blit(canvas: np.ndarray, picture: np.ndarray, left: int, top: int, mirrored: bool) -> None:
    height, width = picture.shape
    first, last = max(-left, 0), min(width, canvas.shape[1] - left)
    for y in range(max(-top, 0), min(height, canvas.shape[0] - top) if first < last else 0):
        line, colors = canvas[top + y, left + first :], picture[y, first:]
        if mirrored:
            for x in range(last - first):
                line[x] = picture[y, width - 1 - first - x] or line[x]
        else:
            for x in range(last - first):
                color, under = colors[x], line[x]
                line[x] = color if color else under


@kernel()
def _draw_tiles(canvas: np.ndarray, pictures: np.ndarray, tiles: np.ndarray, camera: int) -> None:
    for column in range(camera // TILE, (camera + VIEW[0]) // TILE + 1):
        for row in range(len(pictures)):
            picture = pictures[row, min(max(column, 0), pictures.shape[1] - 1)]
            if picture:
                _blit(canvas, tiles[picture], column * TILE - camera, row * TILE, False)


@kernel()
def _colored(canvas: np.ndarray, colors: np.ndarray) -> np.ndarray:
    indices, image = canvas.reshape(-1), np.empty((canvas.size, 3), np.uint8)
    for pixel in range(len(indices)):
        for channel in range(3):
            image[pixel, channel] = colors[indices[pixel], channel]
    return image.reshape(*canvas.shape, 3)

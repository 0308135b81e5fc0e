"""Drawing the game's screen, for a person or for the retina. It is drawn in palette numbers, with 0 for clear."""

from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..core.display import Point
from ..core.kernels import inner_kernel, kernel
from ..core.lanes import WIDTH, larger, load, smaller, store
from ..core.memory import empty, zeros
from ..vision.foveation import foveate, spans
from ..vision.retina import Retina, noise_seed
from ..vision.retina_kernels import noise_pool
from ..vision.summed_image import packed_colors
from . import sprites
from .backdrop import PERIOD as BACKDROP_PERIOD
from .backdrop import layers
from .enemies import Kind
from .game import PLAYER_LEFT, Game, Moment, score
from .level import KIND, OFFSET, PERIOD, Course, Level
from .level_text import CANNON, TERRAIN
from .physics import ABSENT, ENEMY_SIZE, LEFT, NONE, TICKS_A_SECOND, TILE, VIEW, fields

_ENEMIES = np.array([getattr(sprites, kind.name) for kind in Kind])
_PUFF, _FLAG = np.array(sprites.PUFF), sprites.FLAG
_TILES = np.stack([np.zeros_like(sprites.SOIL), sprites.SOIL, sprites.GRASS, sprites.BLOCK, sprites.CANNON])
_SOIL, _GRASS, _BLOCK, _CANNON = range(1, 5)
_STANDING, _LEAPING = sprites.STANDING, sprites.LEAPING
_WALK_CYCLE = (sprites.STRIDE, sprites.PASSING, sprites.STANDING, sprites.PASSING)
_TICKS_A_POSE = 3
_SHOT, _FIRST_KIND = int(Kind.SHOT), int(min(Kind))
_SCORE, _HITS, _TIME = (tuple(word) for word in (b"SCORE", b"HITS", b"TIME"))
_COLORS = len(sprites.COLORS)
_MARGIN = VIEW[0] // 2 // TILE + 2
"""The tiles that can show beyond either end of a level."""
_FEWEST_CELLS, _STEEPEST = 64, 0.2
"""Beyond these, a retinal pixel can be so large that it is summed in pieces, which needs every row's sums."""
_score = kernel()(score)
_SCENERY: WeakKeyDictionary[Level, tuple] = WeakKeyDictionary()


def draw_screen(game: Game, moment: Moment) -> np.ndarray:
    """One of the game's recent ticks as a 320 x 240 RGB image."""
    return sprites.COLORS.take(_draw(*_scene(game), np.array(moment)), axis=0)


def view_of(game: Game, row: int, retina: Retina, gaze: Point, rng: np.random.Generator) -> np.ndarray:
    """What `retina.view` gives of the screen at one row of the game's log."""
    if min(retina.size) < _FEWEST_CELLS or retina.beta > _STEEPEST or retina.crowding:
        return retina.view(draw_screen(game, game.moments[row]), gaze, rng)
    view, optics = np.empty((*retina.size[::-1], 3), np.uint8), (*gaze, retina.beta, *retina.noise)
    canvas, seed = _draw(*_scene(game), game.log[row]), noise_seed(rng) if retina.is_noisy else 0
    _look(canvas, _palette(), optics, seed, noise_pool(), view)
    return view


def _scene(game: Game) -> tuple:
    if (scenery := _SCENERY.get(game.level)) is None:
        scenery = _SCENERY[game.level] = _scenery(game.level)
    return game.level.course, game.stomped_at, scenery, _art(game.body.height)


def _scenery(level: Level) -> tuple[np.ndarray, np.ndarray, int]:
    """All the tiles as one picture, which picture each tile has, and where the top of the flag is."""
    terrain, pictures = level.grid == TERRAIN, (level.tiles > 0) * np.uint8(_BLOCK)
    pictures[level.grid == CANNON], pictures[terrain] = _CANNON, _GRASS
    pictures[terrain & np.vstack([terrain[:1], terrain[:-1]])] = _SOIL
    pictures = pictures.take(np.arange(-_MARGIN, pictures.shape[1] + _MARGIN), axis=1, mode="clip")
    rows = _TILES.view(np.complex128)[..., 0]  # A tile's row of 16 bytes moves as one number.
    strip = np.ascontiguousarray(rows[pictures].transpose(0, 2, 1)).view(np.uint8).reshape(VIEW[1], -1)
    ground_rows = np.append(level.tiles[:, level.goal_x // TILE], 1).nonzero()[0]
    return strip, np.ascontiguousarray(pictures), int(ground_rows[0]) * TILE - len(_FLAG)


@cache
def _art(height: int) -> tuple:
    """The backdrop's layers, the player's poses, and a font by character code. A glyph is wider than its advance."""
    font = np.zeros((128, *np.add(sprites.FONT[" "].shape, 1)), np.uint8)
    for letter, glyph in sprites.FONT.items():
        font[ord(letter), 1:, 1:] = (glyph > 0) * sprites.INDEX["k"]
        np.copyto(font[ord(letter), :-1, :-1], glyph, where=glyph > 0)
    return tuple(layers()), np.array(sprites.HERO[height]), font


@cache
def _palette() -> np.ndarray:
    """For each two palette numbers, the sum of their colors."""
    single = packed_colors(sprites.COLORS)
    return (single[:, None] + single).ravel()


@kernel(nogil=True)
def _draw(course: Course, stomped_at: np.ndarray, scenery: tuple, art: tuple, moment: np.ndarray) -> np.ndarray:
    (strip, pictures, flag_y), (backdrop, hero, font), (tick, word, button, damage) = scenery, art, moment
    x, y, vy, hurt, _, _ = fields(word)
    canvas, camera = empty((VIEW[1], VIEW[0]), np.uint8), x - PLAYER_LEFT
    for depth, (picture, top, slowness) in enumerate(backdrop):
        _lay_rows(canvas, top, picture, 0, len(picture), camera // slowness % BACKDROP_PERIOD, depth == 0)
    _blit(canvas, _FLAG, course[5] - camera, flag_y, False)
    _draw_enemies(canvas, course, stomped_at, tick, camera)  # First, so that a shot comes out of its cannon.
    left = smaller(camera + _MARGIN * TILE, strip.shape[1] - VIEW[0])
    for row in range(len(pictures)):
        if pictures[row, left // TILE : (left + VIEW[0]) // TILE + 1].any():
            _lay_rows(canvas, 0, strip, row * TILE, (row + 1) * TILE, left, False)
    if hurt // 2 % 2 == 0:  # It blinks after a hit.
        pose = _WALK_CYCLE[tick // _TICKS_A_POSE % 4] if button % 3 != NONE else _STANDING
        _blit(canvas, hero[_LEAPING if vy or y % TILE else pose], PLAYER_LEFT, y - hero.shape[1], button % 3 == LEFT)
    points = larger(round(_score(tick, damage)), 0)
    place = _write(canvas, font, 0, _SCORE, points, 6)
    place = _write(canvas, font, place + 4, _HITS, damage, 2)
    _write(canvas, font, place + 4, _TIME, tick // TICKS_A_SECOND, 1)
    return canvas


@inner_kernel()
def _draw_enemies(canvas: np.ndarray, course: Course, stomped_at: np.ndarray, tick: int, camera: int) -> None:
    _, boxes, places, facts, first_enemy, _ = course
    for enemy in range(first_enemy, len(boxes)):
        if boxes[enemy, 2] <= camera or boxes[enemy, 0] >= camera + VIEW[0]:
            continue
        own, age = facts[enemy - first_enemy], (tick - stomped_at[enemy]) // _TICKS_A_POSE
        x, y = places[own[OFFSET] + smaller(tick, stomped_at[enemy]) % own[PERIOD]]
        if tick < stomped_at[enemy] and x != ABSENT:
            faces_right = own[KIND] != _SHOT and places[own[OFFSET] + (tick + 1) % own[PERIOD], 0] > x
            _blit(canvas, _ENEMIES[own[KIND] - _FIRST_KIND, tick // _TICKS_A_POSE % 2], x - camera, y, faces_right)
        elif 0 <= age < len(_PUFF):
            _blit(canvas, _PUFF[age], x - camera, y + ENEMY_SIZE - _PUFF.shape[1], False)


@inner_kernel()
def _write(canvas: np.ndarray, font: np.ndarray, place: int, label: tuple, number: int, room: int) -> int:
    """A label and a number on the status line, from one of its places. Gives the place after them."""
    digits = 1
    while number >= 10**digits:
        digits += 1
    for index in range(len(label) + 1 + digits):
        if index != len(label):
            code = label[index] if index < len(label) else ord("0") + number // 10 ** (len(label) + digits - index) % 10
            _blit(canvas, font[code], 8 + (place + index) * (font.shape[2] - 1), 5, False)
    return place + len(label) + 1 + larger(digits, room)


@inner_kernel(_nrt=False)
def _lay_rows(
    canvas: np.ndarray, top: int, picture: np.ndarray, first: int, last: int, left: int, is_opaque: bool
) -> None:
    """Some rows of a wide picture, across the whole canvas."""
    for y in range(first, last):
        to, of = (top + y) * VIEW[0], y * picture.shape[1] + left
        for x in range(0, VIEW[0], 4 * WIDTH):
            over = load(picture, of + x)
            store(canvas, to + x, over if is_opaque else over | load(canvas, to + x) & _clear_bytes(over))


@inner_kernel(_nrt=False, forceinline=True)
def _clear_bytes(words: Any) -> Any:
    """255 in each byte that is 0. None may be over 127."""
    naughts = 0x01010101 - (words + 0x7F7F7F7F >> 7 & 0x01010101)
    return (naughts << 8) - naughts


@inner_kernel(_nrt=False)
def _blit(canvas: np.ndarray, picture: np.ndarray, left: int, top: int, mirrored: bool) -> None:
    height, width = picture.shape
    for y in range(larger(-top, 0), smaller(height, canvas.shape[0] - top)):
        for x in range(larger(-left, 0), smaller(width, canvas.shape[1] - left)):
            color = picture[np.uint64(y), np.uint64(width - 1 - x if mirrored else x)]
            if color:
                canvas[np.uint64(top + y), np.uint64(left + x)] = color


@kernel(nogil=True)
def _look(
    canvas: np.ndarray, palette: np.ndarray, optics: tuple, seed: int, pool: np.ndarray, view: np.ndarray
) -> None:
    """Only the rows of running sums that the retina reads are made, from two rows of the canvas at a time."""
    (height, width), done = canvas.shape, 0
    sums, band, pairs = (
        empty((height + 1, width + 1), np.int64),
        zeros(width, np.int64),
        empty(width, np.uint16),
    )
    tops, bottoms, _ = spans(optics[1], height, len(view), optics[2])
    is_read, sums[0] = zeros(height + 1, np.bool_), 0
    for row in range(len(view)):
        is_read[tops[row]] = is_read[bottoms[row]] = True
    for edge in range(1, height + 1):
        if is_read[edge]:
            _add_band(sums[edge], band, pairs, canvas, done, edge, palette)
            done = edge
    image = sums, sums[:1, :1].copy(), np.int64(0), np.int64(0), seed
    foveate((image, image), np.int64(1), optics, pool, view, np.int64(0))


@inner_kernel(_nrt=False)
def _add_band(
    sums: np.ndarray,
    columns: np.ndarray,
    pairs: np.ndarray,
    canvas: np.ndarray,
    top: int,
    bottom: int,
    palette: np.ndarray,
) -> None:
    for y in range(top, bottom, 2):
        upper, lower, weight = (
            canvas[y],
            canvas[smaller(y + 1, bottom - 1)],
            np.uint16(_COLORS if y + 1 < bottom else 0),
        )
        for x in range(VIEW[0]):
            pairs[x] = np.uint16(upper[x] + weight * lower[x])
        if y + 2 < bottom:
            for x in range(VIEW[0]):
                columns[x] += palette[pairs[x]]
    sums[0] = total = 0
    for x in range(VIEW[0]):
        columns[x] = column = columns[x] + palette[pairs[x]]
        total += column
        sums[x + 1] = total

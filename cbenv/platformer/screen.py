"""Drawing the game's screen, for a person or for the retina. It is drawn in palette numbers, with 0 for clear."""

from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..core import Array, Point
from ..core.eye import Exposure
from ..core.kernels import empty, inlined, inner_kernel, kernel, zeros
from ..core.lanes import WIDTH, larger, load, smaller, store
from ..vision.eye_kernels import crowding_field, foveate_crowded
from ..vision.foveation import foveate, spans
from ..vision.retina import SEEDS, Retina
from ..vision.retina_kernels import noise_pool
from ..vision.summed_image import SummedImage, packed
from . import backdrop, sprites
from .enemies import Kind
from .game import PLAYER_LEFT, Game, score
from .level import Course, Level
from .level_text import CANNON, TERRAIN
from .physics import ABSENT, ENEMY_SIZE, JUMP, LEFT, NONE, TICKS_A_SECOND, TILE, VIEW, unpack

_ENEMIES = np.array([getattr(sprites, kind.name) for kind in Kind])
_WALK_CYCLE = (sprites.STRIDE, sprites.PASSING, sprites.STANDING, sprites.PASSING)
_TICKS_A_POSE = 3
_PACKED = packed(*sprites.COLORS.T)
_COLORS = len(_PACKED)
_PAIR_COLORS = np.add.outer(_PACKED, _PACKED).ravel()
"""The packed sum of two colors, at the index `one + _COLORS * other` of their palette numbers."""
_MARGIN = VIEW[0] // 2 // TILE + 2
"""The tiles that can show beyond either end of a level."""

# Beyond these, a retinal pixel can be so large that it is summed in pieces, which needs every row's sums.
_FEWEST_CELLS = 64
_STEEPEST_BETA = 0.2

_SCENERY: WeakKeyDictionary[Level, tuple] = WeakKeyDictionary()


def draw_screen(game: Game, moment: Sequence[int]) -> Array:
    """Draw one of the game's recent `moments` as a 320 x 240 RGB image."""
    return sprites.COLORS.take(draw_canvas(game, moment), axis=0)


def view_of(
    canvas: Array,
    retina: Retina,
    gaze: Point,
    rng: np.random.Generator,
    exposure: Exposure | None = None,
) -> Array:
    """Return what `retina.views` gives of a canvas, but sooner."""
    scale = exposure.noise_scale if exposure else 1.0
    if min(retina.size) < _FEWEST_CELLS or retina.beta > _STEEPEST_BETA or not scale:
        return retina.views([summed(canvas)], gaze, rng, exposure)

    width, height = retina.size
    view = np.empty((height, width, 3), np.uint8)
    floor, growth = retina.noise
    optics = *gaze, retina.beta, scale * floor, scale * growth
    seed = int(rng.random() * SEEDS) if retina.is_noisy else 0
    draws = exposure.fields if exposure else (0.0, 0.0)
    if retina.crowding and not exposure:
        draws = rng.random(), rng.random()
    field = crowding_field() if retina.crowding else None
    _look(canvas, optics, (retina.crowding, retina.crowding_px, draws), seed, noise_pool(), field, view)
    return view


def summed(canvas: Array) -> SummedImage:
    """Return a canvas as any retina reads it."""
    return SummedImage(_sums(canvas, np.ones(len(canvas) + 1, bool)))


def draw_canvas(game: Game, moment: Sequence[int]) -> Array:
    """Draw one moment in palette numbers."""
    tick, word, button, damage = moment
    level = game.level
    scenery = _SCENERY.get(level)
    if scenery is None:
        scenery = _SCENERY[level] = _scenery(level)
    hero = sprites.HERO[game.body.height]
    points = max(round(score(tick, damage)), 0)
    status = b"SCORE %-6d    HITS %-2d    TIME %d" % (points, damage, tick // TICKS_A_SECOND)
    canvas = np.empty(VIEW[::-1], np.uint8)
    _draw(
        canvas,
        level.course,
        game.stomped_at,
        scenery,
        hero,
        status,
        tick,
        word,
        button,
    )
    return canvas


def _scenery(level: Level) -> tuple:
    """Return the backdrop, all the tiles as one strip, which picture each tile has, and the top of the flag."""
    terrain = level.grid == TERRAIN
    is_covered = np.vstack([terrain[:1], terrain[:-1]])
    pictures = np.zeros(terrain.shape, np.uint8)
    pictures[level.tiles > 0] = sprites.BLOCK
    pictures[level.grid == CANNON] = sprites.CANNON
    pictures[terrain] = sprites.GRASS
    pictures[terrain & is_covered] = sprites.SOIL
    columns = np.arange(-_MARGIN, pictures.shape[1] + _MARGIN)
    pictures = pictures.take(columns, axis=1, mode="clip")

    rows = sprites.TILES.view(np.complex128)[..., 0]  # A tile's row of 16 bytes moves as one number.
    lines = rows[pictures].transpose(0, 2, 1).copy()
    strip = lines.view(np.uint8).reshape(VIEW[1], -1)
    at_the_goal = np.append(level.tiles[:, level.goal_x // TILE], 1)
    ground_row = int(np.argmax(at_the_goal > 0))
    return backdrop.layers(), strip, pictures, ground_row * TILE - len(sprites.FLAG)


@kernel(nogil=True, _nrt=False)
def _draw(
    canvas: Array,
    course: Course,
    stomped_at: Array,
    scenery: tuple,
    hero: Array,
    status: bytes,
    tick: int,
    word: int,
    button: int,
) -> None:
    """Draw the screen from back to front."""
    layers, strip, pictures, flag_y = scenery
    x, y, vy, hurt, _, _ = unpack(word)
    camera = x - PLAYER_LEFT
    for depth, (picture, top, slowness) in enumerate(layers):
        left = camera // slowness % backdrop.PERIOD
        _lay_rows(canvas[top:], picture, left, depth == 0)
    _blit(canvas, sprites.FLAG, course.goal_x - camera, flag_y, False)
    _draw_enemies(canvas, course, stomped_at, tick, camera)  # Before the tiles, so that a shot comes out of its cannon.

    left = smaller(camera + _MARGIN * TILE, strip.shape[1] - VIEW[0])
    for row in range(len(pictures)):
        if pictures[row, left // TILE : (left + VIEW[0]) // TILE + 1].any():
            top = row * TILE
            _lay_rows(canvas[top:], strip[top : top + TILE], left, False)

    heading = button % JUMP
    if vy or y % TILE:
        pose = sprites.LEAPING
    elif heading == NONE:
        pose = sprites.STANDING
    else:
        pose = _WALK_CYCLE[tick // _TICKS_A_POSE % 4]
    if hurt // 2 % 2 == 0:  # It blinks after a hit.
        _blit(canvas, hero[pose], PLAYER_LEFT, y - hero.shape[1], heading == LEFT)

    for index in range(len(status)):
        if status[index] != ord(" "):
            _blit(canvas, sprites.FONT[status[index]], (index + 1) * sprites.LETTER_WIDTH, 5, False)


@inner_kernel(_nrt=False)
def _draw_enemies(
    canvas: Array,
    course: Course,
    stomped_at: Array,
    tick: int,
    camera: int,
) -> None:
    for enemy in range(course.first_enemy, len(course.enemies)):
        offset, period, kind = course.enemies[enemy]
        stomp = stomped_at[enemy]
        x, y = course.places[offset + smaller(tick, stomp) % period]
        puff = (tick - stomp) // _TICKS_A_POSE
        if tick < stomp and x != ABSENT:
            next_x = course.places[offset + (tick + 1) % period, 0]
            faces_right = kind != Kind.SHOT and next_x > x
            picture = _ENEMIES[kind - 1, tick // _TICKS_A_POSE % 2]
            _blit(canvas, picture, x - camera, y, faces_right)
        elif 0 <= puff < len(sprites.PUFF):
            picture = sprites.PUFF[puff]
            _blit(canvas, picture, x - camera, y + ENEMY_SIZE - len(picture), False)


@inner_kernel(_nrt=False)
def _lay_rows(canvas: Array, picture: Array, left: int, is_opaque: bool) -> None:
    """Lay a wide picture, from its column `left`, across the top rows of a canvas. Each lane holds four pixels."""
    height, width = picture.shape
    for y in range(height):
        for x in range(0, VIEW[0], 4 * WIDTH):
            at = y * VIEW[0] + x
            pixels = load(picture, y * width + left + x)
            if not is_opaque:
                pixels = pixels | load(canvas, at) & _clear_bytes(pixels)
            store(canvas, at, pixels)


@inlined
def _clear_bytes(words: Any) -> Any:
    """Return 255 in each byte that is 0. No byte may be over 127."""
    naughts = 0x01010101 - (words + 0x7F7F7F7F >> 7 & 0x01010101)
    return (naughts << 8) - naughts


@inner_kernel(_nrt=False)
def _blit(canvas: Array, picture: Array, left: int, top: int, mirrored: bool) -> None:
    """Draw a sprite, less its clear pixels and whatever lies outside the view."""
    height, width = picture.shape
    for y in range(larger(-top, 0), smaller(height, VIEW[1] - top)):
        for x in range(larger(-left, 0), smaller(width, VIEW[0] - left)):
            column = width - 1 - x if mirrored else x
            color = picture[np.uint64(y), np.uint64(column)]
            if color:
                canvas[np.uint64(top + y), np.uint64(left + x)] = color


@kernel(nogil=True)
def _look(
    canvas: Array,
    optics: tuple,
    crowding: tuple,
    seed: int,
    pool: Array,
    field: Any,
    view: Array,
) -> None:
    """Fill `view` from a canvas. Of the running sums, only the rows that the retina reads are made."""
    _, gaze_y, beta, _, _ = optics
    rows = spans(gaze_y, len(canvas), len(view), beta)
    is_read = zeros(len(canvas) + 1, np.bool_)
    for row in range(len(view)):
        is_read[rows.starts[row]] = True
        is_read[rows.ends[row]] = True

    zero = np.int64(0)
    no_patch = zeros((1, 1), np.int64)
    image = _sums(canvas, is_read), no_patch, zero, zero, seed
    if field is None:
        foveate((image, image), np.int64(1), optics, pool, view, zero)
    else:
        foveate_crowded((image, image), np.int64(1), optics, crowding, (pool, field), view, zero)


@kernel(nogil=True)
def _sums(canvas: Array, is_read: Array) -> Array:
    height, width = canvas.shape
    sums = empty((height + 1, width + 1), np.int64)
    sums[0] = 0
    _sum_rows(sums, is_read, canvas, zeros(width, np.int64), empty(width, np.uint16))
    return sums


@inner_kernel(_nrt=False)
def _sum_rows(
    sums: Array,
    is_read: Array,
    canvas: Array,
    columns: Array,
    pairs: Array,
) -> None:
    """Make the rows of running sums that are read. Where it can, this adds two rows of the canvas at once."""
    y = 0
    while y < VIEW[1]:
        upper = lower = canvas[y]
        weight = np.uint16(0)
        y += 1
        if not is_read[y]:  # The last row of sums is always read.
            lower = canvas[y]
            weight = np.uint16(_COLORS)
            y += 1
        for x in range(VIEW[0]):
            pairs[x] = np.uint16(upper[x] + weight * lower[x])

        if is_read[y]:
            line = sums[y]
            line[0] = total = 0
            for x in range(VIEW[0]):
                column = columns[x] + _PAIR_COLORS[pairs[x]]
                columns[x] = column
                total += column
                line[x + 1] = total
        else:
            for x in range(VIEW[0]):
                columns[x] += _PAIR_COLORS[pairs[x]]

"""Pictures of a game with its gaze."""

import cv2
import numpy as np

from ..core import Array, Scanpath
from ..rendering.frame import Frame, Panel, retina_panel
from ..vision.retina import Retina
from .game import PLAYER_LEFT, Game, Moment
from .level import positions
from .physics import ENEMY_SIZE, PLAYER_WIDTH, TILE, VIEW, unpack
from .screen import draw_screen

_ZOOM = 3


def game_frame(
    game: Game,
    moment: Moment,
    gazes: Array,
    retina: Retina,
    known_until: Array | None,
    verdict: str,
) -> Frame:
    """Show one tick with the recent gazes, beside the retina's view and what the pilot knows."""
    screen = draw_screen(game, moment)
    gaze = tuple(gazes[-1])
    # The noise has its own random stream, so that drawing leaves the episode as it is.
    view = retina.view(screen, gaze, np.random.default_rng(moment.tick))
    panels = [retina_panel("Retina", view, retina, gaze)]
    if known_until is not None:
        known = _known_part(screen, game, moment, known_until > moment.tick)
        panels.append(Panel("What the pilot knows", known))

    # Enlarged by a whole factor first, so that the pixel art stays sharp.
    large = cv2.resize(screen, None, fx=_ZOOM, fy=_ZOOM, interpolation=cv2.INTER_NEAREST)
    times = np.zeros(len(gazes))
    recent = Scanpath(_ZOOM * gazes, times, times)
    return Frame(large, recent, [], panels, f"{game.level.name[-40:]}     {game.variant}", verdict)


def _known_part(screen: Array, game: Game, moment: Moment, is_known: Array) -> Array:
    """Darken all but the terrain, the player, and the objects that the pilot knows of."""
    level = game.level
    player = unpack(moment.word)
    camera = player.x - PLAYER_LEFT
    columns = np.arange(camera, camera + VIEW[0]) // TILE
    tiles = level.tiles.take(columns, axis=1, mode="clip")
    lit = is_known[tiles] & (tiles > 0)
    lit = lit.repeat(TILE, axis=0).view(np.uint8)

    height = game.body.height
    cv2.rectangle(lit, (PLAYER_LEFT, player.y - height, PLAYER_WIDTH, height), 1, cv2.FILLED)
    objects = np.flatnonzero(is_known & (game.stomped_at > moment.tick))
    enemies = objects[objects >= level.first_enemy]
    side = ENEMY_SIZE + 4
    corners = positions(level.course, enemies, moment.tick, 1)[0]
    for x, y in corners.tolist():
        cv2.rectangle(lit, (x - camera - 2, y - 2, side, side), 1, cv2.FILLED)
    return np.where(lit[..., None], screen, screen // 5 + 14)

"""Pictures of a game with its gaze."""

import cv2
import numpy as np

from ..core.scanpath import Scanpath
from ..rendering.frame import Frame, Panel, retina_panel
from ..vision.retina import Retina
from .game import PLAYER_LEFT, Game, Moment
from .physics import ENEMY_SIZE, PLAYER_WIDTH, TILE, VIEW, unpack
from .screen import draw_screen

_ZOOM = 3


def game_frame(
    game: Game, moment: Moment, gazes: np.ndarray, retina: Retina, known_until: np.ndarray | None, verdict: str
) -> Frame:
    screen, gaze = draw_screen(game, moment), tuple(gazes[-1])
    # Noise from a stream of its own, so that drawing leaves the episode as it is.
    panels = [retina_panel("Retina", retina.view(screen, gaze, np.random.default_rng(moment.tick)), retina, gaze)]
    if known_until is not None:
        panels.append(Panel("What the pilot knows", _known_part(screen, game, moment, known_until)))
    # Enlarged by a whole factor first, so that the pixel art stays sharp.
    large = cv2.resize(screen, None, fx=_ZOOM, fy=_ZOOM, interpolation=cv2.INTER_NEAREST)
    recent = Scanpath(_ZOOM * gazes, np.zeros(len(gazes)), np.zeros(len(gazes)))
    return Frame(large, recent, [], panels, f"{game.level.name[-40:]}     {game.variant}", verdict)


def _known_part(screen: np.ndarray, game: Game, moment: Moment, known_until: np.ndarray) -> np.ndarray:
    """The terrain, the player and the objects that the pilot knows of, on a dark ground."""
    level, player = game.level, unpack(moment.word)
    camera, known = player.x - PLAYER_LEFT, known_until > moment.tick
    tiles = level.tiles.take(np.arange(camera, camera + VIEW[0]) // TILE, axis=1, mode="clip").repeat(TILE, axis=0)
    lit = (known[tiles] & (tiles > 0)).view(np.uint8)
    enemies = np.flatnonzero(known & (game.stomped_at > moment.tick))
    boxes = [(PLAYER_LEFT, player.y - game.body.height, PLAYER_WIDTH, game.body.height)]
    places = level.positions(enemies[enemies >= level.first_enemy], moment.tick, 1)[0]
    boxes += [(x - camera - 2, y - 2, ENEMY_SIZE + 4, ENEMY_SIZE + 4) for x, y in places.tolist()]
    for box in boxes:
        cv2.rectangle(lit, box, 1, cv2.FILLED)
    return np.where(lit[..., None], screen, screen // 5 + 14)

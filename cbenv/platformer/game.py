"""A game in progress."""

from typing import NamedTuple

import numpy as np

from ..core.kernels import kernel
from . import physics
from .level import FIRST_OBJECT, Level
from .physics import ENEMY_SIZE, MAX_CAST, PLAYER_WIDTH, TICKS_A_SECOND, TILE, VARIANTS, VIEW, Player, World

PLAYER_LEFT = (VIEW[0] - PLAYER_WIDTH) // 2
"""Where the player stays in the view."""
DAMAGE_POINTS = 3000

_NEVER = 2**62
_CAST_REACH = VIEW[0] // 2 + 2 * TILE


class Moment(NamedTuple):
    """Enough to draw one tick."""

    tick: int
    word: int
    button: int
    damage: int


class Game:
    def __init__(self, level: Level, variant: str):
        self.level, self.variant, self.body = level, variant, VARIANTS[variant]
        self.moments = [Moment(0, physics.pack(*level.start), physics.NONE, 0)]
        """The ticks of the last `advance`, after the one before it."""
        self.player = physics.unpack(self.word)
        self.stomped_at = np.full(len(level.tags), _NEVER)
        self.touched = np.zeros(len(level.tags), bool)
        """The objects that the player met in the last `advance`."""

    @property
    def tick(self) -> int:
        return self.moments[-1].tick

    @property
    def word(self) -> int:
        return self.moments[-1].word

    @property
    def damage(self) -> int:
        return self.moments[-1].damage

    @property
    def finished(self) -> bool:
        return self.player.x >= self.level.goal_x

    @property
    def score(self) -> float:
        return score(self.moments[-1])

    @property
    def camera_x(self) -> int:
        return self.player.x - PLAYER_LEFT

    @property
    def view_goal_x(self) -> int:
        """The player's x on reaching the right edge of the present view, or the level's end."""
        return min(self.camera_x + VIEW[0] - PLAYER_WIDTH, self.level.goal_x)

    def cast(self) -> np.ndarray:
        """The living enemies whose tracks come near the view."""
        level, middle = self.level, self.player.x + PLAYER_WIDTH // 2
        near = enemies_between(level.boxes, level.first_enemy, middle - _CAST_REACH, middle + _CAST_REACH)
        return near[self.stomped_at[near] == _NEVER][:MAX_CAST]

    def world(self, enemies: np.ndarray, ticks: int) -> World:
        """The level with these enemies, for the next `ticks`."""
        level = self.level
        stompable = level.stompable[enemies - level.first_enemy]
        return World(level.tiles, level.positions(enemies, self.tick, ticks + 1), stompable, enemies, self.body, 0)

    def visible(self) -> tuple[np.ndarray, np.ndarray]:
        """The objects in view, and their boxes in the view's pixels."""
        level, enemies = self.level, self.cast()
        corners = level.positions(enemies, self.tick, 1)[0]
        objects = np.concatenate([np.arange(FIRST_OBJECT, level.first_enemy), enemies])
        boxes = np.vstack([level.boxes[FIRST_OBJECT : level.first_enemy], np.hstack([corners, corners + ENEMY_SIZE])])
        boxes[:, ::2] -= self.camera_x
        shown = (boxes[:, 2] > 0) & (boxes[:, 0] < VIEW[0])
        return objects[shown], boxes[shown]

    def advance(self, buttons: np.ndarray) -> None:
        """Play a tick for each button, or until the level ends. At most eight, so that the cast stays the same."""
        enemies, words, before = self.cast(), np.empty(len(buttons), np.int64), self.moments[-1]
        self.touched[:] = False
        physics.play(self.word, buttons, self.world(enemies, len(buttons)), self.touched, words)
        self.moments, counted = [before], 0
        for tick, (word, button) in enumerate(zip(words.tolist(), buttons.tolist(), strict=True), before.tick + 1):
            x, y, vy, hurt, hits, stomped = physics.fields(word)
            if stomped != counted:
                self.stomped_at[enemies[(stomped ^ counted) >> np.arange(len(enemies)) & 1 > 0]], counted = (
                    tick,
                    stomped,
                )
            # The game keeps hits and stomps itself, since the bits mean nothing to another cast.
            self.moments.append(Moment(tick, physics.pack(x, y, vy, hurt), button, before.damage + hits))
            self.player = Player(x, y, vy, hurt, 0, 0)
            if self.finished:
                break


@kernel()
def enemies_between(boxes: np.ndarray, first_enemy: int, left: int, right: int) -> np.ndarray:
    """The enemies, living or not, whose tracks reach between two values of x."""
    return ((boxes[first_enemy:, 2] > left) & (boxes[first_enemy:, 0] < right)).nonzero()[0] + first_enemy


def score(moment: Moment) -> float:
    """Equation 17."""
    return 100_000 - 100 * moment.tick / TICKS_A_SECOND - DAMAGE_POINTS * moment.damage

"""What lies around the platformer's player, made from one episode's observations alone."""

from functools import cache

import cv2
import numpy as np
from scipy.special import softmax

from cbenv.core.agent import Observation
from cbenv.core.display import Display, Point
from cbenv.core.kernels import kernel
from cbenv.platformer.physics import BUTTONS, JUMP, LEFT, PLAYER_WIDTH, RIGHT, VIEW
from cbenv.platformer.sprites import PALETTE
from cbenv.vision import Retina
from cbenv.vision.retina_kernels import to_retina

HUES = {"ground": "eEgG", "yellow": "sSyo", "purple": "pP", "red": "rRnkd", "teal": "tT"}
"""Groups of the game's palette. Red has the dark colors too. The rest is pale, like the backdrop."""
_HUE_COUNT, _TEAL = len(HUES), list(HUES).index("teal")
_HUE_SIGMA, _LEVEL_BITS = 20.0, 5
_SCREEN, _CELL_PX = Display(VIEW), 8
_ACROSS, _DOWN = VIEW[0] / 2 + _CELL_PX * np.arange(-3.0, 13), _CELL_PX * np.arange(-7.0, 9)
"""The edges of the window's cells: on the screen, whose middle the player keeps to, and below the player."""
_SHAPE = len(_DOWN) - 1, len(_ACROSS) - 1, len(HUES)
_PLAYER_SIDES = (VIEW[0] + PLAYER_WIDTH * np.array([-1.0, 1.0])) / 2
_ROW_PX, _BODY_ROWS, _LEAST_TEAL, _LEAP_PX = 2, 9, 0.07, 40.0
_ROW_EDGES = np.arange(22.0, VIEW[1] + 1, _ROW_PX)
"""Below the score, whose letters blur to teal."""

SIZE = int(np.prod(_SHAPE)) + len(BUTTONS) + 6
PLAYER_Y = -1
"""The place in the memory of the player's height on the screen, from -1 to 1."""


class Surroundings:
    """A window that follows the player: each hue's share of each cell, and the enemies' a step before.

    Nothing in it is learned. `stride_px` is how far the screen scrolls in a step of walking.
    """

    def __init__(self, retina: Retina, stride_px: float):
        self._retina, self._stride_px = retina, stride_px
        self._last: tuple[np.ndarray, Point] | None = None
        self._heights = [VIEW[1] / 2] * 3

    def see(self, observation: Observation) -> np.ndarray:
        """Add a look, and give the window, the last buttons, and the player's height and its changes, as one vector."""
        gaze, view = _SCREEN.to_pixels(observation["gaze"]), observation["retina"].copy()
        y = self._find_player(view, gaze)
        self._heights = [*self._heights[1:], y] if self._last else [y] * 3
        heading = {LEFT: -1, RIGHT: 1}.get(int(observation["buttons"].argmax()) % JUMP, 0)
        now = self._cut(view, gaze, _ACROSS, y + _DOWN)
        before = self._cut(*self._last or (view, gaze), _ACROSS + heading * self._stride_px, y + _DOWN)
        self._last = view, gaze
        planes = np.concatenate([now[:, :1], _figures(now), _figures(before)[:, 1:].sum(axis=1, keepdims=True)], 1)
        first, second, _ = self._heights
        offsets = (gaze[0] - VIEW[0] / 2) / 64, (gaze[1] - y) / 64
        facts = [*offsets, (second - first) / 12, (y - second) / 12, abs(y - second) < _ROW_PX, 2 * y / VIEW[1] - 1]
        return np.concatenate([planes.ravel(), observation["buttons"], facts], dtype=np.float32)

    def picture(self, memory: np.ndarray) -> np.ndarray:
        """The window of what `see` gave, in the palette's colors."""
        shares = memory[: np.prod(_SHAPE)].reshape(_SHAPE[0], -1, _SHAPE[1])[:, :_TEAL].transpose(0, 2, 1)
        shares = shares / np.maximum(shares.sum(axis=2, keepdims=True), 1)
        colors = np.array([PALETTE[letters[0]] for letters in HUES.values()])[:_TEAL]
        picture = shares @ colors + (1 - shares.sum(axis=2, keepdims=True)) * PALETTE["5"]
        return cv2.resize(picture.astype(np.uint8), None, fx=16, fy=16, interpolation=cv2.INTER_NEAREST)

    def _find_player(self, view: np.ndarray, gaze: Point) -> float:
        """The middle of the most teal stretch near its last place. It blinks after a hit, and is then taken to stay."""
        rows, ys = self._cut(view, gaze, _PLAYER_SIDES, _ROW_EDGES)[:, _TEAL, 0], _ROW_EDGES[1:] - _ROW_PX / 2
        bodies = np.convolve(rows, np.full(_BODY_ROWS, 1 / _BODY_ROWS), "same")
        best = int((bodies / (1 + ((ys - self._heights[-1]) / _LEAP_PX) ** 2)).argmax())
        if bodies[best] < _LEAST_TEAL:
            return self._heights[-1]
        near = slice(max(best - _BODY_ROWS, 0), best + _BODY_ROWS + 1)
        return float(rows[near] @ ys[near] / rows[near].sum())

    def _cut(self, view: np.ndarray, gaze: Point, xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
        """Each hue's share of the cells between some edges on the screen, as (rows, hues, columns)."""
        (width, height), beta = self._retina.size, self._retina.beta
        across, down = to_retina(xs, gaze[0], VIEW[0], width, beta), to_retina(ys, gaze[1], VIEW[1], height, beta)
        return mean_hues(view, _hue_table(), across, down)


def _figures(shares: np.ndarray) -> np.ndarray:
    """The hues of blocks and enemies, less what noise makes of the ground and the sky. They are small, so doubled."""
    return 2 * np.maximum(shares[:, 1:_TEAL] - (0.3 * shares[:, :1] + 0.08), 0)


@kernel(error_model="numpy")
def _span(edges: np.ndarray, index: int, pixels: int) -> tuple[float, float]:
    """A cell's ends, at least a pixel apart. A cell beyond the view shows the view's edge."""
    low, high = min(max(edges[index], 0), pixels), min(max(edges[index + 1], 0), pixels)
    middle, reach = (low + high) / 2, max(high - low, 1) / 2
    return max(middle - reach, 0), min(middle + reach, pixels)


@kernel(error_model="numpy", fastmath=True)
def mean_hues(view: np.ndarray, table: np.ndarray, across: np.ndarray, down: np.ndarray) -> np.ndarray:
    """The means of a view's hues between edges in its own pixels, as (rows, hues, columns)."""
    (height, width, _), shift = view.shape, 8 - _LEVEL_BITS
    means, band = (
        np.zeros((len(down) - 1, _HUE_COUNT, len(across) - 1), np.float32),
        np.empty((width, _HUE_COUNT), np.float32),
    )
    first, last = int(_span(across, 0, width)[0]), int(np.ceil(_span(across, len(across) - 2, width)[1]))
    for row in range(len(down) - 1):
        top, bottom = _span(down, row, height)
        band[first:last] = 0
        for y in range(int(top), int(np.ceil(bottom))):
            weight = np.float32((min(bottom, y + 1) - max(top, y)) / (bottom - top))
            for x in range(first, last):
                red, green, blue = view[y, x, 0] >> shift, view[y, x, 1] >> shift, view[y, x, 2] >> shift
                for hue in range(_HUE_COUNT):
                    band[x, hue] += weight * table[red, green, blue, hue]
        for column in range(len(across) - 1):
            left, right = _span(across, column, width)
            for x in range(int(left), int(np.ceil(right))):
                weight = np.float32((min(right, x + 1) - max(left, x)) / (right - left))
                for hue in range(_HUE_COUNT):
                    means[row, hue, column] += weight * band[x, hue]
    return means


@cache
def _hue_table() -> np.ndarray:
    """For each color, how much it is of each hue."""
    colors = (np.moveaxis(np.indices([2**_LEVEL_BITS] * 3), 0, -1) + 0.5) * 2 ** (8 - _LEVEL_BITS)
    squares = ((colors[..., None, :] - np.array(list(PALETTE.values()))) ** 2).sum(axis=-1)
    members = [[letter in letters for letters in HUES.values()] for letter in PALETTE]
    return (softmax(-squares / (2 * _HUE_SIGMA**2), axis=-1) @ np.array(members)).round(3).astype(np.float32)

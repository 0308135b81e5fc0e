"""What lies around the platformer's player, made from its observations, and the network that reads it in NumPy."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import softmax

from cbenv.core import Array, Display, Observation
from cbenv.core.agent import CONTROL_GRID
from cbenv.core.kernels import kernel
from cbenv.platformer.physics import BUTTONS, JUMP, LEFT, PLAYER_WIDTH, RIGHT, VIEW
from cbenv.platformer.sprites import PALETTE
from cbenv.vision import Retina
from cbenv.vision.retina_kernels import to_retina

from ..bare_network import BareNetwork, Logits

_HUES = ("eEgG", "sSyo", "pP", "rRnkd", "tT")
"""Groups of the game's palette: ground, yellow, purple, red with the dark colors, and teal. The rest is pale."""
_HUE_COUNT = len(_HUES)
_TEAL = 4
"""The player's hue."""
_HUE_SIGMA = 20.0
_LEVEL_BITS = 5
"""A color is looked up by this many bits of each channel."""

_SCREEN = Display(VIEW)
_WIDTH, _HEIGHT = VIEW
_CELLS = 15
"""The window has this many cells of 8 pixels each way."""
_ACROSS = _WIDTH / 2 + 8 * np.arange(-3.0, 13)
"""Their edges on the screen, whose middle the player keeps to."""
_DOWN = 8 * np.arange(-7.0, 9)
"""Their edges below the player."""
_WINDOW_SIZE = _CELLS * _HUE_COUNT * _CELLS

_PLAYER_SIDES = np.array([_WIDTH - PLAYER_WIDTH, _WIDTH + PLAYER_WIDTH]) / 2
_ROW_PX = 2
_ROW_EDGES = np.arange(22.0, _HEIGHT + 1, _ROW_PX)
"""The player is sought in these rows. They lie below the score, whose letters blur to teal."""
_BODY_ROWS = 9
_LEAST_TEAL = 0.07
_LEAP_PX = 40.0

SIZE = _WINDOW_SIZE + len(BUTTONS) + 6
PLAYER_Y = -1
"""The place in the memory of the player's height on the screen, from -1 to 1."""

REACH_PX = 16.0
"""Untrained, it looks around the player with this standard deviation. It is the unit of the lengths below."""
HALF_HEIGHT = _HEIGHT / 2 / REACH_PX

_xs, _ys = _SCREEN.cell_centers(CONTROL_GRID)
XS = np.float32((_xs - _WIDTH / 2) / REACH_PX)
YS = np.float32(_ys / REACH_PX - HALF_HEIGHT)
"""The centers of the gaze cells, from the screen's middle."""


@dataclass
class Surroundings:
    """A window that follows the player: each hue's share of each cell, and the enemies' a step before.

    Nothing in it is learned. `stride_px` is how far the screen scrolls in a step of walking.
    """

    retina: Retina
    stride_px: float
    _last_look: tuple = ()
    _heights: tuple = (_HEIGHT / 2,)

    def see(self, observation: Observation) -> Array:
        """Add a look, and give the window, the last buttons, and the player's height and its changes, as one vector."""
        gaze = _SCREEN.to_pixels(observation["gaze"])
        look = observation["retina"].copy(), gaze
        y = self._find_player(look)
        if not self._last_look:
            self._last_look = look
            self._heights = y, y
        y_earlier, y_before = self._heights
        self._heights = y_before, y

        buttons = observation["buttons"]
        move = int(buttons.argmax()) % JUMP
        heading = {LEFT: -1, RIGHT: 1}.get(move, 0)
        now = self._cut(look, _ACROSS, y + _DOWN)
        before = self._cut(self._last_look, _ACROSS + heading * self.stride_px, y + _DOWN)
        self._last_look = look
        enemies_before = _figures(before)[:, 1:].sum(axis=1, keepdims=True)
        window = np.hstack([now[:, :1], _figures(now), enemies_before])

        motion = [
            (gaze[0] - _WIDTH / 2) / 64,
            (gaze[1] - y) / 64,
            (y_before - y_earlier) / 12,
            (y - y_before) / 12,
            abs(y - y_before) < _ROW_PX,
            2 * y / _HEIGHT - 1,
        ]
        return np.concatenate([window.ravel(), buttons, motion], dtype=np.float32)

    def picture(self, memory: Array) -> Array:
        """Draw the window of what `see` gave, in the palette's colors."""
        window = memory[:_WINDOW_SIZE].reshape(_CELLS, -1, _CELLS)
        shares = window[:, :_TEAL].transpose(0, 2, 1)
        shares = shares / np.maximum(shares.sum(axis=2, keepdims=True), 1)
        backdrop = 1 - shares.sum(axis=2, keepdims=True)
        colors = [PALETTE[letters[0]] for letters in _HUES[:_TEAL]]
        picture = shares @ colors + backdrop * PALETTE["5"]
        return picture.astype(np.uint8).repeat(16, 0).repeat(16, 1)

    def _find_player(self, look: tuple) -> float:
        """Find the most teal stretch near the player's last height. While it blinks, it is taken to stay."""
        last_y = self._heights[-1]
        teal = self._cut(look, _PLAYER_SIDES, _ROW_EDGES)[:, _TEAL, 0]
        ys = _ROW_EDGES[1:] - _ROW_PX / 2
        bodies = np.convolve(teal, np.full(_BODY_ROWS, 1 / _BODY_ROWS), "same")
        leaps = (ys - last_y) / _LEAP_PX
        best = np.argmax(bodies / (1 + leaps**2))
        if bodies[best] < _LEAST_TEAL:
            return last_y
        near = slice(max(best - _BODY_ROWS, 0), best + _BODY_ROWS + 1)
        return float(teal[near] @ ys[near] / teal[near].sum())

    def _cut(self, look: tuple, xs: Array, ys: Array) -> Array:
        """From a view and its gaze, give the hues between some edges on the screen, as (rows, hues, columns)."""
        view, (x, y) = look
        width, height = self.retina.size
        beta = self.retina.beta
        across = to_retina(xs, x, _WIDTH, width, beta)
        down = to_retina(ys, y, _HEIGHT, height, beta)
        return mean_hues(view, _hue_table(), across, down)


def _figures(shares: Array) -> Array:
    """Give the hues of blocks and enemies, less what noise makes of the ground and sky. They are small, so doubled."""
    noise = 0.3 * shares[:, :1] + 0.08
    return 2 * np.maximum(shares[:, 1:_TEAL] - noise, 0)


@kernel(error_model="numpy")
def _span(edges: Array, index: int, pixels: int) -> tuple[float, float]:
    """Give a cell's ends, at least a pixel apart. A cell beyond the view shows the view's edge."""
    low = min(max(edges[index], 0), pixels)
    high = min(max(edges[index + 1], 0), pixels)
    middle = (low + high) / 2
    reach = max(high - low, 1) / 2
    return max(middle - reach, 0), min(middle + reach, pixels)


@kernel(error_model="numpy", fastmath=True)
def mean_hues(view: Array, table: Array, across: Array, down: Array) -> Array:
    """Average a view's hues between edges in its own pixels, as (rows, hues, columns)."""
    height, width, _ = view.shape
    rows = len(down) - 1
    columns = len(across) - 1
    shift = 8 - _LEVEL_BITS
    first = int(_span(across, 0, width)[0])
    last = int(np.ceil(_span(across, columns - 1, width)[1]))
    means = np.zeros((rows, _HUE_COUNT, columns), np.float32)
    band = np.empty((width, _HUE_COUNT), np.float32)

    for row in range(rows):
        # First average down each column of pixels, and then across those.
        top, bottom = _span(down, row, height)
        band[first:last] = 0
        for y in range(int(top), int(np.ceil(bottom))):
            overlap = min(bottom, y + 1) - max(top, y)
            weight = np.float32(overlap / (bottom - top))
            for x in range(first, last):
                red = view[y, x, 0] >> shift
                green = view[y, x, 1] >> shift
                blue = view[y, x, 2] >> shift
                for hue in range(_HUE_COUNT):
                    band[x, hue] += weight * table[red, green, blue, hue]

        for column in range(columns):
            left, right = _span(across, column, width)
            for x in range(int(left), int(np.ceil(right))):
                overlap = min(right, x + 1) - max(left, x)
                weight = np.float32(overlap / (right - left))
                for hue in range(_HUE_COUNT):
                    means[row, hue, column] += weight * band[x, hue]
    return means


@cache
def _hue_table() -> Array:
    """Tabulate how much each color is of each hue."""
    indices = np.moveaxis(np.indices([2**_LEVEL_BITS] * 3), 0, -1)
    colors = (indices + 0.5) * 2 ** (8 - _LEVEL_BITS)
    offsets = colors[..., None, :] - list(PALETTE.values())
    squares = np.sum(offsets**2, axis=-1)
    likeness = softmax(-squares / (2 * _HUE_SIGMA**2), axis=-1)
    members = [[letter in letters for letters in _HUES] for letter in PALETTE]
    return (likeness @ members).round(3).astype(np.float32)


class NumpyControlNetwork(BareNetwork):
    """policy.py has the same in torch."""

    wrappers = ("FollowPlayer", "GazeGrid")
    layers = ("first", "second", "aim", "buttons")

    @cached_property
    def _surroundings(self) -> Surroundings:
        return Surroundings(self._retina, self._arguments["stride_px"])

    def logits(self, observation: Observation) -> Logits:
        self._seen = self._surroundings.see(observation)
        hidden = self._linear("first", self._seen).clip(0)
        hidden = self._linear("second", hidden).clip(0)

        right, below, narrowing = self._linear("aim", hidden)
        player_y = HALF_HEIGHT * self._seen[PLAYER_Y]
        squares = (XS - right) ** 2 + (YS - player_y - below) ** 2
        precision = np.exp(2 * np.tanh(narrowing))
        return -precision * squares / 2, self._linear("buttons", hidden)

    def picture(self) -> Array:
        return self._surroundings.picture(self._seen)

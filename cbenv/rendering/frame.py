"""The layout of a frame: the display with the scanpath, and small panels beside it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from ..core.arguments import Size
from ..core.display import Point
from ..core.errors import AgentError
from ..core.scanpath import Scanpath
from ..vision.images import scale_to_fit, size_of
from ..vision.retina import Retina
from .marks import GAZE, TARGET, draw_outlines, draw_ring, draw_scanpath, draw_text, heat_colors

_MAIN_SIZE, _TILE_SIZE = (768, 576), (480, 360)
_PANEL_SIDE = 336
_GAP = 12
_HEADER = 40
_TITLE = 22
GROUND = (24, 26, 32)
_EMPTY = (40, 44, 52)
TEXT = (226, 229, 236)
_NEGATIVE = (70, 150, 255)
_MUTED = (160, 167, 182)


class Panel(NamedTuple):
    title: str
    picture: np.ndarray | None


@dataclass(frozen=True)
class Frame:
    display: np.ndarray
    scanpath: Scanpath
    targets: Sequence[np.ndarray]
    """Outlines of what the agent should find, which it does not see."""
    panels: Sequence[Panel]
    status: str
    verdict: str
    aim: Point | None = None
    """Of the last saccade."""

    def with_eye(self, aim: Point | None, size: Size, transients: np.ndarray | None, retina: Retina) -> "Frame":
        """`aim` is on a display of this size, which the frame may have enlarged."""
        scale, panels = self.display.shape[1] / size[0], list(self.panels)
        if transients is not None:
            gaze = tuple((self.scanpath.xy[-1] / scale).tolist()) if len(self.scanpath) else (size[0] / 2, size[1] / 2)
            panels.insert(1, retina_panel("Transients", heat_colors(transients[..., 0] / 255), retina, gaze))
        return replace(self, panels=panels, aim=aim and (scale * aim[0], scale * aim[1]))

    def with_maps(self, maps: Mapping[str, np.ndarray | None]) -> "Frame":
        heat = [Panel(title, None if values is None else self._heat(title, values)) for title, values in maps.items()]
        return replace(self, panels=[*self.panels, *heat])

    def draw(self) -> np.ndarray:
        main_width, main_height = _MAIN_SIZE
        rows = 2 if len(self.panels) in (1, 2, 4) else 3
        columns = math.ceil(len(self.panels) / rows)
        pitch = (main_height + _GAP) // rows
        height = pitch - _GAP - _TITLE
        width = 2 * round(height * 2 / 3)  # Even, as H.264 needs.
        canvas = _filled((main_width + 2 * _GAP + columns * (width + _GAP), _HEADER + main_height + _GAP), GROUND)
        self._draw_display(canvas, self.status, _MAIN_SIZE)
        for index, panel in enumerate(self.panels):
            row, column = divmod(index, columns)
            x, y = main_width + 2 * _GAP + column * (width + _GAP), _HEADER + row * pitch
            _draw_panel(canvas, panel, x, y, (width, height))
        return canvas

    def tile(self, title: str, maps: Sequence[str] = ()) -> np.ndarray:
        """For a video of several episodes: a smaller display, over the retina and the last of the agent's `maps`."""
        (main_width, main_height), width = _TILE_SIZE, (_TILE_SIZE[0] - _GAP) // 2
        top, height = _HEADER + main_height + _GAP // 2, 2 * round(width * 3 / 8)
        canvas = _filled((main_width + 2 * _GAP, top + _TITLE + height + _GAP), GROUND)
        self._draw_display(canvas, title, _TILE_SIZE)
        for index, panel in enumerate([*self.panels[:1], *(self.panels[-1:] if maps else ())]):
            _draw_panel(canvas, panel, _GAP + index * (width + _GAP), top, (width, height))
        return canvas

    def _draw_display(self, canvas: np.ndarray, title: str, size: Size) -> None:
        draw_text(canvas[:, : size[0] - (200 if self.verdict else 0)], title, _GAP, 10, 17, TEXT)
        draw_text(canvas, self.verdict, _GAP + size[0], 10, 17, GAZE, right=True)
        main = marked_display(self.display, self.scanpath, self.targets, size)
        if self.aim:
            place = np.multiply(self.aim, main.shape[1] / self.display.shape[1]).round().astype(int).tolist()
            for color, thickness in ((GROUND, 4), (GAZE, 2)):
                cv2.drawMarker(main, place, color, cv2.MARKER_TILTED_CROSS, 12, thickness, cv2.LINE_AA)
        _paste(canvas, main, _GAP, _HEADER, size)

    def _heat(self, title: str, values: np.ndarray) -> np.ndarray:
        """A map in color, with the target and gaze marked."""
        if np.shape(values)[2:] == (3,) and values.dtype == np.uint8:  # The agent drew it itself.
            return values
        if np.ndim(values) != 2 or np.size(values) == 0:
            raise AgentError(f"the agent's map {title!r} has the shape {np.shape(values)}; give (rows, columns)")
        values = np.asarray(values, np.float32)
        finite = np.isfinite(values)
        values = np.where(finite, values, values[finite].min() if finite.any() else 0)
        width, height = size_of(self.display)
        scale = _PANEL_SIDE / max(width, height)
        size = max(1, round(scale * width)), max(1, round(scale * height))
        values = cv2.resize(values, size, interpolation=cv2.INTER_AREA)
        picture = _colored(values)
        draw_outlines(picture, [scale * outline for outline in self.targets], TARGET)
        draw_ring(picture, scale * self.scanpath.xy[-1], 9, GAZE)
        return picture


def retina_panel(title: str, view: np.ndarray, retina: Retina, gaze: Point) -> Panel:
    """A retinal image in the display's proportions, with a ring at the fovea."""
    width, height = retina.display_size
    size = _PANEL_SIDE, max(1, round(_PANEL_SIDE * height / width))
    picture = cv2.resize(view, size, interpolation=cv2.INTER_NEAREST if view.shape[1] < 200 else cv2.INTER_AREA)
    draw_ring(picture, retina.to_retina(gaze, gaze) / retina.size * size, 9, GAZE)
    return Panel(title, picture)


def marked_display(display: np.ndarray, scanpath: Scanpath, targets: Sequence[np.ndarray], size: Size) -> np.ndarray:
    picture = scale_to_fit(display, size, is_quick=True).copy()
    scale = picture.shape[1] / display.shape[1]
    draw_outlines(picture, [scale * outline for outline in targets], TARGET)
    draw_scanpath(picture, scale * scanpath.xy)
    return picture


def _draw_panel(canvas: np.ndarray, panel: Panel, x: int, y: int, size: Size) -> None:
    draw_text(canvas[:, : x + size[0]], panel.title, x, y, 14, _MUTED)
    picture = _filled(size, _EMPTY) if panel.picture is None else panel.picture
    _paste(canvas, scale_to_fit(picture, size), x, y + _TITLE, size)


def _colored(values: np.ndarray) -> np.ndarray:
    """From black to pale yellow. In a map with both signs, black is 0 and negative values are blue."""
    low, high = float(values.min()), float(values.max())
    zero, span = (0.0, max(high, -low)) if low < 0 <= high else (low, high - low)
    shares = (values - zero) / (span or 1)
    warm = heat_colors(shares)
    if not low < 0 <= high:
        return warm
    return np.ascontiguousarray(np.where(shares[..., None] < 0, -shares[..., None] * _NEGATIVE, warm), np.uint8)


def _filled(size: Size, color: tuple[int, int, int]) -> np.ndarray:
    return np.tile(np.full((1, size[0], 3), color, np.uint8), (size[1], 1, 1))


def _paste(canvas: np.ndarray, picture: np.ndarray, x: int, y: int, room: Size) -> None:
    width, height = size_of(picture)
    left, top = x + (room[0] - width) // 2, y + (room[1] - height) // 2
    canvas[top : top + height, left : left + width] = picture

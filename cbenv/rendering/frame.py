"""The layout of a frame: the display with the scanpath, and small panels beside it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from ..core import AgentError, Array, Point, Scanpath, Size
from ..vision.images import paste, resized, scale_to_fit, scaled_size, size_of
from ..vision.retina import Retina
from .marks import GAZE, Color, draw_ring, draw_scanpath, draw_targets, draw_text, heat_colors

_MAIN_SIZE = (768, 576)
_TILE_SIZE = (480, 360)
_TILE_PANEL_SIZE = (234, 176)
_PANEL_SIDE = 336
_GAP = 12
_HEADER = 40
_TITLE = 22

GROUND = (24, 26, 32)
TEXT = (226, 229, 236)
_EMPTY = (40, 44, 52)
_NEGATIVE = (70, 150, 255)
_MUTED = (160, 167, 182)


class Panel(NamedTuple):
    title: str
    picture: Array | None


@dataclass(frozen=True)
class Frame:
    """What there is to show of one moment. `draw` and `tile` turn it into pixels."""

    display: Array
    scanpath: Scanpath
    targets: Sequence[Array]
    """Outlines of what the agent should find, which it does not see."""
    panels: Sequence[Panel]
    status: str
    verdict: str
    aim: Point | None = None
    """Where the last saccade was aimed."""
    maps: Sequence[Panel] = ()
    time_ms: float = 0

    def with_eye(
        self,
        aim: Point | None,
        size: Size,
        transients: Array | None,
        retina: Retina,
    ) -> "Frame":
        """Add a human eye's aim and transients. `aim` is on a display of `size`, which the frame may have enlarged."""
        scale = self.display.shape[1] / size[0]
        panels = list(self.panels)
        if transients is not None:
            x, y = self.scanpath.xy[-1] / scale
            view = heat_colors(transients[..., 0] / 255)
            panel = retina_panel("Transients", view, retina, (x, y))
            panels.insert(1, panel)
        if aim:
            aim = (scale * aim[0], scale * aim[1])
        return replace(self, panels=panels, aim=aim)

    def with_maps(self, maps: Mapping[str, Array | None]) -> "Frame":
        panels = []
        for title, values in maps.items():
            picture = None if values is None else self._heat(title, values)
            panels.append(Panel(title, picture))
        return replace(self, maps=panels)

    def draw(self) -> Array:
        """Draw the display, with every panel and map in columns beside it."""
        panels = [*self.panels, *self.maps]
        rows = 2 if len(panels) in (1, 2, 4) else 3
        columns = math.ceil(len(panels) / rows)
        main_width, main_height = _MAIN_SIZE
        pitch = (main_height + _GAP) // rows
        height = pitch - _GAP - _TITLE
        width = 2 * round(height * 2 / 3)  # Even, as H.264 needs.
        left = main_width + 2 * _GAP

        right = left + columns * (width + _GAP)
        bottom = _HEADER + main_height + _GAP
        canvas = self._canvas((right, bottom), self.status, _MAIN_SIZE)
        for index, panel in enumerate(panels):
            row, column = divmod(index, columns)
            x = left + column * (width + _GAP)
            y = _HEADER + row * pitch
            _draw_panel(canvas[y:, x:], panel, (width, height))
        return canvas

    def tile(self, title: str) -> Array:
        """Draw a smaller display over the retina and the last map, for a video of several episodes."""
        main_width, main_height = _TILE_SIZE
        width, height = _TILE_PANEL_SIZE
        top = _HEADER + main_height + _GAP // 2

        bottom = top + _TITLE + height + _GAP
        canvas = self._canvas((main_width + 2 * _GAP, bottom), title, _TILE_SIZE)
        left = _GAP
        for panel in (*self.panels[:1], *self.maps[-1:]):
            _draw_panel(canvas[top:, left:], panel, _TILE_PANEL_SIZE)
            left += width + _GAP
        return canvas

    def _canvas(self, canvas_size: Size, title: str, size: Size) -> Array:
        """Start a picture with the title, the verdict, and the display at `size`."""
        canvas = filled(canvas_size, GROUND)
        width, _ = size
        room = width - 200 if self.verdict else width
        draw_text(canvas[:, :room], title, _GAP, 10, 17, TEXT)
        draw_text(canvas, self.verdict, _GAP + width, 10, 17, GAZE, right=True)

        main = marked_display(self.display, self.scanpath, self.targets, size)
        if self.aim:
            scale = main.shape[1] / self.display.shape[1]
            place = [round(scale * side) for side in self.aim]
            for color, thickness in ((GROUND, 4), (GAZE, 2)):
                cv2.drawMarker(main, place, color, cv2.MARKER_TILTED_CROSS, 12, thickness, cv2.LINE_AA)
        paste(canvas[_HEADER:, _GAP:], main, size)
        return canvas

    def _heat(self, title: str, values: Array) -> Array:
        """Color a map, and mark the target and gaze on it. An RGB picture that the agent drew itself stays as it is."""
        shape = np.shape(values)
        if shape[2:] == (3,) and values.dtype == np.uint8:
            return values
        if len(shape) != 2 or 0 in shape:
            raise AgentError(f"the agent's map {title!r} has the shape {shape}; give (rows, columns)")

        values = np.asarray(values, np.float32)
        finite = np.isfinite(values)
        lowest = values[finite].min() if finite.any() else 0
        values = np.where(finite, values, lowest)

        sides = size_of(self.display)
        scale = _PANEL_SIDE / max(sides)
        values = resized(values, scaled_size(sides, scale))
        picture = _colored(values)
        draw_targets(picture, self.targets, scale)
        draw_ring(picture, scale * self.scanpath.xy[-1], 9)
        return picture


def retina_panel(title: str, view: Array, retina: Retina, gaze: Point) -> Panel:
    """A retinal image in the display's proportions, with a ring at the fovea."""
    width, height = retina.display_size
    size = (_PANEL_SIDE, max(1, round(_PANEL_SIDE * height / width)))
    interpolation = cv2.INTER_NEAREST if view.shape[1] < 200 else cv2.INTER_AREA
    picture = cv2.resize(view, size, interpolation=interpolation)
    fovea = retina.to_retina(gaze, gaze) / retina.size
    draw_ring(picture, fovea * size, 9)
    return Panel(title, picture)


def marked_display(
    display: Array,
    scanpath: Scanpath,
    targets: Sequence[Array],
    size: Size,
) -> Array:
    """The display, fitted within `size`, with the scanpath and the targets drawn on it."""
    picture = scale_to_fit(display, size, is_quick=True).copy()
    scale = picture.shape[1] / display.shape[1]
    draw_targets(picture, targets, scale)
    draw_scanpath(picture, scale * scanpath.xy)
    return picture


def filled(size: Size, color: Color) -> Array:
    width, height = size
    row = np.full((1, width, 3), color, np.uint8)
    return row.repeat(height, axis=0)  # Far quicker than filling the whole with a color.


def _draw_panel(canvas: Array, panel: Panel, size: Size) -> None:
    """Draw a panel and its title at the top left corner of a canvas."""
    width, _ = size
    draw_text(canvas[:, :width], panel.title, 0, 0, 14, _MUTED)
    picture = filled(size, _EMPTY) if panel.picture is None else panel.picture
    paste(canvas[_TITLE:], scale_to_fit(picture, size), size)


def _colored(values: Array) -> Array:
    """Color a map from black to pale yellow. In one with both signs, black is 0 and negative values are blue."""
    low = float(values.min())
    high = float(values.max())
    if not low < 0 <= high:
        return heat_colors((values - low) / (high - low or 1))
    shares = values / max(high, -low)
    picture = heat_colors(shares)
    is_negative = shares < 0
    picture[is_negative] = np.outer(-shares[is_negative], _NEGATIVE)
    return picture

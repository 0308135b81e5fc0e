"""Scanpaths over their scene, as a still figure."""

import math
import os
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import patheffects, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core import arguments
from ..core.errors import InputError
from ..core.scanpath import Scanpath
from ..files.atomic import atomic_path, refuse_to_replace
from .marks import TARGET, columns_for

KINDS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")

_COLORS = ("#ffd640", "#4fc3f7", "#ff8a65", "#81e0a0", "#e59be9", "#ffffff")
_ALONE_IN, _PANEL_IN, _TITLE_IN, _GAP_IN, _DPI = 7, 3.4, 0.26, 0.06, 150
_MOST_NUMBERED, _LONGEST_TITLE = 30, 46
_AREA_PT2_PER_MS, _LONGEST_MS = 1.1, 1000


class Still(NamedTuple):
    image: np.ndarray
    scanpaths: Sequence[Scanpath]
    """In the image's pixels, as the targets' outlines are."""
    targets: Sequence[np.ndarray] = ()
    title: str = ""


def stills_figure(stills: Sequence[Still], columns: int | None = None) -> Figure:
    """A disc's area gives its fixation's duration. The fixations of a single, short scanpath are numbered."""
    columns, (height, width) = columns or columns_for(len(stills)), stills[0].image.shape[:2]
    is_alone, rows = len(stills) == 1, math.ceil(len(stills) / columns)
    panel = np.multiply((width, height), (_ALONE_IN if is_alone else _PANEL_IN) / max(width, height)).clip(0.1)
    pitch = panel + _GAP_IN + (0, _TITLE_IN if any(still.title for still in stills) else 0)
    size = pitch * (columns, rows) - _GAP_IN
    figure = Figure(figsize=size, dpi=_DPI if is_alone else 2 * _DPI)
    for index, still in enumerate(stills):
        row, column = divmod(index, columns)
        _draw(figure.add_axes((*(pitch * (column, rows - 1 - row) / size), *(panel / size))), still, is_alone)
    return figure


def saved_if_asked(figure: Figure, path: str | os.PathLike[str] | None, overwrite: bool) -> Figure:
    if path is not None:
        check_figure_name(file := arguments.path("path", path))
        refuse_to_replace(file, overwrite)
        save_figure(figure, file)
    return figure


def check_figure_name(path: Path) -> None:
    if path.suffix.lower() not in KINDS:
        raise InputError(f"{path}: is no kind of picture that we write; end its name with {', '.join(KINDS[:4])}")


def save_figure(figure: Figure, path: Path) -> None:
    # Journals refuse Type 3 fonts.
    with atomic_path(path) as partial, rc_context({"pdf.fonttype": 42}):
        figure.savefig(partial, dpi=figure.dpi)


def _shortened(title: str) -> str:
    """An agent's name stands at its start, and a file's at its end."""
    head = _LONGEST_TITLE // 3
    return title if len(title) <= _LONGEST_TITLE else f"{title[:head]}…{title[head - _LONGEST_TITLE :]}"


def _draw(axes: Axes, still: Still, is_large: bool) -> None:
    (height, width), scale = still.image.shape[:2], 1 if is_large else 0.6
    edge = [patheffects.withStroke(linewidth=3 * scale, foreground="#14161c", alpha=0.6)]
    axes.imshow(still.image, extent=(0, width, height, 0), cmap="gray", vmin=0, vmax=255)
    axes.set(xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    axes.set_title(_shortened(still.title), loc="left", size=9, pad=4, parse_math=False)
    for outline in still.targets:
        axes.fill(*np.transpose(outline), fill=False, edgecolor=np.divide(TARGET, 255), linewidth=2 * scale, zorder=5)
    for path, color in zip(still.scanpaths, cycle(_COLORS)):
        is_numbered = len(still.scanpaths) == 1 and len(path) <= _MOST_NUMBERED
        areas = _AREA_PT2_PER_MS * np.nan_to_num(path.duration_ms).clip(100, _LONGEST_MS) / (1 if is_numbered else 3)
        axes.plot(*path.xy.T, color=color, linewidth=1.3 * scale, path_effects=edge)
        style = {"edgecolors": "#14161c", "linewidths": 0.8 * scale, "alpha": 0.9, "zorder": 3}
        axes.scatter(path.xy[:, 0], path.xy[:, 1], s=areas * scale**2, c=color, **style)  # type: ignore[arg-type]
        for number, (x, y) in enumerate(path.xy if is_numbered else (), 1):
            place = {"ha": "center", "va": "center_baseline", "zorder": 4, "clip_on": True}
            axes.text(x, y, str(number), size=7 if is_large else 5, **place)  # type: ignore[arg-type]

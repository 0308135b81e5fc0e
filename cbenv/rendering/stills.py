"""Scanpaths over their scene, as a still figure."""

import math
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core import Array, InputError, Scanpath, arguments
from ..files.atomic import atomic_path, refuse_to_replace
from .marks import TARGET, columns_for

_COLORS = ("#ffd640", "#4fc3f7", "#ff8a65", "#81e0a0", "#e59be9", "#ffffff")
_EDGE = "#14161c"
_ALONE_IN = 7
_PANEL_IN = 3.4
_TITLE_IN = 0.26
_GAP_IN = 0.06
_MOST_NUMBERED = 30
_LONGEST_TITLE = 46
_AREA_PT2_PER_MS = 1.1


class Still(NamedTuple):
    """One panel. Its scanpaths and its targets' outlines are in the image's pixels."""

    image: Array
    scanpaths: list[Scanpath]
    targets: Sequence[Array] = ()
    title: str = ""


def stills_figure(
    stills: Sequence[Still],
    path: Any,
    overwrite: bool,
    columns: int | None = None,
) -> Any:
    """Draw a matplotlib figure with a panel for each still, and save it unless `path` is None."""
    from matplotlib.figure import Figure  # Here, since it is slow to import and most episodes are never drawn.

    is_alone = len(stills) == 1
    columns = columns or columns_for(len(stills))
    rows = math.ceil(len(stills) / columns)
    image_size = np.array(stills[0].image.shape[1::-1])
    longer_side = _ALONE_IN if is_alone else _PANEL_IN
    panel = (image_size * (longer_side / image_size.max())).clip(0.1)
    pitch = panel + _GAP_IN
    if any(still.title for still in stills):
        pitch[1] += _TITLE_IN
    size = pitch * (columns, rows) - _GAP_IN

    figure = Figure(figsize=size, dpi=150 if is_alone else 300)
    for index, still in enumerate(stills):
        row, column = divmod(index, columns)
        corner = pitch * (column, rows - 1 - row)
        axes = figure.add_axes((*corner / size, *panel / size))
        _draw(axes, still, is_alone)

    if path is not None:
        path = arguments.path("path", path)
        check_figure(path, overwrite)
        save_figure(figure, path)
    return figure


def check_figure(path: Path, overwrite: bool) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise InputError(f"{path}: is no kind of picture that we write; end its name with .png, .svg, .pdf, .jpg")
    refuse_to_replace(path, overwrite)


def save_figure(figure: Any, path: Path) -> None:
    from matplotlib import rc_context

    # Journals refuse Type 3 fonts.
    with atomic_path(path) as partial, rc_context({"pdf.fonttype": 42}):
        figure.savefig(partial, dpi=figure.dpi)


def _shortened(title: str) -> str:
    """Cut the middle out of a long title, since an agent's name stands at its start and a file's at its end."""
    if len(title) <= _LONGEST_TITLE:
        return title
    head = _LONGEST_TITLE // 3
    return f"{title[:head]}…{title[head - _LONGEST_TITLE :]}"


def _draw(axes: Any, still: Still, is_large: bool) -> None:
    """A disc's area gives its fixation's duration. The fixations of a single, short scanpath are numbered."""
    from matplotlib.patheffects import withStroke

    scale = 1 if is_large else 0.6
    height, width, _ = still.image.shape
    axes.imshow(still.image, extent=(0, width, height, 0))
    axes.autoscale(False)
    axes.set_axis_off()
    title = _shortened(still.title)
    axes.set_title(title, loc="left", size=9, pad=4, parse_math=False)
    pink = np.divide(TARGET, 255)
    for outline in still.targets:
        axes.fill(
            *np.transpose(outline),
            fill=False,
            ec=pink,
            lw=2 * scale,
            zorder=5,
        )

    edge = withStroke(linewidth=3 * scale, foreground=_EDGE, alpha=0.6)
    for path, color in zip(still.scanpaths, cycle(_COLORS)):
        durations_ms = np.nan_to_num(path.duration_ms).clip(100, 1000)
        areas = _AREA_PT2_PER_MS * durations_ms * scale**2
        if len(still.scanpaths) == 1 and len(path) <= _MOST_NUMBERED:
            size = 7 if is_large else 5
            for number, (x, y) in enumerate(path.xy, 1):
                axes.text(
                    x,
                    y,
                    number,
                    size=size,
                    ha="center",
                    va="center_baseline",
                    zorder=4,
                    clip_on=True,
                )
        else:
            areas /= 3
        xs, ys = path.xy.T
        axes.plot(
            xs,
            ys,
            color=color,
            lw=1.3 * scale,
            path_effects=[edge],
        )
        axes.scatter(
            xs,
            ys,
            areas,
            color,
            edgecolors=_EDGE,
            lw=0.8 * scale,
            alpha=0.9,
            zorder=3,
        )

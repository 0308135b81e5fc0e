"""Scanpaths over their scene, as a still figure."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib import patheffects, rc_context
from matplotlib.figure import Figure

from ..core.errors import InputError
from ..core.scanpath import Scanpath
from ..files.atomic import atomic_path
from .marks import TARGET

KINDS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")

_COLORS = ("#ffd640", "#4fc3f7", "#ff8a65", "#81e0a0", "#e59be9", "#ffffff")
_SIDE_IN, _DPI = 7, 150
_MOST_NUMBERED = 30
_AREA_PT2_PER_MS, _LONGEST_MS = 1.1, 1000


def check_figure_name(path: Path) -> None:
    if path.suffix.lower() not in KINDS:
        raise InputError(f"{path}: is no kind of picture that we write; end its name with {', '.join(KINDS[:4])}")


def scanpath_figure(image: np.ndarray, scanpaths: Sequence[Scanpath], targets: Sequence[np.ndarray] = ()) -> Figure:
    """A disc's area gives its fixation's duration. The fixations of a single, short scanpath are numbered."""
    height, width = image.shape[:2]
    figure = Figure(figsize=np.multiply((width, height), _SIDE_IN / max(width, height)).clip(0.1), dpi=_DPI)
    axes, edge = figure.add_axes((0, 0, 1, 1)), [patheffects.withStroke(linewidth=3, foreground="#14161c", alpha=0.6)]
    axes.imshow(image, extent=(0, width, height, 0))
    axes.set(xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    for outline in targets:
        axes.fill(*np.transpose(outline), fill=False, edgecolor=np.divide(TARGET, 255), linewidth=2)
    for path, color in zip(scanpaths, cycle(_COLORS)):
        is_numbered = len(scanpaths) == 1 and len(path) <= _MOST_NUMBERED
        areas = _AREA_PT2_PER_MS * np.nan_to_num(path.duration_ms).clip(100, _LONGEST_MS) / (1 if is_numbered else 3)
        axes.plot(*path.xy.T, color=color, linewidth=1.3, path_effects=edge)
        axes.scatter(
            path.xy[:, 0], path.xy[:, 1], s=areas, c=color, edgecolors="#14161c", linewidths=0.8, alpha=0.9, zorder=3
        )
        for number, (x, y) in enumerate(path.xy if is_numbered else (), 1):
            axes.text(x, y, str(number), size=7, ha="center", va="center_baseline", zorder=4, clip_on=True)
    return figure


def save_figure(figure: Figure, path: Path) -> None:
    # Journals refuse Type 3 fonts.
    with atomic_path(path) as partial, rc_context({"pdf.fonttype": 42}):
        figure.savefig(partial)

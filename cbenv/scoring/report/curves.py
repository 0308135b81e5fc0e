"""Scores over the levels of a condition, as a row of plots with one legend."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ...core import Array
from ..bootstrap import Estimate
from ..engine.results import PEOPLE
from ..engine.suite import Picture, ScoresByRow
from .figures import line_styles, literal, plot_url

_MOST_COLUMNS = 4
_WIDTH_IN = 10.5
_ROW_HEIGHT_IN = 2.9


class Curve(NamedTuple):
    """What one plot shows."""

    keys: Mapping[Any, str]
    """Each level's key in the scores. Numbers are spaced by their values, and any others evenly."""
    x_label: str
    y_label: str
    title: str = ""
    is_share: bool = False


def curves(
    plots: Sequence[Curve],
    rows: ScoresByRow,
    each_person: Mapping[str, Array] | None = None,
) -> Picture:
    """Draw each plot with a line for each row of scores, over a faint line for each person."""
    grid = plot_grid(len(plots))
    for axes, plot in zip(grid, plots, strict=True):
        _draw(axes, plot, rows, each_person or {}, styles_of(rows))
    return with_legend(grid)


def _draw(
    axes: Axes,
    plot: Curve,
    rows: ScoresByRow,
    each_person: Mapping,
    styles: Mapping,
) -> None:
    levels = list(plot.keys)
    keys = plot.keys.values()
    is_scale = set(map(type, levels)) <= {int, float}
    x = np.array(levels) if is_scale else np.arange(len(levels))
    span = np.ptp(x) or 1

    if all(key in each_person for key in keys):
        axes.plot(x, [each_person[key] for key in keys], color="0.8", linewidth=0.7)
    for number, name in enumerate(rows):
        estimates = [rows[name].get(key, Estimate(None))[:3] for key in keys]
        value, low, high = np.array(estimates, float).T
        if np.isfinite(value).any():
            shift = 0.015 * span * (number - (len(rows) - 1) / 2)  # So that the error bars do not hide each other.
            errors = np.nan_to_num([value - low, high - value])
            axes.errorbar(
                x + shift,
                value,
                errors,
                marker="o",
                markersize=4,
                **styles[name],
            )

    margin = 0.15 * span
    axes.set_xticks(x, [literal(str(level)) for level in levels])
    axes.set(
        xlim=(x.min() - margin, x.max() + margin),
        xlabel=literal(plot.x_label),
        ylabel=literal(plot.y_label),
        title=literal(plot.title),
    )
    axes.axhline(0, linewidth=0)  # So that a difference is seen at its true size.
    if plot.is_share:
        show_percentages(axes)
        top = np.clip(axes.get_ylim()[1], 0.05, 1.04)
        axes.set_ylim(-0.04 * top, top)


def show_percentages(axes: Axes) -> None:
    """Label a y axis of shares in whole percent."""
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def plot_grid(count: int) -> list[Axes]:
    """Make a figure as wide as the page, with so many plots."""
    rows = math.ceil(count / _MOST_COLUMNS)
    columns = min(count, 3 if count <= 3 * rows else _MOST_COLUMNS)
    figure = Figure((_WIDTH_IN, _ROW_HEIGHT_IN * rows + 0.4))
    figure.set_layout_engine("constrained", hspace=0.08)
    for number in range(count):
        axes = figure.add_subplot(rows, columns, number + 1)
        axes.spines[["top", "right"]].set_visible(False)
    return figure.axes


def styles_of(names: Iterable[str]) -> dict[str, dict]:
    """Give each name its line's style and label. People are drawn in black, on top."""
    styles = dict(zip(names, line_styles(), strict=False))
    styles[PEOPLE] = {"color": "black", "zorder": 3}
    for name, style in styles.items():
        style["label"] = literal(name[-40:])
    return styles


def with_legend(grid: Sequence[Axes]) -> Picture:
    """Put one legend above all the plots of a figure, and return it as a picture."""
    lines: dict = {}
    for axes in grid:
        handles, labels = axes.get_legend_handles_labels()
        lines.update(zip(labels, handles, strict=True))
    if lines:
        axes.figure.legend(
            lines.values(),
            lines,
            loc="outside upper center",
            ncols=4,
            frameon=False,
        )
    return Picture("", plot_url(axes), wide=True)

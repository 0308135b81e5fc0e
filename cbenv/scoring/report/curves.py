"""Scores over the levels of a condition, as a row of plots with one legend."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..engine.results import PEOPLE
from ..engine.suite import Picture, Scores
from .figures import line_styles, literal, plot_url

_MOST_COLUMNS, _WIDTH_IN, _HEIGHT_IN = 4, 10.5, 2.9


class Curve(NamedTuple):
    """One plot."""

    keys: Mapping[Any, str]
    """Each level's key in the scores. Numbers are spaced by their values, and any others evenly."""
    x_label: str
    y_label: str
    title: str = ""
    is_share: bool = False


def curves(
    plots: Sequence[Curve],
    rows: Mapping[str, Scores],
    each_person: Mapping[str, np.ndarray] = MappingProxyType({}),
    styles: Mapping[str, dict[str, Any]] | None = None,
) -> Picture:
    grid, styles = plot_grid(len(plots)), styles or styles_of(rows)
    for axes, plot in zip(grid, plots, strict=True):
        is_scale = all(type(level) in (int, float) for level in plot.keys)
        places = np.array(list(plot.keys) if is_scale else range(len(plot.keys)), float)
        span = np.ptp(places) or 1
        if all(key in each_person for key in plot.keys.values()):
            axes.plot(places, [each_person[key] for key in plot.keys.values()], color="0.8", linewidth=0.7)
        for number, (name, scores) in enumerate(rows.items()):
            value, low, high = np.array([scores.get(key, (None,) * 3)[:3] for key in plot.keys.values()], float).T
            if np.isfinite(value).any():
                shift, reach = 0.015 * span * (number - (len(rows) - 1) / 2), np.nan_to_num([value - low, high - value])
                axes.errorbar(places + shift, value, reach, marker="o", markersize=4, **styles[name])
        axes.set_xticks(places, [literal(str(level)) for level in plot.keys])
        axes.set(xlabel=literal(plot.x_label), ylabel=literal(plot.y_label), title=literal(plot.title))
        axes.set_xlim(places.min() - 0.15 * span, places.max() + 0.15 * span)
        axes.axhline(0, linewidth=0)  # So that a difference is seen at its true size.
        if plot.is_share:
            axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
            top = float(np.clip(axes.get_ylim()[1], 0.05, 1.04))
            axes.set_ylim(-0.04 * top, top)
    return with_legend(grid)


def plot_grid(count: int, columns: int | None = None) -> list[Axes]:
    rows = -(-count // _MOST_COLUMNS)
    columns = columns or (3 if count <= 3 * rows else _MOST_COLUMNS)
    figure = Figure(figsize=(_WIDTH_IN, _HEIGHT_IN * rows + 0.4), layout="constrained")
    figure.get_layout_engine().set(hspace=0.08)  # type: ignore[call-arg, union-attr]
    grid = [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
    for axes in grid:
        axes.spines[["top", "right"]].set_visible(False)
    return grid


def styles_of(names: Any) -> dict[str, dict[str, Any]]:
    styles = dict(zip(names, line_styles(), strict=False)) | {PEOPLE: {"color": "black", "zorder": 3}}
    return {name: style | {"label": literal(name[-40:])} for name, style in styles.items()}


def with_legend(grid: Sequence[Axes]) -> Picture:
    lines = {label: line for axes in grid for line, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    if lines:
        grid[0].figure.legend(lines.values(), lines, loc="outside upper center", ncols=4, frameon=False)
    return Picture("", plot_url(grid[0]), wide=True)

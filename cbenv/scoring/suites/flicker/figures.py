"""The pictures in the flicker suites' reports."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator, PercentFormatter

from ...engine.results import PEOPLE
from ...engine.suite import Picture, Scores, Section
from ...report.curves import plot_grid, styles_of, with_legend
from ...report.figures import (
    COLORS,
    GUIDE,
    line_styles,
    literal,
    new_axes,
    plot_url,
)
from .scores import TrialTable

_TICKS_S = (0.1, 0.5, 1, 2, 5, 10, 20, 60)


def time_against_people(paired: Mapping[str, tuple[np.ndarray, np.ndarray]], scores: Mapping[str, Scores]) -> Section:
    everything = np.exp(np.concatenate([np.log([1, 60]), *(side for pair in paired.values() for side in pair)]))
    limits = np.nanmin(everything) / 1.25, np.nanmax(everything) * 1.25
    pictures = []
    for (agent, (people, own)), color in zip(paired.items(), cycle(COLORS)):
        axes = new_axes(3.4, 3.3)
        axes.loglog(limits, limits, color=GUIDE, linewidth=1, linestyle="--")
        axes.scatter(np.exp(people), np.exp(own), s=18, color=color, alpha=0.75, linewidths=0)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_ticks(_TICKS_S, [f"{tick:g}" for tick in _TICKS_S])
            axis.set_minor_locator(NullLocator())
        axes.set(xlim=limits, ylim=limits, xlabel="People's time (s)", ylabel="Agent's time (s)")
        r = scores[agent]["r_log_rt"].value
        pictures.append(Picture(agent if r is None else f"{agent}: r = {r:.2f}", plot_url(axes)))
    text = (
        "Each dot is a scene, at the geometric mean of its times. An agent that matched people would lie on the line."
    )
    return Section("Does it find hard what people find hard?", text, [pictures])


def found_over_time(tables: Mapping[str, TrialTable]) -> Section:
    axes = new_axes(10, 3.4)
    end_s = max(table.rows["rt_s"].max() for table in tables.values())
    for (agent, table), style in zip(tables.items(), line_styles(), strict=False):
        _draw_found(axes, table, end_s, label=literal(agent), **style)
    axes.set(xlim=(0, end_s), ylim=(0, 1.02), xlabel="Time (s)", ylabel="Changes found")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    text = "The share of changes reported by each moment."
    return Section("How soon does it find the change?", text, [[Picture("", plot_url(axes), wide=True)]])


def found_under_each(
    tables: Mapping[str, Mapping[str, TrialTable]], people_s: Mapping[str, Sequence[float]]
) -> Section:
    """`tables` has each agent's under each disruptor."""
    grid = plot_grid(len(tables))
    end_s = max(table.rows["rt_s"].max() for own in tables.values() for table in own.values())
    for axes, (disruptor, own) in zip(grid, tables.items(), strict=True):
        styles, times_s = styles_of(own), people_s.get(disruptor, [])
        for agent, table in own.items():
            _draw_found(axes, table, end_s, **styles[agent])
        axes.plot(times_s, [0.5] * len(times_s), marker="o", **styles[PEOPLE])
        axes.set(xscale="log", title=disruptor.title(), xlabel="Time (s)", ylabel="Changes found", ylim=(-0.02, 1.02))
        axes.set_xticks(_TICKS_S, [f"{tick:g}" for tick in _TICKS_S])
        axes.set_xlim(0.4, max(end_s, 12))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    text = (
        "The share of changes reported by each moment. The people's typical times, on other scenes, are at half height."
    )
    return Section("What hides a change from it?", text, [[with_legend(grid)]])


def _draw_found(axes: Axes, table: TrialTable, end_s: float, **style: Any) -> None:
    rows = table.rows[table.rows["has_change"]]
    times = np.sort(rows["rt_s"][rows["outcome"] == "h"])
    shares = np.arange(len(times) + 1) / max(len(rows), 1)
    axes.step([0, *times, end_s], [*shares, shares[-1]], where="post", **style)

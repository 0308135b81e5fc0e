"""The pictures in the flicker suites' reports."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from ....core import Array
from ...engine.results import PEOPLE
from ...engine.suite import Picture, ScoresByRow, Section, TrialsByAgent
from ...report.curves import plot_grid, show_percentages, styles_of, with_legend
from ...report.figures import COLORS, GUIDE, new_axes, plot_url

_TICKS_S = (0.1, 0.5, 1, 2, 5, 10, 20, 60)
_LABELS = list(map(str, _TICKS_S))
_FOUND = "The share of changes reported by each moment."


def time_against_people(paired: Mapping[str, list[Array]], scores: ScoresByRow) -> Section:
    """`paired` has the people's and each agent's log times, by scene."""
    times_s = np.append(np.exp(list(paired.values())), [1, 60])
    limits = np.nanmin(times_s) / 1.25, np.nanmax(times_s) * 1.25
    pictures = []
    for agent, color in zip(paired, cycle(COLORS)):
        axes = new_axes(3.4, 3.3)
        axes.loglog(
            limits,
            limits,
            color=GUIDE,
            linewidth=1,
            linestyle="--",
        )
        people_s, agent_s = np.exp(paired[agent])
        axes.scatter(
            people_s,
            agent_s,
            s=18,
            color=color,
            alpha=0.75,
            linewidths=0,
        )
        axes.set_xticks(_TICKS_S, _LABELS)
        axes.set_yticks(_TICKS_S, _LABELS)
        axes.minorticks_off()
        axes.set(
            xlim=limits,
            ylim=limits,
            xlabel="People's time (s)",
            ylabel="Agent's time (s)",
        )
        r = scores[agent]["r_log_rt"].value
        caption = agent if r is None else f"{agent}: r = {r:.2f}"
        pictures.append(Picture(caption, plot_url(axes)))
    text = (
        "Each dot is a scene, at the geometric mean of its times. An agent that matched people would lie on the line."
    )
    return Section("Does it find hard what people find hard?", text, [pictures])


def found_over_time(trials: TrialsByAgent) -> Section:
    (axes,) = plot_grid(1)
    end_s = _draw_found(axes, trials)
    axes.set(xlim=(0, end_s), ylim=(0, 1.02))
    return Section("How soon does it find the change?", _FOUND, [[with_legend([axes])]])


def found_under_each(disruptors: Sequence[str], trials: TrialsByAgent, people_s: Mapping[str, list]) -> Section:
    grid = plot_grid(len(disruptors))
    people_style = styles_of([])[PEOPLE]
    for axes, disruptor in zip(grid, disruptors, strict=True):
        end_s = _draw_found(axes, trials, disruptor)
        times_s = people_s.get(disruptor, [])
        axes.plot(times_s, [0.5] * len(times_s), marker="o", **people_style)
        axes.set(xscale="log", title=disruptor.title(), ylim=(-0.02, 1.02))
        axes.set_xticks(_TICKS_S, _LABELS)
        axes.set_xlim(0.4, max(end_s, 12))
        axes.minorticks_off()
    text = f"{_FOUND} The people's typical times, on other scenes, are at half height."
    return Section("What hides a change from it?", text, [[with_legend(grid)]])


def _draw_found(axes: Axes, trials: TrialsByAgent, disruptor: str = "") -> float:
    """Draw each agent's share of changes found, under all disruptors or one. Returns the latest time of any trial."""
    end_s = max(played.table.rt_s.max() for played in trials.values())
    styles = styles_of(trials)
    for agent in trials:
        table = trials[agent].table
        if disruptor:
            table = table[table.disruptor == disruptor]
        times_s = np.sort(table.rt_s[table.outcome == "hit"])
        shares = np.arange(len(times_s) + 1) / max(table.has_change.sum(), 1)
        axes.step(
            [0, *times_s, end_s],
            [*shares, shares[-1]],
            where="post",
            **styles[agent],
        )
    axes.set(xlabel="Time (s)", ylabel="Changes found")
    show_percentages(axes)
    return end_s

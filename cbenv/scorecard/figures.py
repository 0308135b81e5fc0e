"""The card's plots."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ..scoring.engine.results import PEOPLE
from ..scoring.engine.suite import Picture, Scores, Section
from ..scoring.report.curves import Curve, curves, plot_grid, styles_of, with_legend
from ..scoring.report.figures import GUIDE, literal, new_axes, plot_url
from .card import Scorecard
from .measures import RATES, ROWS, SHARES_BELOW, SLOPES, TIMES
from .protocol import TASKS
from .standing import STANDARD, Standing

_LONGEST_NAME = 28
_LABEL_PLACES = [
    (x * reach, y * reach) for reach in (7, 18, 30, 44, 60) for x, y in ((1, 1), (1, -1), (-1, 1), (-1, -1))
]
"""Points from a mark, in the order in which they are tried."""


def _levels(keys: Sequence[str], part: int, kind: type = str) -> dict[Any, str]:
    return {kind(key.split(".")[part]): key for key in keys}


_CURVES = {
    "cost_of_the_blank": [Curve(_levels(TIMES, 1), "Disruptor", "Median time (s)", "The cost of the blank")],
    "memory": [
        Curve(_levels(RATES[:3], 1, int), "Set size", "Hits", "Memory", is_share=True),
        Curve(_levels(RATES[3:], 1, int), "Set size", "False alarms", "Memory", is_share=True),
    ],
    "search_slopes": [
        Curve(_levels(SLOPES[:3], 1), "", "Slope (ms an item)", "Search, target present"),
        Curve(_levels(SLOPES[3:], 1), "", "Slope (ms an item)", "Search, target absent"),
    ],
    "saccades_and_fixations": [
        Curve(_levels(keys, 1, int), label, "Share below", is_share=True)
        for keys, label in zip(SHARES_BELOW.values(), ("Saccade (degrees)", "Fixation (ms)"), strict=True)
    ],
}
_AXIS_LABELS = {
    "platformer": "Findings that are clear, of five",
    "next_fixation": "Bits a fixation over the uniform map",
    "median_time": "Median of the pairs' mean times (s)",
    "hard_scenes": "r with people's log times",
}


def skill_against_likeness(card: Scorecard) -> Axes:
    axes, colors = new_axes(6.2, 4.6), _styles(card)
    # While every method is far from the oracle, the whole scale would crowd their names.
    right = min(max(0.35, *(entry.skill.high or entry.skill.value or 0 for entry in card.shown.values())) + 0.07, 1)
    right = 1 if right > 0.75 else right
    axes.set(xlim=(-0.04 * right, 1.04 * right), ylim=(-0.08, 1.06))
    axes.set(xlabel="Skill (0 is random, 1 is the oracle)", ylabel="Likeness (0 is a trivial model, 1 is people)")
    axes.axhline(1, color="black", linewidth=1)
    axes.annotate(PEOPLE, (0, 1), (0, 3), textcoords="offset points")
    if right == 1:
        axes.axvline(1, color=GUIDE, linewidth=1, linestyle="--")
        axes.annotate(
            "oracle",
            (1, 0.5),
            (-3, 0),
            textcoords="offset points",
            rotation=90,
            ha="right",
            va="center",
            color="0.4",
        )
    names, kinds = dict[tuple[float, float], list[str]](), {}
    for name, entry in card.shown.items():
        (x, y), low, high = np.nan_to_num(np.array([entry.skill[:3], entry.likeness[:3]], float).T)
        kind, mark = _kind(entry)
        color, kinds[kind] = colors[name]["color"], mark
        reaches = np.array([(x, y) - low, high - (x, y)]).clip(0) * (high > 0)
        axes.errorbar(x, y, reaches[:, 1:], reaches[:, :1], color=color, elinewidth=1, markersize=7, **mark)
        names.setdefault((round(x, 2), round(y, 2)), []).append(name)
    if len(kinds) > 1:
        marks = [axes.plot([], [], color="0.3", linestyle="", **mark)[0] for mark in kinds.values()]
        axes.legend(marks, kinds, loc="upper right", bbox_to_anchor=(0.95, 0.93), frameon=False)
    _label(axes, names, colors, card.entries if card.shipped.keys() - card.entries.keys() else ())
    return axes


def learning_curves(card: Scorecard) -> list[Section]:
    grid, styles = plot_grid(len(TASKS)), _styles(card)
    for axes, task in zip(grid, TASKS.values(), strict=True):
        axes.set(title=task, xlabel="Training steps", ylabel="Return", xlim=(0, task.budget))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        for name, entry in card.shown.items():
            if seeds := [np.transpose(curve) for curve in getattr(entry.tasks.get(task), "curves", ())]:
                returns = np.array([np.interp(seeds[0][0], *seed) for seed in seeds])
                axes.plot(seeds[0][0], np.median(returns, axis=0), **styles[name])
                band = {"color": styles[name]["color"], "alpha": 0.15, "linewidth": 0}
                axes.fill_between(seeds[0][0], returns.min(axis=0), returns.max(axis=0), **band)
                axes.set_xlim(right=max(axes.get_xlim()[1], seeds[0][0, -1]))
    text = "The return on training scenes: the median seed, in the band of all. Only cbenv's own training records it."
    return [Section("How did they learn?", text, [[with_legend(grid)]])] if any(axes.lines for axes in grid) else []


def beside_people(card: Scorecard, keys: Sequence[str]) -> list[list[Picture]]:
    """For some rows, the entries that do the task clearly better than chance."""
    plots, dots, rows, styles = list[Curve](), [], dict[str, Scores](), _styles(card)
    for key in keys:
        by_name = {name: one.rows[key].measures for name, one in card.shown.items() if key in one.rows}
        if (
            not (by_name := {name: measures for name, measures in by_name.items() if measures})
            or key not in card.people
        ):
            continue
        by_name[PEOPLE] = card.people[key]
        if key in _CURVES:
            plots += _CURVES[key]
            rows |= {name: rows.get(name, {}) | measures for name, measures in by_name.items()}
        else:
            dots.append(_dots(ROWS[key].keys[0], by_name, _AXIS_LABELS[key], styles)._replace(caption=ROWS[key].title))
    return [row for row in ([curves(plots, rows, styles=styles)] if plots else [], dots) if row]


def _dots(key: str, rows: Mapping[str, Scores], label: str, styles: Mapping[str, Any]) -> Picture:
    axes = new_axes(5.2, 0.9 + 0.3 * len(rows))
    for place, (name, scores) in enumerate(rows.items()):
        value, low, high = np.array(scores[key][:3], float)
        reach = np.nan_to_num([[value - low], [high - value]])
        axes.errorbar(value, place, xerr=reach, marker="o", color=styles[name]["color"])
    axes.set_yticks(range(len(rows)), [_short(name) for name in rows])
    axes.set(xlabel=label, ylim=(len(rows) - 0.5, -0.5))
    axes.axvline(0, color=GUIDE, linewidth=0.8)
    return Picture("", plot_url(axes))


def _styles(card: Scorecard) -> dict[str, dict[str, Any]]:
    """A method keeps its color in every plot. Those with no skill come last, since they are in the fewest."""
    return styles_of(sorted(card.shown, key=lambda name: not card.shown[name].skill.value))


def _kind(entry: Standing) -> tuple[str, dict[str, Any]]:
    if entry.partial:
        return "partial", {"marker": "x"}
    is_standard = entry.track == STANDARD
    return f"{entry.track} track", {"marker": "o"} if is_standard else {"marker": "s", "markerfacecolor": "white"}


def _label(axes: Axes, names: Mapping[tuple, list[str]], styles: Mapping[str, Any], bold: Any) -> None:
    """Each label takes the nearest place that covers no mark and no other label."""
    figure = axes.figure
    assert isinstance(figure, Figure)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    marks, frame = axes.transData.transform(list(names)), axes.get_window_extent()
    taken = [text.get_window_extent() for text in axes.texts]
    for point, labels in sorted(names.items()):
        style: dict[str, Any] = {"color": styles[labels[0]]["color"] if len(labels) == 1 else "0.3", "fontsize": 9}
        style |= {"fontweight": "bold"} if set(labels) & set(bold) else {}
        for x, y in _LABEL_PLACES:
            line = {"arrowstyle": "-", "color": GUIDE, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 4}
            sides: dict[str, Any] = {"ha": "left" if x > 0 else "right", "va": "bottom" if y > 0 else "top"}
            text = axes.annotate(
                "\n".join(map(_short, labels)),
                point,
                (x, y),
                textcoords="offset points",
                **sides,
                **style,
            )
            box = text.get_window_extent().padded(3)
            is_free = not box.count_overlaps(taken) and not box.padded(3).count_contains(marks)
            if (is_free and frame.count_contains(box.corners()) == 4) or (x, y) == _LABEL_PLACES[-1]:
                if (x, y) not in _LABEL_PLACES[:4]:
                    axes.annotate("", point, (x, y), textcoords="offset points", arrowprops=line)
                taken.append(box)
                break
            text.remove()


def _short(name: str) -> str:
    return literal(name if len(name) <= _LONGEST_NAME else f"...{name[3 - _LONGEST_NAME :]}").strip()

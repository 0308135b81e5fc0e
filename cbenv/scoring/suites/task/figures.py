"""The pictures in the report of any task."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.ticker import PercentFormatter

from ....rendering.frame import marked_display
from ....task.gaze_env import gaze_env
from ....task.lookup import make_env
from ...engine.results import PEOPLE
from ...engine.suite import Metric, Picture, Scores, Section, Trials
from ...report.figures import EXAMPLE_SIZE, first_runs, image_url, line_styles, literal, new_axes, plot_url
from .conditions import Design


def example_scanpaths(trials: Mapping[str, Trials], stages: Sequence[Any]) -> Section:
    rows = []
    for index, runs in first_runs(trials, len(stages)).items():
        stage, row = stages[index], []
        env = gaze_env(make_env(stage.task, stage.env_kwargs))
        for agent, (measures, scanpath, _) in runs.items():
            env.reset(seed=measures["seed"], options={"scene": index})
            frame = env.frame()
            # An agent may have played on another display, and a frame may enlarge the screen.
            scale = np.divide(frame.display.shape[1::-1], [measures["display_width"], measures["display_height"]])
            path = replace(scanpath, xy=scanpath.xy * scale)
            picture = image_url(marked_display(frame.display, path, frame.targets, EXAMPLE_SIZE))
            row.append(Picture(f"{agent} on {stage.name}: {measures['outcome'].replace('_', ' ')}", picture))
        rows.append(row)
    text = (
        "Each agent's first run on evenly spaced scenes, over the first screen. Any targets are outlined in pink, and "
        "the last fixation has a yellow ring."
    )
    return Section("Where does it look?", text, rows)


def by_condition(design: Design, metrics: Mapping[str, Metric], rows: Mapping[str, Scores]) -> list[Section]:
    """A section for each factor, with a plot for each metric."""
    sections = []
    for factor in design.factors:
        levels = {str(level): ending for name, level, ending in design.levels() if name == factor}
        pictures = [_plot(factor, levels, key, metric, rows) for key, metric in metrics.items()]
        grid = [pictures[start : start + 4] for start in range(0, len(pictures), 4)]
        sections.append(Section(f"By {factor}", "Bars are 95% intervals.", grid))
    return sections


def _plot(factor: str, levels: Mapping[str, str], key: str, metric: Metric, rows: Mapping[str, Scores]) -> Picture:
    axes, places = new_axes(3.4, 2.9), np.arange(len(levels))
    for number, ((name, scores), style) in enumerate(zip(rows.items(), line_styles(), strict=False)):
        estimates = (scores.get(f"{key}.{ending}", (None,) * 3)[:3] for ending in levels.values())
        value, low, high = np.array(list(estimates), float).T
        if np.isfinite(value).any():
            style = {"color": "black", "linestyle": "--"} if name == PEOPLE else style
            shift, reach = 0.04 * (number - (len(rows) - 1) / 2), np.nan_to_num([value - low, high - value])
            axes.errorbar(places + shift, value, reach, marker="o", markersize=4, label=literal(name[-28:]), **style)
    axes.set_xticks(places, map(literal, levels))
    axes.set(xlabel=literal(factor), ylabel=literal(metric.title), xlim=(-0.4, len(levels) - 0.6))
    if "%" in metric.template:
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False, fontsize=8)
    return Picture("", plot_url(axes))

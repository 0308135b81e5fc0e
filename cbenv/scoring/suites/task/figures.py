"""The pictures in the report of any task."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....rendering.frame import marked_display
from ....task.gaze_env import gaze_env
from ....task.lookup import make_env
from ...engine.suite import Metric, Picture, Scores, Section, Trials
from ...report.curves import Curve, curves
from ...report.figures import EXAMPLE_SIZE, first_runs, image_url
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
        levels = {level: ending for name, level, ending in design.levels() if name == factor}
        plots = [
            Curve(
                {level: f"{key}.{ending}" for level, ending in levels.items()},
                factor,
                own.title,
                "",
                "%" in own.template,
            )
            for key, own in metrics.items()
        ]
        sections.append(Section(f"By {factor}", "Bars are 95% intervals.", [[curves(plots, rows)]]))
    return sections

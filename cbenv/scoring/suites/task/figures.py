"""The pictures in the report of any task."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....rendering.frame import marked_display
from ....task.gaze_env import gaze_env
from ....task.lookup import make_env
from ...engine.suite import Picture, Section, Trials
from ...report.figures import EXAMPLE_SIZE, first_runs, image_url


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

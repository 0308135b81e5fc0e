"""The pictures in the reports of suites that have people's scanpaths."""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.ticker import PercentFormatter

from ..human.scanpath import Scanpath
from ..rendering.frame import marked_display
from .figures import COLORS, EXAMPLE_SIZE, example_indices, image_url, literal, new_axes, plot_url
from .gaze_scores import Viewed
from .suite import Picture, Section, Stage, Trials

Backdrop = Callable[[int], tuple[np.ndarray, list[np.ndarray]]]
"""A stage's image, and the outlines of any targets."""


def beside_people(
    trials: Mapping[str, Trials], stages: Sequence[Stage], stimuli: Sequence[Viewed], backdrop: Backdrop
) -> Section:
    chosen = example_indices(len(stages))
    paths: dict[int, dict[str, Scanpath]] = {
        i: {f"person {stimuli[i].subjects[0]}": stimuli[i].scanpaths[0]} for i in chosen
    }
    for agent, played in trials.items():
        for index, trial in played():
            if index in paths:
                paths[index].setdefault(agent, trial.scanpath)
    rows = []
    for index, examples in paths.items():
        image, outlines = backdrop(index)
        rows.append(
            [
                Picture(
                    f"{name} on {stages[index].name}", image_url(marked_display(image, path, outlines, EXAMPLE_SIZE))
                )
                for name, path in examples.items()
            ]
        )
    text = (
        "The first person, and each agent's first run, on evenly spaced stimuli. The last fixation has a yellow ring."
    )
    return Section("Does it look where people look?", text, rows)


def found_by_saccade(curves: Mapping[str, Sequence[float | None]], people: Sequence[float | None]) -> Section:
    axes, saccades = new_axes(10, 3.4), np.arange(1, len(people) + 1)
    axes.plot(saccades, np.array(people, float), "o--", color="black", label=" people")
    for (agent, curve), color in zip(curves.items(), cycle(COLORS)):
        axes.plot(saccades, np.array(curve, float), "o-", color=color, markersize=4, label=literal(agent))
    axes.set(ylim=(0, 1.02), xticks=saccades, xlabel="Saccades", ylabel="Targets found")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    text = "At each saccade, the share found among the trials that allowed so many."
    return Section("How soon does it find the target?", text, [[Picture("", plot_url(axes), wide=True)]])

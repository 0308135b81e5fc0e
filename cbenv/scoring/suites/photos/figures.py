"""The pictures in the reports of suites that have people's scanpaths."""

from collections.abc import Callable, Mapping, Sequence

import cv2
import numpy as np
from matplotlib.ticker import PercentFormatter

from ....rendering.frame import marked_display
from ....rendering.marks import draw_ring, draw_scanpath, heat_colors
from ....vision.images import scale_to_fit, size_of
from ...engine.suite import Picture, Section, Stage, Trials
from ...report.figures import EXAMPLE_SIZE, first_runs, image_url, line_styles, literal, new_axes, plot_url
from .scores import Viewed

_WENT = (60, 255, 140)

Backdrop = Callable[[int], tuple[np.ndarray, list[np.ndarray]]]
"""A stage's image, and the outlines of any targets."""


def beside_people(
    trials: Mapping[str, Trials], stages: Sequence[Stage], stimuli: Sequence[Viewed], backdrop: Backdrop
) -> Section:
    rows = []
    for index, runs in first_runs(trials, len(stages)).items():
        examples = {f"person {stimuli[index].subjects[0]}": stimuli[index].scanpaths[0]}
        examples |= {agent: played.scanpath for agent, played in runs.items()}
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
    for (agent, curve), style in zip(curves.items(), line_styles(), strict=False):
        axes.plot(saccades, np.array(curve, float), marker="o", markersize=4, label=literal(agent), **style)
    axes.set(ylim=(0, 1.02), xticks=saccades, xlabel="Saccades", ylabel="Targets found")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    text = "At each saccade, the share found among the trials that allowed so many."
    return Section("How soon does it find the target?", text, [[Picture("", plot_url(axes), wide=True)]])


def next_fixations(examples: Sequence[tuple[np.ndarray, np.ndarray, Mapping[str, np.ndarray]]]) -> Section:
    """Each example is an image, a scanpath that ends on the fixation to predict, and each model's map."""
    rows: list[list[Picture]] = []
    for image, xy, maps in examples:
        small = scale_to_fit(image, EXAMPLE_SIZE)
        points = xy * small.shape[1] / image.shape[1]
        rows.append([])
        for name, values in maps.items():
            heat = heat_colors(cv2.resize(np.sqrt(values / (values.max() or 1)), size_of(small)))
            picture = cv2.addWeighted(small, 0.4, heat, 0.7, 0)
            draw_scanpath(picture, points[:-1])
            draw_ring(picture, points[-1], 14, _WENT)
            rows[-1].append(Picture(name, image_url(picture)))
    text = (
        "A person's scanpath so far, which ends at the yellow ring, over each prediction. Brighter is likelier. The "
        "green ring is where the person looked next."
    )
    return Section("Where does it expect the next fixation?", text, rows)

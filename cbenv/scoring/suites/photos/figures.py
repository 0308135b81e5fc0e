"""The pictures in the reports of suites that have people's scanpaths."""

from collections.abc import Mapping, Sequence

import cv2
import numpy as np
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ....core.display import Display
from ....rendering.embedding import image_url
from ....rendering.marks import draw_ring, draw_scanpath, heat_colors
from ....vision.images import Placement, scale_to_fit, size_of
from ...engine.results import PEOPLE
from ...engine.suite import Picture, Section, Trials
from ...report.curves import plot_grid, styles_of, with_legend
from ...report.examples import EXAMPLE_SIZE
from ...report.figures import line_styles, literal, new_axes, plot_url
from .scores import Viewed

_WENT = (60, 255, 140)
_TALLEST_SHARE = 0.4


def saccades_and_fixations(trials: Mapping[str, Trials], stimuli: Sequence[Viewed]) -> Section:
    paths = {agent: [(stimuli[index], played.scanpath) for index, played in own()] for agent, own in trials.items()}
    paths[PEOPLE] = [(viewed, path) for viewed in stimuli for path in viewed.scanpaths]
    grid, styles = plot_grid(2, columns=2), styles_of(paths)
    for name, own in paths.items():
        scales = (Placement.of(viewed.size, Display.size).scale / Display.pixels_per_degree for viewed, _ in own)
        amplitudes = np.concatenate(
            [scale * path.amplitudes_px() for scale, (_, path) in zip(scales, own, strict=True)]
        )
        durations = np.concatenate([path.duration_ms[1:-1] for _, path in own])
        for axes, values, edges in zip(grid, (amplitudes, durations), (np.arange(25), np.arange(17) * 50), strict=True):
            if count := np.isfinite(values).sum():
                axes.stairs(np.histogram(values, edges)[0] / count, edges, linewidth=1.5, **styles[name])
    for axes, label in zip(grid, ("Saccade amplitude (degrees)", "Fixation duration (ms)"), strict=True):
        axes.set(xlabel=label, ylabel="Share", ylim=(0, min(axes.get_ylim()[1], _TALLEST_SHARE)))
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    text = (
        "As each agent looks on its own. Degrees are those of our display. The first and last fixations are left out, "
        "and the bar of an agent whose fixations all last the same is cut off."
    )
    return Section("Are its saccades and fixations people's?", text, [[with_legend(grid)]])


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

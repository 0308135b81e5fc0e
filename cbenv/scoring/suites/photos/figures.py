"""The pictures in the reports of suites that have people's scanpaths."""

from collections.abc import Mapping, Sequence

import cv2
import numpy as np

from ....core import Display
from ....rendering.embedding import image_url
from ....rendering.marks import draw_ring, draw_scanpath, heat_colors
from ....vision.images import Placement, scale_to_fit, size_of
from ...engine.results import PEOPLE
from ...engine.suite import Picture, Scores, Section, Trials
from ...report.curves import plot_grid, show_percentages, styles_of, with_legend
from ...report.examples import EXAMPLE_SIZE
from ...report.figures import new_axes
from .scores import Viewed

_GREEN = (60, 255, 140)
_TALLEST_SHARE = 0.4
_BIN_EDGES = {
    "Saccade amplitude (degrees)": range(25),
    "Fixation duration (ms)": range(0, 801, 50),
}


def saccades_and_fixations(trials: Mapping[str, Trials], stimuli: Sequence[Viewed]) -> Section:
    """Draw histograms of saccade amplitudes and fixation durations, for each agent and for people."""
    paths = {}
    for agent in trials:
        paths[agent] = [(stimuli[index], played.scanpath) for index, played in trials[agent]]
    paths[PEOPLE] = [(viewed, path) for viewed in stimuli for path in viewed.scanpaths]

    grid = plot_grid(2, columns=2)
    for name, style in styles_of(paths).items():
        amplitudes: list[float] = []
        durations: list[float] = []
        for viewed, path in paths[name]:
            scale = Placement.of(viewed.size, Display.size).scale / Display.pixels_per_degree
            amplitudes.extend(scale * path.amplitudes_px())
            durations.extend(path.duration_ms[1:-1])
        for axes, values, edges in zip(grid, (amplitudes, durations), _BIN_EDGES.values(), strict=True):
            known = np.isfinite(values).sum()
            if known:
                counts, _ = np.histogram(values, edges)
                axes.stairs(counts / known, edges, linewidth=1.5, **style)

    for axes, label in zip(grid, _BIN_EDGES, strict=True):
        top = min(axes.get_ylim()[1], _TALLEST_SHARE)
        axes.set(xlabel=label, ylabel="Share", ylim=(0, top))
        show_percentages(axes)
    text = (
        "As each agent looks on its own. Degrees are those of our display. The first and last fixations are left out, "
        "and the bar of an agent whose fixations all last the same is cut off."
    )
    return Section("Are its saccades and fixations people's?", text, [[with_legend(grid)]])


def found_by_saccade(agents: dict[str, Scores], people: Scores, most_saccades: int) -> Section:
    """Draw the share of targets found after each number of saccades."""
    axes = new_axes(10, 3.4)
    saccades = range(1, most_saccades + 1)
    rows = agents | {PEOPLE: people}
    for name, style in styles_of(rows).items():
        shares = [rows[name][f"found_by_saccade.{n}"].value for n in saccades]
        axes.plot(saccades, np.array(shares, float), marker="o", markersize=4, **style)
    axes.set(ylim=(0, 1.02), xticks=saccades, xlabel="Saccades", ylabel="Targets found")
    show_percentages(axes)
    text = "At each saccade, the share found among the trials that allowed so many."
    return Section("How soon does it find the target?", text, [[with_legend([axes])]])


def next_fixations(examples: Sequence[tuple]) -> Section:
    """Draw each example: an image, a scanpath that ends on the fixation to predict, and each model's map by name."""
    rows = []
    for image, xy, maps in examples:
        small = scale_to_fit(image, EXAMPLE_SIZE)
        points = xy * small.shape[1] / image.shape[1]
        row = []
        for name, values in maps.items():
            brightness = np.sqrt(values / (values.max() or 1))
            heat = heat_colors(cv2.resize(brightness, size_of(small)))
            picture = cv2.addWeighted(small, 0.4, heat, 0.7, 0)
            draw_scanpath(picture, points[:-1])
            draw_ring(picture, points[-1], 14, _GREEN)
            row.append(Picture(name, image_url(picture)))
        rows.append(row)
    text = (
        "A person's scanpath so far, which ends at the yellow ring, over each prediction. Brighter is likelier. The "
        "green ring is where the person looked next."
    )
    return Section("Where does it expect the next fixation?", text, rows)

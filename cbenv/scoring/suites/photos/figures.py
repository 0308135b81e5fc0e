"""The pictures in the reports of suites that have people's scanpaths."""

from collections.abc import Mapping, Sequence

import cv2
import numpy as np

from ....core import Array, Display
from ....rendering.embedding import image_url
from ....rendering.marks import draw_ring, draw_scanpath, heat_colors
from ....vision.images import Placement, scale_to_fit, size_of
from ...engine.results import PEOPLE
from ...engine.suite import Picture, Section, TrialsByAgent
from ...report.curves import plot_grid, show_percentages, styles_of, with_legend
from ...report.examples import EXAMPLE_SIZE
from .scores import Viewed

_GREEN = (60, 255, 140)
_TALLEST_SHARE = 0.4
_BIN_EDGES = {
    "Saccade amplitude (degrees)": range(25),
    "Fixation duration (ms)": range(0, 801, 50),
}


def saccades_and_fixations(trials: TrialsByAgent, stimuli: Sequence[Viewed]) -> Section:
    """Draw histograms of saccade amplitudes and fixation durations, for each agent and for people."""
    paths = {}
    for agent in trials:
        paths[agent] = [(stimuli[index], played.scanpath) for index, played in trials[agent]]
    paths[PEOPLE] = [(viewed, path) for viewed in stimuli for path in viewed.scanpaths]

    grid = plot_grid(len(_BIN_EDGES))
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


def predictions(image: Array, xy: Array, maps: Mapping[str, Array]) -> list[Picture]:
    """Draw each map over an image, under a scanpath whose last fixation is the one to predict. Keys are captions."""
    small = scale_to_fit(image, EXAMPLE_SIZE)
    points = xy * small.shape[1] / image.shape[1]
    row = []
    for caption, values in maps.items():
        shares = (values - values.min()) / (np.ptp(values) or 1)
        heat = heat_colors(cv2.resize(np.sqrt(shares), size_of(small)))
        picture = cv2.addWeighted(small, 0.4, heat, 0.7, 0)
        if len(points) > 1:
            draw_scanpath(picture, points[:-1])
        draw_ring(picture, points[-1], 14, _GREEN)
        row.append(Picture(caption, image_url(picture)))
    return row

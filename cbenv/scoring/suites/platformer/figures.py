"""The pictures in the platformer suite's report."""

import numpy as np
from matplotlib.figure import Figure

from ....platformer.physics import VARIANTS, VIEW
from ...engine.suite import Picture, Scores, ScoresByRow, Section, TrialsByAgent
from ...report.figures import COLORS, new_axes, plot_url
from .scores import FINDINGS, Finding, Ratios
from .stage import CLASSES

_GAZE_CELL_PX = 8


def ratios_by_class(reference: Scores, scores: ScoresByRow, trials: TrialsByAgent) -> Section:
    rows = [[_bars("Goal relevance ratio, on the omniscient pilot's play", reference, None)]]
    for name in trials:
        attention = Ratios(trials[name].table, "attention")
        rows.append([_bars(f"Attention ratio of {name}", scores[name], attention)])
    text = (
        "The attention ratio is the share of an object's time in view during which gaze is near it. The goal relevance "
        "ratio is its mean relevance over that time. Under each class is what Tanner (2018) found in people, and "
        "whether the agent's gaze shows it. Whiskers are 95% intervals over levels."
    )
    return Section("Does it look at what people look at?", text, rows)


def _bars(caption: str, scores: Scores, attention: Ratios | None) -> Picture:
    """A panel for each class of objects, with a bar for each variant."""
    figure = Figure(figsize=(11.5, 2.7), layout="constrained")
    panels = figure.subplots(1, len(CLASSES), sharey=bool(attention))
    prefix = "attention" if attention else "relevance"
    for axes, tag in zip(panels, CLASSES, strict=True):
        estimates = np.array([scores[f"{prefix}_ratio.{tag}.{variant}"][:3] for variant in VARIANTS], float)
        values, lows, highs = np.nan_to_num(estimates.T)
        bars = axes.bar(list(VARIANTS), values, color=COLORS)
        axes.vlines(list(VARIANTS), lows, highs, color="#1f2630", linewidth=1)
        axes.set_title(tag.replace("_", " "), fontsize=10)
        axes.set_xticks([])
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
    for axes in panels:  # Only now, since this stops a shared axis from growing.
        axes.set_ylim(bottom=0)

    for finding in FINDINGS:
        claim = f"People: {finding.claim}".replace(" looks", "\nlooks").replace(" at ", " at\n")
        verdict, color = _verdict(finding, attention) if attention else ("", "black")
        panels[CLASSES.index(finding.tag)].set_xlabel(claim + verdict, fontsize=8.5, color=color)
    panels[0].set_ylabel("Share of time in view" if attention else "Rels")
    figure.legend(
        bars,
        VARIANTS,
        loc="outside upper center",
        ncols=len(VARIANTS),
        frameon=False,
        fontsize=9,
    )
    return Picture(caption, plot_url(panels[0]), wide=True)


def _verdict(finding: Finding, attention: Ratios) -> tuple[str, str]:
    """A line of text, and its color."""
    if finding.is_clear(attention.by_level):
        return "\n✓ clear", "#1b7837"
    if finding.holds(attention.pooled()):
        return "\nshown, but not clear", "#8a6d00"
    return "\n✗ not shown", "#b2182b"


def gaze_on_screen(trials: TrialsByAgent) -> Section:
    width, height = VIEW
    pictures = []
    for name in trials:
        time_ms = np.zeros((height // _GAZE_CELL_PX, width // _GAZE_CELL_PX))
        for _, played in trials[name]:
            columns, rows = (played.scanpath.xy // _GAZE_CELL_PX).astype(int).T
            np.add.at(time_ms, (rows, columns), played.scanpath.duration_ms)
        axes = new_axes(3.6, 2.8)
        axes.imshow(
            np.sqrt(time_ms),
            extent=(0, width, height, 0),
            cmap="inferno",
            vmin=0,
        )
        axes.axvline(width / 2, color="white", linewidth=1, linestyle="--")
        axes.set_axis_off()
        pictures.append(Picture(name, plot_url(axes)))
    text = "Brighter is longer. The player is on the dashed line, and people looked mostly to the right of that."
    return Section("Where on the screen does it look?", text, [pictures])

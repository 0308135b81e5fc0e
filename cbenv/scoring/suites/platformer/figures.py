"""The pictures in the platformer suite's report."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ....platformer.physics import VARIANTS, VIEW
from ...engine.suite import Picture, Scores, Section, Trials
from ...report.figures import COLORS, new_axes, plot_url
from .scores import FINDINGS, LevelTable
from .stage import CLASSES

_CLEAR, _SHOWN, _NOT_SHOWN = ("✓ clear", "#1b7837"), ("shown, but not clear", "#8a6d00"), ("✗ not shown", "#b2182b")
_GAZE_CELL = 8


def ratios_by_class(reference: Scores, scores: Mapping[str, Scores], attention: Mapping[str, LevelTable]) -> Section:
    rows = [
        [Picture("Goal relevance ratio, on the omniscient pilot's play", _bars(reference, "relevance", None), True)]
    ]
    rows += [
        [Picture(f"Attention ratio of {name}", _bars(scores[name], "attention", table), True)]
        for name, table in attention.items()
    ]
    text = (
        "The attention ratio is the share of an object's time in view during which gaze is near it. The goal relevance "
        "ratio is its mean relevance over that time. Under each class is what Tanner (2018) found in people, and "
        "whether the agent's gaze shows it. Whiskers are 95% intervals over levels."
    )
    return Section("Does it look at what people look at?", text, rows)


def _bars(scores: Scores, kind: str, attention: LevelTable | None) -> str:
    figure = Figure(figsize=(11.5, 2.7), layout="constrained")
    findings = {finding.tag: finding for finding in FINDINGS}
    panels = figure.subplots(1, len(CLASSES), sharey=attention is not None)
    for axes, tag in zip(panels, CLASSES, strict=True):
        for place, (variant, color) in enumerate(zip(VARIANTS, COLORS, strict=False)):
            value, low, high, _ = scores[f"{kind}_ratio.{tag}.{variant}"]
            axes.bar(place, value or 0, color=color, label=variant if tag == CLASSES[0] else None)
            axes.vlines(place, low or 0, high or 0, color="#1f2630", linewidth=1)
        axes.set_title(tag.replace("_", " "), fontsize=10)
        axes.set_xticks([])
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
        if tag in findings:
            claim = f"People: {findings[tag].claim}".replace(" looks", "\nlooks").replace(" at ", " at\n")
            if attention is None:
                axes.set_xlabel(claim, fontsize=8.5)
            else:
                verdict = _SHOWN if findings[tag].holds(attention.ratios()) else _NOT_SHOWN
                text, color = _CLEAR if findings[tag].is_clear(attention.by_level()) else verdict
                axes.set_xlabel(f"{claim}\n{text}", fontsize=8.5, color=color)
    for axes in panels:
        axes.set_ylim(bottom=0)
    panels[0].set_ylabel("Rels" if attention is None else "Share of time in view")
    figure.legend(loc="outside upper center", ncols=len(VARIANTS), frameon=False, fontsize=9)
    return plot_url(panels[0])


def gaze_on_screen(trials: Mapping[str, Trials]) -> Section:
    pictures = []
    for name, played in trials.items():
        time_ms = np.zeros((VIEW[1] // _GAZE_CELL, VIEW[0] // _GAZE_CELL))
        for _, (_, scanpath, _) in played():
            columns, rows = (scanpath.xy // _GAZE_CELL).astype(int).T
            np.add.at(time_ms, (rows, columns), scanpath.duration_ms)
        axes = new_axes(3.6, 2.8)
        axes.imshow(np.sqrt(time_ms), extent=(0, VIEW[0], VIEW[1], 0), cmap="inferno", vmin=0)
        axes.axvline(VIEW[0] / 2, color="white", linewidth=1, linestyle="--")
        axes.set_axis_off()
        pictures.append(Picture(name, plot_url(axes)))
    text = "Brighter is longer. The player is on the dashed line, and people looked mostly to the right of that."
    return Section("Where on the screen does it look?", text, [pictures])

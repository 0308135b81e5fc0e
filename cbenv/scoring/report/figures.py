"""Plots and images as text that a report can embed."""

import base64
import io
from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from ..engine.suite import Played, Trials

COLORS = ("#2166ac", "#d6604d", "#1b9e77", "#8e6bb8", "#e6a100", "#5c6670", "#c2579a", "#2aa5c4")
GUIDE = "#9aa3ad"
EXAMPLE_SIZE = (512, 384)

_EXAMPLES = 4


def first_runs(trials: Mapping[str, Trials], stages: int) -> dict[int, dict[str, Played]]:
    """Each agent's first trial on a few evenly spaced stages, by the stage's index."""
    runs: dict[int, dict[str, Played]] = {int(index): {} for index in np.linspace(0, stages - 1, _EXAMPLES)}
    for agent, played in trials.items():
        for index, trial in played():
            if index in runs:
                runs[index].setdefault(agent, trial)
    return runs


def line_styles() -> Iterator[dict[str, Any]]:
    """Once the colors run out, they come again with dashes."""
    return cycle({"color": color, "linestyle": dashes} for dashes in ("-", "--", ":") for color in COLORS)


def new_axes(width_in: float, height_in: float) -> Axes:
    axes = Figure(figsize=(width_in, height_in), layout="constrained").add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def literal(text: str) -> str:
    """A user's text, which matplotlib must not read as math, nor hide from a legend for its underscore."""
    return " " + text.replace("$", r"\$")


def plot_url(axes: Axes) -> str:
    figure = axes.figure
    assert isinstance(figure, Figure)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=160)
    return _data_url("png", buffer)


def image_url(image: np.ndarray) -> str:
    buffer = io.BytesIO()
    Image.fromarray(image).save(buffer, "JPEG", quality=88)
    return _data_url("jpeg", buffer)


def _data_url(kind: str, buffer: io.BytesIO) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"

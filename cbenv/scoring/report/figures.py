"""Plots and images as text that a report can embed."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...rendering.embedding import figure_url

COLORS = ("#2166ac", "#d6604d", "#1b9e77", "#8e6bb8", "#e6a100", "#5c6670", "#c2579a", "#2aa5c4")
GUIDE = "#9aa3ad"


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
    return figure_url(axes.figure)

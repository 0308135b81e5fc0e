"""What the plots of every report share: colors, axes, labels, and embedding in a page."""

from collections.abc import Iterator
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...rendering.embedding import figure_url

COLORS = ("#2166ac", "#d6604d", "#1b9e77", "#8e6bb8", "#e6a100", "#5c6670", "#c2579a", "#2aa5c4")
GUIDE = "#9aa3ad"
"""The color of lines that only guide the eye."""


def line_styles() -> Iterator[dict]:
    """Yield a style for each line. Once the colors run out, they come again with dashes."""
    for dashes in cycle(["-", "--", ":"]):
        for color in COLORS:
            yield {"color": color, "linestyle": dashes}


def new_axes(width_in: float, height_in: float) -> Axes:
    """Make a figure with one plot."""
    figure = Figure((width_in, height_in), layout="constrained")
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def literal(text: str) -> str:
    """Escape a user's text, so that matplotlib neither reads it as math nor hides it for a leading underscore."""
    return " " + text.replace("$", r"\$")


def plot_url(axes: Axes) -> str:
    """Return the whole figure that holds these axes, as a data URL."""
    return figure_url(axes.figure)

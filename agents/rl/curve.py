"""The learning curve."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from cbenv.files.atomic import atomic_path

Curve = Sequence[Mapping[str, float]]
"""A row for each update in which episodes ended, with their means."""

TITLES = {
    "reward": "Reward of an episode",
    "length": "Actions in an episode",
    "is_success": "Share that succeed",
    "damage": "Hits taken in a level",
}


def draw_curves(curves: Mapping[str, Curve], title: str, path: Path) -> None:
    """A panel for each measure, and a line for each run."""
    first = next((curve[0] for curve in curves.values() if curve), {})
    measures = ["reward", "length", "damage" if "damage" in first else "is_success"]
    figure = Figure(figsize=(10, 3), layout="constrained")
    for axes, measure in zip(figure.subplots(1, len(measures)), measures, strict=True):
        for name, curve in curves.items():
            axes.plot([row["steps"] for row in curve], [row[measure] for row in curve], ".-", markersize=2, label=name)
        axes.set(xlabel="Training steps", ylabel=TITLES[measure], xlim=0)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.spines[["top", "right"]].set_visible(False)
    if len(curves) > 1:
        figure.axes[0].legend(frameon=False)
    figure.suptitle(title)
    with atomic_path(path) as partial:
        figure.savefig(partial, dpi=110)

"""The learning curve."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from cbenv.files.atomic import atomic_path

Curve = Sequence[Mapping[str, float]]
"""A row for each update in which episodes began, with their means."""

TITLES = {
    "reward": "Reward of an episode",
    "length": "Actions in an episode",
    "is_success": "Share that succeed",
    "damage": "Damage in a level",
}


class EpisodesByUpdate:
    """An episode counts for the update in which it began, once all that began then have ended.

    The first episodes to end are the short ones, which in a search are the successes.
    """

    def __init__(self, envs: int):
        self._begun_in = np.zeros(envs, int)
        self._ended: dict[int, list[dict[str, float]]] = {}
        self._steps: list[int] = []
        """Of training, at the end of each update."""
        self._rows_given = 0

    @property
    def is_waiting(self) -> bool:
        return self._rows_given < len(self._steps)

    def add(self, infos: Sequence[Mapping[str, Any]]) -> None:
        for index, info in enumerate(infos):
            if "episode" in info:
                ending = {key: info[key] for key in ("is_success", "damage") if key in info}
                episode = {"reward": info["episode"]["r"], "length": info["episode"]["l"], **ending}
                self._ended.setdefault(int(self._begun_in[index]), []).append(episode)
                self._begun_in[index] = len(self._steps)

    def end_update(self, steps: int) -> None:
        self._steps.append(steps)

    def whole_rows(self) -> Iterator[dict[str, float]]:
        """Each is given once."""
        while self._rows_given < self._begun_in.min():
            if episodes := self._ended.pop(self._rows_given, None):
                means = {key: float(np.mean([episode[key] for episode in episodes])) for key in episodes[0]}
                yield {"steps": self._steps[self._rows_given], "episodes": len(episodes), **means}
            self._rows_given += 1


def draw_curves(curves: Mapping[str, Curve], title: str, path: Path, rounds: Curve = ()) -> None:
    """A panel for each measure, and a line for each run. `rounds` are those of fitting to people."""
    first = next((curve[0] for curve in curves.values() if curve), {})
    ending = [key for key in ("damage", "is_success") if key in first][:1]
    measures = [] if rounds and not first else ["reward", "length", *ending]
    count = bool(rounds) + len(measures)
    figure = Figure(figsize=(1 + 3 * count, 3), layout="constrained")
    panels = list(figure.subplots(1, count, squeeze=False)[0])
    if rounds:
        axes, shown = panels.pop(0), [row["fixations"] for row in rounds]
        for key, name in (("fitted_bits", "fitted"), ("held_out_bits", "held out")):
            axes.plot(shown, [row[key] for row in rounds], ".-", label=name)
        axes.set(xlabel="People's fixations shown", ylabel="Bits a fixation over uniform", xlim=0)
        axes.legend(frameon=False)
    for axes, measure in zip(panels, measures, strict=True):
        for name, curve in curves.items():
            axes.plot([row["steps"] for row in curve], [row[measure] for row in curve], ".-", markersize=2, label=name)
        axes.set(xlabel="Training steps", ylabel=TITLES[measure], xlim=0)
    for axes in figure.axes:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.spines[["top", "right"]].set_visible(False)
    if len(curves) > 1:
        panels[0].legend(frameon=False)
    figure.suptitle(title)
    with atomic_path(path) as partial:
        figure.savefig(partial, dpi=110)

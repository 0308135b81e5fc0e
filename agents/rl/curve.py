"""The learning curve: counting its episodes, and drawing it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from cbenv.files.atomic import atomic_path

Curve = list[dict[str, float]]
"""A row for each update in which episodes began, with their means."""

TITLES = {
    "reward": "Reward of an episode",
    "length": "Actions in an episode",
    "damage": "Damage in a level",
    "is_success": "Share that succeed",
}


class EpisodesByUpdate:
    """Counts an episode for the update in which it began, once all that began then have ended.

    Counting by when they end would mislead: the first to end are the short ones, which in a search are the successes.
    """

    def __init__(self, envs: int):
        self._begun_in = [0] * envs
        self._ended: dict[int, Curve] = defaultdict(list)
        self._steps: list[int] = []
        """The steps of training at the end of each update."""
        self._rows_given = 0

    @property
    def is_waiting(self) -> bool:
        return self._rows_given < len(self._steps)

    def add(self, infos: Sequence[dict]) -> None:
        for index, info in enumerate(infos):
            if "episode" in info:
                episode = {"reward": info["episode"]["r"], "length": info["episode"]["l"]}
                for key in ("is_success", "damage"):
                    if key in info:
                        episode[key] = info[key]
                self._ended[self._begun_in[index]].append(episode)
                self._begun_in[index] = len(self._steps)

    def end_update(self, steps: int) -> None:
        self._steps.append(steps)

    def whole_rows(self) -> Iterator[dict[str, float]]:
        """Yield the rows whose episodes have all ended since the last call."""
        while self._rows_given < min(self._begun_in):
            episodes = self._ended.pop(self._rows_given, None)
            if episodes:
                row: dict = {
                    "steps": self._steps[self._rows_given],
                    "episodes": len(episodes),
                }
                for key in episodes[0]:
                    row[key] = float(np.mean(_column(episodes, key)))
                yield row
            self._rows_given += 1


def draw_curves(
    training: Curve,
    tests: Curve,
    rounds: Curve,
    title: str,
    path: Path,
) -> None:
    """Draw a panel for each measure, in training and on the test scenes. `rounds` are those of fitting to people."""
    rows = training or tests
    measures = [] if rounds else ["reward", "length"]
    if rows:
        measures = [key for key in TITLES if key in rows[0]][:3]
    count = len(measures) + 1 if rounds else len(measures)
    figure = Figure(figsize=(1 + 3 * count, 3), layout="constrained")
    figure.suptitle(title)
    panels = list(figure.subplots(1, count, squeeze=False)[0])

    if rounds:
        axes = panels.pop(0)
        for key, name in (("fitted_bits", "fitted"), ("held_out_bits", "held out")):
            axes.plot(_column(rounds, "fixations"), _column(rounds, key), ".-", label=name)
        axes.set(xlabel="People's fixations shown", ylabel="Bits a fixation over uniform", xlim=0)
        axes.legend(frameon=False)

    for axes, measure in zip(panels, measures, strict=True):
        for name, curve in (("training", training), ("test scenes", tests)):
            axes.plot(
                _column(curve, "steps"),
                _column(curve, measure),
                ".-",
                markersize=2,
                label=name,
            )
        axes.set(xlabel="Training steps", ylabel=TITLES[measure], xlim=0)
    if tests:
        panels[0].legend(frameon=False)

    for axes in figure.axes:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.spines[["top", "right"]].set_visible(False)
    with atomic_path(path) as partial:
        figure.savefig(partial, dpi=110)


def _column(rows: Curve, key: str) -> list[float]:
    return [row[key] for row in rows]

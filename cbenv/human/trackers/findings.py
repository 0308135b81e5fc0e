"""Fixations as a reader finds them, before an eye is chosen and they are put in pixels."""

from array import array
from collections import Counter
from collections.abc import Hashable
from typing import Any, NamedTuple, Self

import numpy as np

from ...core import Array

X, Y, START, DURATION, LINE = range(5)
"""The columns of a group's rows. What the file leaves out is NaN. A start below 0 is before the stimulus appeared."""

OUTSIDE_TRIALS = "Fixations outside any trial or stimulus"
FIND_FIXATIONS = "export fixations, or find them with a package such as pymovements"


class Label(NamedTuple):
    """Whose fixations a group holds, and on what. A name that the file leaves out is empty."""

    subject: str
    stimulus: str
    trial: str
    showing: Hashable
    """Tells apart the trials that share the three names."""
    eye: str = ""


Groups = dict[Label, Array]


class Findings:
    """What a reader found in a file. It extends `rows_of` a label by each fixation, and then returns it `finished`."""

    may_hide_showings = False
    """Whether one label may cover several showings, which only their times or their order tell apart."""
    positions = "pixels"
    """Or "shares" of the stimulus; or "unstated", if they may be either; or "maybe degrees"."""
    relative_to = ""
    """As in `GazeTable`."""

    def __init__(self, dialect: str, *details: str):
        self.dialect = dialect
        self.details = list(details)
        self.notes: list[str] = []
        self.dropped = Counter[str]()
        self.groups: Groups = {}
        self._rows: dict[Label, array] = {}

    def rows_of(self, label: Label) -> array:
        """Return a group's rows, end to end. An array takes eight bytes a number, which matters in a large file."""
        return self._rows.setdefault(label, array("d"))

    def finished(self) -> Self:
        """Fill `groups` with the rows that have a position."""
        for label, values in self._rows.items():
            rows = np.reshape(values, (-1, 5))
            placed = rows[np.isfinite(rows[:, :2]).all(axis=1)]
            self.dropped["Rows with no position"] += len(rows) - len(placed)
            if placed.size:
                self.groups[label] = placed
        self._rows.clear()
        return self


def all_rows(groups: dict[Any, Array]) -> Array:
    return np.concatenate(list(groups.values()))


def earliest(rows: Array) -> float:
    """Return the first start among the rows, or NaN if any has none."""
    return rows[:, START].min()

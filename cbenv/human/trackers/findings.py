"""Fixations as a reader finds them, before an eye is chosen and they are put in pixels."""

from array import array
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

X, Y, START, DURATION, LINE = range(5)
"""The columns of a group's rows. What the file leaves out is NaN. A start below 0 is before the stimulus appeared."""

NO_POSITION = "Rows with no position"
OUTSIDE_TRIALS = "Fixations outside any trial or stimulus"
FIND_FIXATIONS = "export fixations, or find them with a package such as pymovements"


class Label(NamedTuple):
    subject: str
    stimulus: str
    trial: str
    showing: Hashable = 0
    """Tells apart the trials that share the three names."""
    eye: str = ""


Groups = dict[Label, np.ndarray]


@dataclass
class Findings:
    dialect: str
    details: list[str] = field(default_factory=list)
    """The columns and units that were read."""
    notes: list[str] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)
    groups: Groups = field(default_factory=dict)
    may_hide_showings: bool = False
    """Whether one label may cover several showings, which only their times or their order tell apart."""
    positions: str = "pixels"
    """Or "shares" of the stimulus; or "unstated", if they may be either; or "maybe degrees"."""


class Collector:
    """Keeps rows in eight bytes a number."""

    def __init__(self, findings: Findings):
        self._findings, self._rows = findings, dict[Label, array]()

    def rows_of(self, label: Label) -> array:
        return self._rows.setdefault(label, array("d"))

    def add(self, label: Label, x: float, y: float, start: float, duration: float, line: int = 0) -> None:
        self.rows_of(label).extend((x, y, start, duration, line))

    def finish(self) -> Findings:
        for label, values in self._rows.items():
            rows = np.frombuffer(values).reshape(-1, 5)
            placed = np.isfinite(rows[:, X]) & np.isfinite(rows[:, Y])
            self._findings.dropped[NO_POSITION] += len(rows) - int(placed.sum())
            if placed.any():
                self._findings.groups[label] = rows if placed.all() else rows[placed]
        return self._findings

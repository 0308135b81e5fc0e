"""A benchmark's numbers, as a file and as a table."""

import json
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from ...core.version import __version__
from ..bootstrap import Estimate
from .outputs import FORMAT
from .suite import Metric, Scores

_PACKAGES = ("gymnasium", "numpy", "numba", "scipy")


class Cell(NamedTuple):
    value: str
    interval: str


@dataclass(frozen=True)
class Results:
    suite: str
    agents: dict[str, Scores]
    """For each agent, each metric's `value`, `low` and `high`."""
    baselines: dict[str, Scores]
    human: Scores
    conditions: dict[str, dict[str, Any]]
    """Each agent's environment and its arguments."""
    settings: dict[str, dict[str, Any]]
    """Each agent's own parameters."""
    parameters: dict[str, Any]
    notes: list[str]
    metrics: Mapping[str, Metric]
    headline_conditions: Sequence[str]
    plan: str
    folder: Path

    def to_json(self) -> str:
        import cv2

        versions = {"cbenv": __version__, "python": platform.python_version(), "opencv": cv2.__version__}
        document = {
            "format": FORMAT,
            "suite": self.suite,
            "agents": {name: _plain(scores) for name, scores in self.agents.items()},
            "baselines": {name: _plain(scores) for name, scores in self.baselines.items()},
            "human": _plain(self.human),
            "conditions": self.conditions,
            "settings": self.settings,
            "parameters": self.parameters,
            "versions": versions | {name: version(name) for name in _PACKAGES},
            "notes": self.notes,
            "plan": self.plan,
        }
        # A user's settings may hold infinity or NaN, which JSON has no numbers for.
        strict = json.loads(json.dumps(document, default=str), parse_constant=str)
        return json.dumps(strict, indent=2) + "\n"

    def rows(self) -> list[tuple[str, list[Cell]]]:
        """The baselines, the agents, and then the people."""
        rows = [(f"{name} (baseline)", scores) for name, scores in self.baselines.items()]
        rows += [(name, scores) for name, scores in self.agents.items() if name not in self.baselines]
        rows += [("people", self.human)] if self.human else []
        return [(name, [_cell(scores.get(key), m) for key, m in self.metrics.items()]) for name, scores in rows]

    def __str__(self) -> str:
        lines = [["", *(metric.title for metric in self.metrics.values())]]
        for name, cells in self.rows():
            lines += [[name, *(cell.value for cell in cells)], ["", *(cell.interval for cell in cells)]]
        first, *others = (max(map(len, column)) for column in zip(*lines, strict=True))
        text = ["  ".join([line[0].ljust(first), *map(str.rjust, line[1:], others)]).rstrip() for line in lines]
        return "\n".join([text[0], "-" * len(text[0]), *text[1:]])


def _plain(scores: Scores) -> dict[str, dict[str, Any]]:
    return {
        name: {key: entry for key, entry in estimate._asdict().items() if entry is not None or key == "value"}
        for name, estimate in scores.items()
    }


def _cell(estimate: Estimate | None, metric: Metric) -> Cell:
    if estimate is None or estimate.value is None:
        return Cell("-", "")
    show = metric.template.format
    if estimate.viewer_range:
        return Cell(show(estimate.value), " to ".join(map(show, estimate.viewer_range)))
    return Cell(show(estimate.value), "" if estimate.low is None else f"[{show(estimate.low)}, {show(estimate.high)}]")

"""A benchmark's numbers, as a file and as a table."""

import json
import os
import platform
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cv2

from ...core.version import __version__
from ...files.privacy import without_folders
from ...playing.environments import is_same
from ..ranges import differences
from .groups import RANDOM, Group
from .outputs import FORMAT
from .suite import Conditions, Metric, Scores
from .table import Block, Row, cells, show_settings, text_table

PEOPLE = "people"

_PATH_IN_TEXT = re.compile(r"""(?<![^\s'"(=])(?:/|[A-Za-z]:\\)[^\s'"]+""")
_PACKAGES = ("gymnasium", "numpy", "numba", "scipy")


@dataclass
class Results:
    """What `cbenv.bench` gives. Printed, it is the table of scores."""

    suite: str
    agents: dict[str, Scores]
    """For each agent, each metric's `value`, `low` and `high`."""
    baselines: dict[str, Scores]
    human: Scores
    seeds: dict[str, dict[str, Scores]]
    """For each row of several training seeds, each seed's scores."""
    groups: list[Group]
    """The agents that played under the same rules with the same eye, and their baseline. The first has the suite's."""
    conditions: dict[str, Conditions]
    """Each agent's environment and its arguments."""
    settings: dict[str, dict[str, Any]]
    """Each agent's parameters."""
    parameters: dict[str, Any]
    trained_on_test: dict[str, str]
    """A warning for each agent or seed that trained on the scored stimuli. It is shown wherever its scores are."""
    notes: list[str]
    metrics: Mapping[str, Metric]
    plan: str
    folder: Path
    _html = ""

    @cached_property
    def differences(self) -> dict[str, Scores]:
        """Each agent's scores less those of its group's baseline, paired by scene."""
        gaps = {}
        for group in self.groups:
            baseline = self.baselines[group.baseline]
            for name in group.agents:
                if name != group.baseline:
                    gaps[name] = differences(self.agents[name], baseline, self.metrics)
        return gaps

    def to_json(self) -> str:
        document = {"format": FORMAT} | vars(self)
        for name in ("folder", "_html"):
            document.pop(name, None)
        for name in ("agents", "baselines", "human", "seeds", "differences", "metrics"):
            document[name] = _plain(getattr(self, name))
        document["groups"] = list(map(asdict, self.groups))
        versions = {"cbenv": __version__, "python": platform.python_version(), "opencv": cv2.__version__}
        document["versions"] = versions | {name: version(name) for name in _PACKAGES}

        text = json.dumps(document, default=lambda value: text_without_folders(str(value)))
        # A user's settings may hold infinity or NaN, which JSON has no numbers for.
        return json.dumps(json.loads(text, parse_constant=str), indent=2) + "\n"

    def blocks(self) -> list[Block]:
        """The table: each group's baselines and agents, then the other baselines, and then the people."""
        blocks = []
        shown = []
        for group in self.groups:
            rows = list(map(self._row, group.rows))
            blocks.append(Block(self.heading(group), rows))
            shown += group.rows
        others = [self._row(name) for name in self.baselines if name not in shown]
        if self.human:
            comparable = {}
            for key, metric in self.metrics.items():
                if metric.is_like_peoples and key in self.human:
                    comparable[key] = self.human[key]
            others.append((PEOPLE, cells(comparable, self.metrics)))
        if others:
            blocks.append(Block("", others))
        return blocks

    def _row(self, name: str) -> Row:
        if name in self.baselines:
            return f"{name} (baseline)", cells(self.baselines[name], self.metrics)
        return name, cells(self.agents[name], self.metrics)

    def level_blocks(self) -> list[Block]:
        """The table of the agents and the people at each level of each factor."""
        scores = dict(self.agents)
        if self.human:
            scores[PEOPLE] = self.human
        blocks = []
        for title, ending in self.parameters.get("levels", {}).items():
            metrics = {f"{key}.{ending}": metric for key, metric in self.metrics.items()}
            rows = [(name, cells(scores[name], metrics)) for name in scores]
            blocks.append(Block(title, rows))
        return blocks

    def difference_blocks(self) -> list[Block]:
        """The table of `differences`."""
        blocks = []
        for group in self.groups:
            rows = []
            for name, gaps in self.differences.items():
                if name in group.agents:
                    rows.append((name, cells(gaps, self.metrics, is_difference=True)))
            if rows:
                blocks.append(Block(self.heading(group), rows))
        return blocks

    def heading(self, group: Group) -> str:
        """Say how a group's rules and eye differ from those of the first group, which has the suite's."""
        parts = []
        if any(repr(other.rules) != repr(group.rules) for other in self.groups):
            distinct = _unlike(self._rules(group), self._rules(self.groups[0]))
            shown = show_settings(distinct) or "the suite's"
            parts.append(f"Rules {self.groups.index(group) + 1}: {shown}")
        if any(map(self.eye_of, self.groups)):
            parts.append("Eye: " + (self.eye_of(group) or "the suite's"))
        return ". ".join(parts)

    def _rules(self, group: Group) -> Conditions:
        return {"env": self.conditions[group.baseline]["env"]} | group.rules

    def eye_of(self, group: Group) -> str:
        """The eye settings in which a group differs from the first."""
        eye = _unlike(self.eyes(group.baseline), self.conditions[RANDOM])
        for key in self.eyes(RANDOM):
            if key not in self.conditions[group.baseline]:
                eye[key] = None
        return show_settings(eye)

    def eyes(self, name: str) -> Conditions:
        """An agent's conditions that are not its group's rules."""
        its_groups = (group for group in self.groups if name in group.rows)
        group = next(its_groups, self.groups[0])
        return _unlike(self.conditions[name], group.rules)

    def __str__(self) -> str:
        titles = [metric.title for metric in self.metrics.values()]
        table = text_table(titles, self.blocks() + self.level_blocks())
        return "\n".join([table, *self.trained_on_test.values()])

    def _repr_html_(self) -> str | None:
        return self._html or None

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def text_without_folders(text: str) -> str:
    """Cut short each absolute path in a sentence that is to be stored."""
    home = Path.home()
    if home.name:  # It may have spaces in it, at which the pattern would stop.
        text = text.replace(f"{home}{os.sep}", f"{home.anchor}~{os.sep}")
    return _PATH_IN_TEXT.sub(lambda found: without_folders(found[0]), text)


def _unlike(settings: Conditions, others: Conditions) -> Conditions:
    """The settings that the others lack, or have another value of."""
    unlike = {}
    for key, value in settings.items():
        if key not in others or not is_same(value, others[key]):
            unlike[key] = value
    return unlike


def _plain(scores: Any) -> dict[str, Any]:
    """Turn an estimate or a metric, or nested mappings of them, into what JSON stores."""
    if isinstance(scores, Mapping):
        return {name: _plain(scores[name]) for name in scores}
    return {key: number for key, number in scores._asdict().items() if number is not None or key == "value"}

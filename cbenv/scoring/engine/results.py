"""A benchmark's numbers, as a file and as a table."""

import json
import os
import platform
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...core.version import __version__
from ...files.privacy import without_folders
from ...playing.episode import is_same, unmet
from ..bootstrap import difference
from ..ranges import difference_in_range
from .groups import Group
from .outputs import FORMAT
from .suite import Metric, Scores
from .table import Block, Row, cell, show_settings, text_table

PEOPLE = "people"
NOT_HELD_OUT = "that it is scored on, so its scores are not held out."
"""How the note ends that an agent trained on the scored stimuli. Stored results are read by it, so it cannot change."""

_UNEQUAL_EYES = (
    "Agents with unequal eye settings do not make a fair ranking, since a sharper or quicker eye can outweigh a better "
    "policy. cbenv scorecard gives every agent the same eye."
)
_PATH_IN_TEXT = re.compile(r"""(?<![^\s'"(=])(?:/|[A-Za-z]:\\)[^\s'"]+""")
_PACKAGES = ("gymnasium", "numpy", "numba", "scipy")


@dataclass(frozen=True)
class Results:
    suite: str
    agents: dict[str, Scores]
    """For each agent, each metric's `value`, `low` and `high`."""
    baselines: dict[str, Scores]
    human: Scores
    groups: list[Group]
    """The agents that played under the same rules with the same eye, and their baseline. The first has the suite's."""
    conditions: dict[str, dict[str, Any]]
    """Each agent's environment and its arguments."""
    settings: dict[str, dict[str, Any]]
    """Each agent's own parameters."""
    parameters: dict[str, Any]
    notes: list[str]
    metrics: Mapping[str, Metric]
    plan: str
    folder: Path
    seeds: dict[str, dict[str, Scores]] = field(default_factory=dict)
    """For each row of several training seeds, each one's own scores."""
    _html: str = field(default="", repr=False, compare=False)

    def __post_init__(self) -> None:
        eyes = {self._eye_of(group) for group in self.groups if group.agents}
        if len(eyes) > 1 and _UNEQUAL_EYES not in self.notes:
            self.notes.insert(0, _UNEQUAL_EYES)

    @cached_property
    def differences(self) -> dict[str, Scores]:
        """Each agent's scores less those of its group's baseline, paired by scene."""
        return {
            name: {
                key: difference_in_range(difference(self.agents[name][key], baseline[key]), key, metric.template)
                for key, metric in self.metrics.items()
                if key in baseline
            }
            for group in self.groups
            for baseline in [self.baselines[group.baseline]]
            for name in group.agents
            if name != group.baseline
        }

    def to_json(self) -> str:
        import cv2

        versions = {"cbenv": __version__, "python": platform.python_version(), "opencv": cv2.__version__}
        document = {
            "format": FORMAT,
            "suite": self.suite,
            "agents": {name: _plain(scores) for name, scores in self.agents.items()},
            "baselines": {name: _plain(scores) for name, scores in self.baselines.items()},
            "human": _plain(self.human),
            "seeds": {name: {seed: _plain(own) for seed, own in each.items()} for name, each in self.seeds.items()},
            "groups": list(map(asdict, self.groups)),
            "differences": {name: _plain(scores) for name, scores in self.differences.items()},
            "metrics": {key: metric._asdict() for key, metric in self.metrics.items()},
            "conditions": self.conditions,
            "settings": self.settings,
            "parameters": self.parameters,
            "versions": versions | {name: version(name) for name in _PACKAGES},
            "notes": self.notes,
            "plan": self.plan,
        }
        # A user's settings may hold infinity or NaN, which JSON has no numbers for.
        strict = json.loads(
            json.dumps(document, default=lambda value: text_without_folders(str(value))), parse_constant=str
        )
        return json.dumps(strict, indent=2) + "\n"

    def blocks(self) -> list[Block]:
        """Each group's baseline and agents, then the other baselines, and then the people."""
        blocks = [Block(self.heading(group), [self._row(name) for name in group.rows]) for group in self.groups]
        shown = {name for group in self.groups for name in group.rows}
        others = [self._row(name) for name in self.baselines if name not in shown]
        if self.human:
            cells = [cell(self.human.get(key) if m.is_like_peoples else None, m) for key, m in self.metrics.items()]
            others.append((PEOPLE, cells))
        return [*blocks, Block("", others)] if others else blocks

    def rows(self) -> list[Row]:
        return [row for block in self.blocks() for row in block.rows]

    def difference_blocks(self) -> list[Block]:
        def row(name: str) -> Row:
            return name, [cell(self.differences[name].get(key), metric, True) for key, metric in self.metrics.items()]

        rows = ([row(name) for name in group.agents if name in self.differences] for group in self.groups)
        return [Block(self.heading(group), own) for group, own in zip(self.groups, rows, strict=True) if own]

    def heading(self, group: Group) -> str:
        """The rules in which the groups differ, and how this one's eye differs from the first's."""
        eye = self._eye_of(group) or "the suite's"
        has_other_eyes = any(map(self._eye_of, self.groups))
        return ". ".join(filter(None, [self._own_rules(group), f"Eye: {eye}" if has_other_eyes else ""]))

    def _eye_of(self, group: Group) -> str:
        usual = self.conditions[self.groups[0].baseline]
        eye = self.eyes(group.baseline)
        eye |= {key: None for key in self.eyes(self.groups[0].baseline) if key not in self.conditions[group.baseline]}
        return show_settings({key: value for key, value in eye.items() if not is_same(value, usual.get(key))})

    def _own_rules(self, group: Group) -> str:
        if all(repr(other.rules) == repr(group.rules) for other in self.groups):
            return ""
        env = self.conditions[group.baseline]["env"]
        alike = [
            other.rules
            for other in self.groups
            if other.rules.keys() == group.rules.keys() or self.conditions[other.baseline]["env"] == env
        ]
        differing = {
            key: value
            for key, value in group.rules.items()
            if any(key not in rules or not is_same(rules[key], value) for rules in alike)
        }
        task = [f"those of {env}"] if len(alike) < len(self.groups) or not differing else []
        return f"Rules {self.groups.index(group) + 1}: {', '.join(filter(None, [*task, show_settings(differing)]))}"

    def eyes(self, name: str) -> dict[str, Any]:
        """An agent's conditions that are not its group's rules."""
        rules = next((group for group in self.groups if name in group.rows), self.groups[0]).rules
        return {
            key: value for key, value in self.conditions[name].items() if key not in rules or unmet({key: value}, rules)
        }

    def __str__(self) -> str:
        table = text_table([metric.title for metric in self.metrics.values()], [*self.blocks(), *self.level_blocks()])
        return "\n".join([table, *not_held_out(self.notes)])

    def _repr_html_(self) -> str | None:
        return self._html or None

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def level_blocks(self) -> list[Block]:
        """The agents and the people at each level of each factor."""
        rows = self.agents | ({PEOPLE: self.human} if self.human else {})
        return [
            Block(
                title,
                [
                    (name, [cell(own.get(f"{key}.{ending}"), m) for key, m in self.metrics.items()])
                    for name, own in rows.items()
                ],
            )
            for title, ending in self.parameters.get("levels", {}).items()
        ]

    def _row(self, name: str) -> Row:
        label, scores = (
            (f"{name} (baseline)", self.baselines[name]) if name in self.baselines else (name, self.agents[name])
        )
        return label, [cell(scores.get(key), metric) for key, metric in self.metrics.items()]


def not_held_out(notes: Iterable[str]) -> list[str]:
    """The notes that an agent trained on the stimuli that it is scored on. They go wherever its scores are shown."""
    return [note for note in notes if note.endswith(NOT_HELD_OUT)]


def text_without_folders(text: str) -> str:
    """A sentence to store, with each absolute path in it cut short."""
    if Path.home().name:  # It may have spaces in it, at which the pattern would stop.
        text = text.replace(f"{Path.home()}{os.sep}", f"{Path.home().anchor}~{os.sep}")
    return _PATH_IN_TEXT.sub(lambda found: without_folders(found[0]), text)


def _plain(scores: Scores) -> dict[str, dict[str, Any]]:
    return {
        name: {key: entry for key, entry in estimate._asdict().items() if entry is not None or key == "value"}
        for name, estimate in scores.items()
    }

"""The card: its entries in their order, as a file and as tables."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from ..core import InputError
from ..files import migrate
from ..files.text import read_text
from ..scoring.bootstrap import Estimate
from ..scoring.engine.suite import Metric, Scores
from ..scoring.engine.table import Block, Cell, cell, text_table
from .protocol import PROTOCOL

FORMAT = 2
CARD = "scorecard.json"
LEADERBOARD = Path(__file__).with_name("leaderboard.json")

_MAX_BYTES = 50_000_000
_SHARE = Metric("", "{:.2f}", "")

Table = tuple[list[str], list[Block]]
"""The titles of the columns, and the rows."""


@dataclass(frozen=True)
class Standing:
    """One entry's figures. Each is an `Estimate`, whose value is None for a task that was not played."""

    track: str
    is_ranked: bool
    seeds: int
    skill: Estimate
    likeness: Estimate
    tasks: dict[str, Scores]
    """The skill on each task, by tier and on `real` stimuli."""
    rows: Scores
    steps: dict[str, int | None]
    """For each task, the most that a seed trained for, where its file records that."""
    notes: list[str]

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        return cls(
            str(plain["track"]),
            plain["is_ranked"] is True,
            int(plain["seeds"]),
            _estimate(plain["skill"]),
            _estimate(plain["likeness"]),
            {task: _estimates(columns) for task, columns in plain["tasks"].items()},
            _estimates(plain["rows"]),
            {task: None if count is None else int(count) for task, count in plain["steps"].items()},
            list(map(str, plain["notes"])),
        )


@dataclass(frozen=True)
class Scorecard:
    """What `cbenv.scorecard.score` gives. Printed, it is its entries' skill, and then the ranking.

    Each of its `entries` has `track`, `is_ranked`, `skill`, `likeness`, `tasks[TASK][TIER]`, `rows` and `steps`.
    """

    saved: dict[str, Any]
    """The contents of scorecard.json."""
    folder: Path
    shipped: dict[str, Standing] = field(default_factory=dict)
    """The entries of the leaderboard, if it has the card's protocol."""
    _summarize: Callable | None = field(default=None, repr=False, compare=False)

    @property
    def protocol(self) -> int:
        return int(self.saved["protocol"])

    @cached_property
    def entries(self) -> dict[str, Standing]:
        entries = migrate.scorecard_entries(self.saved)
        return {name: Standing.from_plain(plain) for name, plain in entries.items()}

    @cached_property
    def shown(self) -> dict[str, Standing]:
        """The card's own entries, and then the shipped ones that differ from those."""
        shown = dict(self.entries)
        for name, entry in self.shipped.items():
            if shown.setdefault(name, entry) != entry:
                shown[f"{name} (shipped)"] = entry
        return shown

    def ranking(self) -> dict[str, dict[str, Standing]]:
        """Sort the entries into their tracks, each by falling skill."""
        groups: dict[str, dict] = {}
        for name, entry in sorted(self.shown.items(), key=lambda item: -(item[1].skill.value or 0)):
            heading = f"Track: {entry.track}" if entry.is_ranked else "Not ranked"
            groups.setdefault(heading, {})[name] = entry
        return {heading: groups[heading] for heading in sorted(groups, key=_place_of)}

    def ranking_table(self) -> Table:
        rows = list(dict.fromkeys(row for entry in self.shown.values() for row in entry.rows))
        blocks = []
        for heading, entries in self.ranking().items():
            blocks.append(Block(heading, []))
            for name, entry in entries.items():
                figures = [entry.skill, entry.likeness, *map(entry.rows.get, rows)]
                blocks[-1].rows.append((name, [Cell(str(entry.seeds)), *map(_cell, figures)]))
        return ["seeds", "skill", "likeness", *rows], blocks

    def skill_table(self, entries: Mapping[str, Standing]) -> Table:
        """Lay out some entries' skill, with tasks as rows and tiers as columns."""
        tasks = [figures for entry in entries.values() for figures in entry.tasks.values()]
        columns = list(dict.fromkeys(column for figures in tasks for column in figures))
        blocks = []
        for name, entry in entries.items():
            blocks.append(Block(name, []))
            for task, figures in entry.tasks.items():
                steps = entry.steps.get(task)
                cells = [_cell(figures.get(column)) for column in columns]
                blocks[-1].rows.append((task, [*cells, Cell(f"{steps:,}" if steps else "-")]))
        return [*columns, "steps trained"], blocks

    def remarks(self, entries: Mapping[str, Standing]) -> list[str]:
        """Give what a reader must know of these entries."""
        remarks = []
        for name, entry in entries.items():
            remarks += [f"{name} {note}." for note in entry.notes]
            value, low, high, _ = entry.likeness
            if value and (low or 0) <= 0 <= (high or 0):
                remarks.append(f"The interval of {name}'s likeness includes 0, so it may be chance.")
        return remarks

    def to_json(self) -> str:
        return json.dumps(self.saved, indent=1) + "\n"

    def _repr_html_(self) -> str | None:
        return self._summarize(self) if self._summarize else None

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def __str__(self) -> str:
        parts = [
            "Skill, from 0 for the best blind agent to 1 for the oracle:",
            text_table(*self.skill_table(self.entries)),
            "Overall, and likeness to people with its rows:",
            text_table(*self.ranking_table()),
            f"Protocol {self.protocol}. Brackets give 95% intervals over seeds and scenes.",
        ]
        return "\n".join(["\n\n".join(parts), *self.remarks(self.entries), *self.saved["notes"]])


def read_card(path: Path) -> Scorecard:
    try:
        saved = json.loads(read_text(path, _MAX_BYTES))
        migrate.refuse_newer(path, saved["format"], FORMAT)
        card = Scorecard(saved, path.parent)
        if card.protocol > PROTOCOL:
            raise InputError(f"{path}: is a card of protocol {card.protocol}; upgrade cbenv")
        str(card)  # It reads every part.
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: is damaged, or is no scorecard; score its entries again") from None
    return card


def shipped_card() -> Scorecard:
    return read_card(LEADERBOARD)


def _place_of(heading: str) -> tuple:
    return not heading.startswith("Track"), not heading.endswith(("reward", "standard")), heading


def _cell(estimate: Estimate | None) -> Cell:
    return cell(estimate, _SHARE)


def _estimates(plain: dict[str, Any]) -> Scores:
    return {key: _estimate(figure) for key, figure in plain.items()}


def _estimate(plain: dict[str, Any]) -> Estimate:
    value, low, high = (None if plain[key] is None else float(plain[key]) for key in ("value", "low", "high"))
    return Estimate(value, low, high)

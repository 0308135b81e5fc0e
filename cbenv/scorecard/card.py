"""The card: its entries in their order, as a file and as tables."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..core import InputError
from ..core.version import __version__
from ..files.migrate import refuse_newer
from ..files.text import read_text
from ..scoring.bootstrap import Estimate
from ..scoring.engine.suite import Metric, Scores
from ..scoring.engine.table import Block, cell, text_table
from .measures import ROWS
from .protocol import PROTOCOL, TASKS
from .standing import OPEN, STANDARD, Standing, estimates, figures

FORMAT = 1
CARD, PAGE, FIGURE_PDF, FIGURE_SVG, TABLE_CSV, TABLE_TEX = FILES = tuple(
    f"scorecard.{kind}" for kind in ("json", "html", "pdf", "svg", "csv", "tex")
)
RANKED = "Standard track"
LEADERBOARD = Path(__file__).with_name("leaderboard.json")

Columns = Mapping[str, Callable[[Standing], Estimate | None]]
HEADLINES: Columns = {
    "skill": lambda entry: entry.skill,
    "likeness": lambda entry: entry.likeness,
    "gaze_likeness": lambda entry: entry.gaze_likeness,
}
SKILLS: Columns = {task: lambda entry, task=task: getattr(entry.tasks.get(task), "skill", None) for task in TASKS}
LIKENESSES: Columns = {key: lambda entry, key=key: getattr(entry.rows.get(key), "likeness", None) for key in ROWS}

_MAX_BYTES = 50_000_000
_SHARE = Metric("", "{:.2f}", "")


@dataclass(frozen=True)
class Scorecard:
    """What `cbenv.scorecard.score` gives. Printed, it is the ranking.

    Each of its `entries` has a `track`, `skill`, `likeness`, `gaze_likeness`, `tasks` and `rows`.
    """

    entries: dict[str, Standing]
    people: dict[str, Scores]
    """Their measures, for each row."""
    notes: list[str]
    plan: str
    folder: Path
    shipped: dict[str, Standing] = field(default_factory=dict)
    """The methods of the leaderboard."""
    _summarize: Callable | None = field(default=None, repr=False, compare=False)
    """Gives the card's HTML for a notebook."""

    @property
    def shown(self) -> dict[str, Standing]:
        """The card's own entries, and then the shipped ones that differ from those."""
        others = {name: entry for name, entry in self.shipped.items() if not _is_same(entry, self.entries.get(name))}
        return self.entries | {f"{name} (shipped)" if name in self.entries else name: others[name] for name in others}

    def ranking(self) -> dict[str, dict[str, Standing]]:
        """Under each heading, by falling skill."""
        ordered = sorted(self.shown.items(), key=lambda item: -(item[1].skill.value or 0))
        groups = {
            RANKED: {name: entry for name, entry in ordered if entry.track == STANDARD and not entry.partial},
            "Open track": {name: entry for name, entry in ordered if entry.track == OPEN and not entry.partial},
            "Partial, and not ranked": {name: entry for name, entry in self.shown.items() if entry.partial},
        }
        return {heading: members for heading, members in groups.items() if members}

    def blocks(self, columns: Columns) -> list[Block]:
        return [
            Block(
                heading,
                [(name, [cell(of(entry), _SHARE) for of in columns.values()]) for name, entry in group.items()],
            )
            for heading, group in self.ranking().items()
        ]

    def marks(self, name: str) -> str:
        """What must follow a name in a ranking."""
        entry = self.shown[name]
        marks = ["over budget"] * bool(entry.over_budget) + ["open"] * (entry.partial and entry.track == OPEN)
        return f" ({', '.join(marks)})" if marks else ""

    def remarks(self, standings: Mapping[str, Standing]) -> list[str]:
        """What a reader must know of these entries."""
        names = dict[str, list[str]]()
        for name, entry in standings.items():
            notes = [*entry.notes, *(["learned from people's gaze"] if entry.learned_from_people else [])]
            for reason in dict.fromkeys(task.cannot_play for task in entry.tasks.values() if task.cannot_play):
                tasks = ", ".join(key for key, task in entry.tasks.items() if task.cannot_play == reason)
                notes.append(f"cannot play {tasks}, which counts as 0: {reason}")
            for note in notes:
                names.setdefault(note, []).append(name)
        return [f"{'Each of ' * (len(members) > 1)}{', '.join(members)} {note}." for note, members in names.items()]

    def to_json(self) -> str:
        document = {
            "format": FORMAT,
            "protocol": PROTOCOL,
            "cbenv": __version__,
            "entries": {name: entry.to_plain() for name, entry in self.entries.items()},
            "people": {key: figures(scores) for key, scores in self.people.items()},
            "notes": self.notes,
            "plan": self.plan,
        }
        return json.dumps(document, indent=1) + "\n"

    def _repr_html_(self) -> str | None:
        return self._summarize(self) if self._summarize else None

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def __str__(self) -> str:
        columns = {**HEADLINES, **SKILLS}
        blocks = [
            Block(title, [(n + self.marks(n), cells) for n, cells in rows]) for title, rows in self.blocks(columns)
        ]
        table = text_table(list(columns), blocks)
        legend = f"Protocol {PROTOCOL}. Brackets give 95% intervals over seeds and scenes."
        return "\n".join([table, "", legend, *self.remarks(self.entries), *self.notes])


def find_card(entry: Any) -> Path | None:
    """If an entry is a saved card, or its folder."""
    if isinstance(entry, Scorecard):
        return entry.folder / CARD
    if not isinstance(entry, str | os.PathLike):
        return None
    path = Path(entry).expanduser()
    if path.suffix.lower() == ".json" and "=" not in path.name:
        return path
    has_models = os.path.isdir(path) and any(path.glob("*/*/model.zip"))  # noqa: PTH112
    return path / CARD if os.path.isfile(path / CARD) and not has_models else None  # noqa: PTH113


def read_card(path: Path) -> Scorecard:
    text = read_text(path, _MAX_BYTES)
    try:
        saved = json.loads(text)
        if int(saved["protocol"]) != PROTOCOL:
            raise InputError(
                f"{path}: is a card of protocol {saved['protocol']!s:.20}, and cannot be ranked under protocol "
                f"{PROTOCOL}; score its entries again with this cbenv"
            )
        refuse_newer(path, saved["format"], FORMAT)
        entries = {name: Standing.from_plain(entry) for name, entry in saved["entries"].items()}
        if any(not entry.partial and entry.tasks.keys() != TASKS.keys() for entry in entries.values()):
            raise ValueError("a whole entry lacks a task")
        people = {key: estimates(scores) for key, scores in saved["people"].items()}
        return Scorecard(entries, people, list(map(str, saved["notes"])), str(saved["plan"]), path.parent)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: is damaged, or is no scorecard; score its entries again") from None


def shipped_card() -> Scorecard:
    return read_card(LEADERBOARD)


def _is_same(one: Standing, other: Standing | None) -> bool:
    return other is not None and one.to_plain() == other.to_plain()

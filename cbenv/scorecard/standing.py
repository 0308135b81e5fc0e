"""One entry's numbers, as a card stores them."""

from dataclasses import dataclass, field
from typing import Any, Self

from ..scoring.bootstrap import Estimate
from ..scoring.engine.suite import Scores

STANDARD, OPEN = "standard", "open"


@dataclass(frozen=True)
class TaskStanding:
    skill: Estimate
    seeds: list[float]
    """Each one's skill."""
    cannot_play: str = ""
    """The reason, if so."""
    steps: int | None = None
    """The most that a seed trained for, where its file records that."""
    curves: list[list[tuple[float, float]]] = field(default_factory=list)
    """Each seed's mean return over its training steps."""


@dataclass(frozen=True)
class RowStanding:
    likeness: Estimate
    measures: Scores
    """What it was made from, as means over seeds. Empty if no seed did the task better than chance."""


@dataclass(frozen=True)
class Standing:
    track: str
    seeds: int
    skill: Estimate
    likeness: Estimate
    gaze_likeness: Estimate | None
    tasks: dict[str, TaskStanding]
    rows: dict[str, RowStanding]
    partial: bool
    """If so, it is not ranked."""
    over_budget: bool | None
    learned_from_people: bool | None
    """None where no file records it."""
    notes: list[str]

    def to_plain(self) -> dict[str, Any]:
        return vars(self) | {
            "skill": figure(self.skill),
            "likeness": figure(self.likeness),
            "gaze_likeness": self.gaze_likeness and figure(self.gaze_likeness),
            "tasks": {
                name: figure(task.skill) | {key: value for key, value in vars(task).items() if key != "skill"}
                for name, task in self.tasks.items()
            },
            "rows": {key: figure(row.likeness) | {"measures": figures(row.measures)} for key, row in self.rows.items()},
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        """Raises `KeyError`, `TypeError` or `ValueError` if it is damaged."""
        tasks = {
            name: TaskStanding(
                _estimate(task),
                [_share(seed) for seed in task["seeds"]],
                str(task["cannot_play"]),
                task["steps"] and int(task["steps"]),
                [[(float(steps), float(reward)) for steps, reward in curve] for curve in task["curves"]],
            )
            for name, task in dict(plain["tasks"]).items()
        }
        if plain["track"] not in (STANDARD, OPEN) or {len(task.seeds) for task in tasks.values()} != {plain["seeds"]}:
            raise ValueError("its track or its seeds")
        _share(plain["skill"]["value"])
        rows = {
            key: RowStanding(_estimate(row), estimates(row["measures"])) for key, row in dict(plain["rows"]).items()
        }
        return cls(
            plain["track"],
            plain["seeds"],
            _estimate(plain["skill"]),
            _estimate(plain["likeness"]),
            plain["gaze_likeness"] and _estimate(plain["gaze_likeness"]),
            tasks,
            rows,
            bool(plain["partial"]),
            plain["over_budget"],
            plain["learned_from_people"],
            list(map(str, plain["notes"])),
        )


def figure(estimate: Estimate) -> dict[str, Any]:
    values = zip(("value", "low", "high"), estimate[:3], strict=True)
    return {key: None if value is None else round(float(value), 6) + 0.0 for key, value in values}


def figures(scores: Scores) -> dict[str, Any]:
    return {key: figure(estimate) for key, estimate in scores.items()}


def estimates(plain: dict[str, Any]) -> Scores:
    return {key: _estimate(fields) for key, fields in dict(plain).items()}


def _estimate(plain: dict[str, Any]) -> Estimate:
    value, low, high = (None if plain[key] is None else float(plain[key]) for key in ("value", "low", "high"))
    return Estimate(value, low, high)


def _share(value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError(value)
    return float(value)

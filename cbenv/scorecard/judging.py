"""From the scores of an entry's trials to its part of the card."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..scoring.bootstrap import Estimate
from ..scoring.engine.results import Results
from ..scoring.engine.table import show_settings
from ..scoring.seeds import average, mean_over_seeds
from ..task.registry import TIERS
from .admission import Admission
from .experiments import LIKENESS, REAL, ROWS
from .protocol import TASKS, TRACKS, Task

Admissions = Mapping[Task, Mapping[str, Admission | None]]
"""For each task, each seed's. None stands for a seed with no policy."""
ResultsByCell = Mapping[tuple[Task, str], Results]
"""By the task and the column."""


def judge(
    name: str,
    admissions: Admissions,
    results: ResultsByCell,
    declared: str | None,
    shortfalls: Sequence[str],
) -> dict[str, Any]:
    """Give an entry as scorecard.json holds it. `shortfalls` say how the whole card departs from the protocol."""
    played = {cell: result for cell, result in results.items() if name in result.agents}

    def seeds(task: Task, column: str) -> list[Estimate]:
        result = played.get((task, column))
        if result is None:
            return [Estimate(None)]
        each = result.seeds.get(name, {name: result.agents[name]})
        return [scores[LIKENESS if column == LIKENESS else "skill"] for scores in each.values()]

    tasks = {}
    means = []
    for task in TASKS.values():
        tasks[task] = {column: _figure(mean_over_seeds(seeds(task, column))) for column in (*TIERS, REAL)}
        by_seed = zip(*(seeds(task, tier) for tier in TIERS), strict=True)
        means.append(mean_over_seeds(list(map(average, by_seed))))

    rows = {row.task: mean_over_seeds(seeds(row.task, LIKENESS)) for row in ROWS}
    has_data = all(row.has_its_data for row in ROWS)
    for row in ROWS:
        if row.has_its_data and rows[row.task].value is None:
            rows[row.task] = Estimate(0.0, 0.0, 0.0)

    steps = {}
    tracks = [declared] if declared else []
    for task, each in admissions.items():
        admitted = [seed for seed in each.values() if seed and seed.spec]
        steps[task] = max((seed.steps for seed in admitted if seed.steps is not None), default=None)
        tracks += [seed.track or declared or "designed" for seed in admitted]

    gaps = [*shortfalls, *_gaps(admissions)]
    reasons = [*gaps, *_advantages(name, admissions, played, steps)]
    notes = [f"is not ranked: {reason}" for reason in dict.fromkeys(reasons)]
    return {
        "track": max(tracks, key=TRACKS.index, default="designed"),
        "is_ranked": not reasons,
        "partial": bool(gaps),
        "seeds": max(map(len, admissions.values())),
        "skill": _figure(average(means)),
        "likeness": _figure(average(list(rows.values())) if has_data else Estimate(None)),
        "tasks": tasks,
        "rows": {task: _figure(row) for task, row in rows.items()},
        "steps": steps,
        "notes": [*notes, *_refusals(admissions)],
    }


def _gaps(admissions: Admissions) -> Iterator[str]:
    """Where some seeds play and others do not, the best could have been picked."""
    for task, seeds in admissions.items():
        absent = [seed for seed, admission in seeds.items() if not admission or not admission.spec]
        if 0 < len(absent) < len(seeds):
            yield f"{task} is missing seed {', '.join(absent)}"


def _advantages(name: str, admissions: Admissions, played: ResultsByCell, steps: Mapping) -> Iterator[str]:
    for (task, column), result in played.items():
        specs = [seed.spec for seed in admissions[task].values() if seed and seed.spec]
        if name not in result.groups[0].agents:
            eye = show_settings(specs[0].imposed["env_kwargs"])
            yield f"it needs another eye than the protocol's, or the game's state: {eye}"
        if any(spec.name in result.trained_on_test for spec in specs):
            yield f"it trained on stimuli of {task} ({column}) that it is scored on"
    for task, count in steps.items():
        if count and count > task.budget:
            yield f"it trained for {count:,} steps on {task}, over the budget of {task.budget:,}"


def _refusals(admissions: Admissions) -> list[str]:
    tasks: dict[str, dict] = {}
    for task, seeds in admissions.items():
        for admission in seeds.values():
            if admission and admission.refusal:
                tasks.setdefault(admission.refusal, {})[task] = None
    return [f"cannot play {', '.join(tasks[refusal])} ({refusal})" for refusal in tasks]


def _figure(estimate: Estimate) -> dict[str, float | None]:
    parts = zip(("value", "low", "high"), estimate[:3], strict=True)
    return {key: None if value is None else round(float(value), 6) + 0.0 for key, value in parts}

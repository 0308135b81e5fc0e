"""Paired differences between two rows of saved results."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from ..core.errors import InputError
from ..files.privacy import without_folders
from ..files.tables import read_table
from .bootstrap import Estimate, Resampled, difference
from .engine import outputs
from .engine.results import PEOPLE, not_held_out
from .engine.suite import Metric, Scores
from .engine.table import Block, cell, show_settings, text_table
from .ranges import difference_in_range, score_in_range
from .suites.flicker.scores import METRICS as FLICKER_METRICS
from .suites.flicker.scores import TrialTable

_FLICKER_SUITES = ("flicker", "cb-database", "flicker-gaze")
_FLICKER_NUMBERS = ("rt_s", "search_fixations", "fixation_ms", "reward")


@dataclass(frozen=True)
class Comparison:
    names: tuple[str, str]
    scores: tuple[Scores, Scores]
    metrics: dict[str, Metric]
    notes: list[str]

    @property
    def differences(self) -> Scores:
        return {
            key: difference_in_range(difference(self.scores[0][key], self.scores[1][key]), key, metric.template)
            for key, metric in self.metrics.items()
        }

    def __str__(self) -> str:
        labels = [f"{letter}: {name}" for letter, name in zip("AB", self.names, strict=True)]
        shown = [*zip(labels, self.scores, strict=True), ("A - B", self.differences)]
        rows = [
            (name, [cell(scores[key], metric, index == 2) for key, metric in self.metrics.items()])
            for index, (name, scores) in enumerate(shown)
        ]
        table = text_table([metric.title for metric in self.metrics.values()], [Block("", rows)])
        return "\n".join([table, "", *self.notes])


def compare(results: Path, one: str, other: str) -> Comparison:
    """`results` is a benchmark's folder, or its results.json."""
    folder = results.parent if results.name == outputs.RESULTS else results
    saved = outputs.read_results(folder / outputs.RESULTS)
    rows = ({PEOPLE: saved["human"]} if saved["human"] else {}) | saved["baselines"] | saved["agents"]
    one, other = (name if name in rows else without_folders(name) for name in (one, other))
    for name in (one, other):
        if name not in rows:
            raise InputError(f"{folder}: has no row {name!r}; choose from {', '.join(map(repr, rows))}")
    first, second = (_scores(folder, saved, name, rows[name]) for name in (one, other))
    metrics = {key: Metric(**fields) for key, fields in saved.get("metrics", {}).items()}
    metrics = metrics or {key: FLICKER_METRICS.get(key, Metric(key, "{:.2f}", "")) for key in first if "." not in key}
    for scores in (first, second):  # Earlier releases stored intervals that leave the range.
        scores |= {key: score_in_range(scores[key], key, metrics[key].template) for key in metrics if key in scores}
    shared = {
        key: metric
        for key, metric in metrics.items()
        if key in first and key in second and (metric.is_like_peoples or PEOPLE not in (one, other))
    }
    if not shared:
        raise InputError(f"{folder}: {one!r} and {other!r} have no metric in common; choose other rows")
    notes = _interval_notes(first, second, shared)
    if seeded := [f"{len(saved['seeds'][name])} of {name}" for name in (one, other) if name in saved.get("seeds", {})]:
        notes.append(f"They are also over the training seeds: {' and '.join(seeded)}.")
    is_unpaired = any(
        own[key].low is not None and not isinstance(own[key], Resampled) for own in (first, second) for key in shared
    )
    if is_unpaired and not (folder / outputs.RESAMPLES).exists():
        notes.append(
            f"The folder has no {outputs.RESAMPLES}, so some intervals are missing; a new benchmark writes it."
        )
    seeds = [seed for name in (one, other) for seed in saved.get("seeds", {}).get(name, [name])]
    openings = tuple(f"{seed} trained on " for seed in seeds)
    notes += [note for note in not_held_out(saved.get("notes", [])) if note.startswith(openings)]
    return Comparison((one, other), (first, second), shared, notes + _unequal_conditions(saved, one, other))


def _interval_notes(first: Scores, second: Scores, metrics: dict[str, Metric]) -> list[str]:
    known = [key for key in metrics if first[key].value is not None and second[key].value is not None]
    bare = [metrics[key].title for key in known if difference(first[key], second[key]).low is None]
    notes = ["Brackets give 95% intervals."] * any(
        own[key].low is not None for own in (first, second) for key in metrics
    )
    if len(bare) < len(known):
        notes = ["Brackets give 95% intervals. Those of A - B resample the same scenes for both."]
    if bare:
        notes.append(
            f"A - B has no interval for {', '.join(bare)}, whose scores were not resampled over the same scenes."
        )
    return notes


def _scores(folder: Path, saved: dict[str, Any], name: str, row: dict[str, Any]) -> Scores:
    scores = {key: Estimate(**fields) for key, fields in row.items()}
    if (folder / outputs.RESAMPLES).exists():
        kept = outputs.read_resamples(folder / outputs.RESAMPLES)
        resampled = {key: Resampled.of(row[key]["value"], *kept[name, key]) for key in row if (name, key) in kept}
        return scores | {key: own.within(*_saved_interval(row[key])) for key, own in resampled.items()}
    if saved["suite"] in _FLICKER_SUITES and name in saved["agents"]:
        return scores | _flicker_scores(folder / outputs.TRIALS, name, saved["suite"] == "cb-database")
    return scores


def _saved_interval(fields: dict[str, float]) -> tuple[float, float]:
    return fields.get("low", -math.inf), fields.get("high", math.inf)


def _flicker_scores(path: Path, agent: str, has_versions: bool) -> Scores:
    """Release 0.1 kept no resamples, but its flicker trials hold all that their scores need."""
    columns = ("agent", "stimulus", "outcome", "has_change", "first_saccade_hit", *_FLICKER_NUMBERS)
    rows = [row for row in read_table(path, dict.fromkeys(columns, ()), columns) if row.text("agent") == agent]
    places = {name: index for index, name in enumerate(dict.fromkeys(row.text("stimulus") for row in rows))}
    stages: Any = [
        SimpleNamespace(name=name, scene=name.partition("_")[0] if has_versions else name) for name in places
    ]

    def trials() -> Iterator[Any]:
        for row in rows:
            flags = {key: row.text(key).lower() == "true" for key in ("has_change", "first_saccade_hit")}
            measures = {"outcome": row.text("outcome"), **flags, **{key: row.number(key) for key in _FLICKER_NUMBERS}}
            yield places[row.text("stimulus")], SimpleNamespace(measures=measures)

    return TrialTable(trials, stages).scores() if rows else {}


def _unequal_conditions(saved: dict[str, Any], *names: str) -> list[str]:
    if not all(name in saved["conditions"] for name in names):
        return []
    first, second = (saved["conditions"][name] for name in names)
    keys = [
        key for key in first | second if first.get(key) != second.get(key) and key not in ("wrappers", "scored_map")
    ]
    if not keys:
        return []
    shown = " against ".join(show_settings({key: given.get(key) for key in keys}) for given in (first, second))
    return [f"They played under different rules or with different eyes ({shown}), so this is no fair comparison."]

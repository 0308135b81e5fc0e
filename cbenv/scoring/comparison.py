"""Paired differences between two rows of saved results."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..core import InputError
from ..files.migrate import Record
from ..files.privacy import without_folders
from ..files.tables import read_table
from .bootstrap import Estimate, Resampled
from .engine import outputs
from .engine.results import PEOPLE
from .engine.suite import Metric, Scores, table_of
from .engine.table import Block, cells, show_settings, text_table
from .ranges import differences, score_in_range
from .suites.flicker import scores as flicker


@dataclass(frozen=True)
class Comparison:
    """Two rows, A and B, and A less B. Printed, it is a table."""

    names: tuple[str, str]
    scores: tuple[Scores, Scores]
    differences: Scores
    metrics: dict[str, Metric]
    notes: list[str]

    def __str__(self) -> str:
        rows = [
            (f"A: {self.names[0]}", cells(self.scores[0], self.metrics)),
            (f"B: {self.names[1]}", cells(self.scores[1], self.metrics)),
            ("A - B", cells(self.differences, self.metrics, is_difference=True)),
        ]
        titles = [metric.title for metric in self.metrics.values()]
        table = text_table(titles, [Block("", rows)])
        return "\n".join([table, "", *self.notes])


def compare(results: Path, one: str, other: str) -> Comparison:
    """Compare two rows of a benchmark. `results` is its folder, or its results.json."""
    folder = results.parent if results.name == outputs.RESULTS else results
    saved = outputs.read_results(folder / outputs.RESULTS)
    one, first = _read_row(folder, saved, one)
    other, second = _read_row(folder, saved, other)

    metrics = {key: Metric(**fields) for key, fields in saved.get("metrics", {}).items()}
    if not metrics:  # Release 0.1 stored none.
        for key in first:
            if "." not in key:
                metrics[key] = flicker.METRICS.get(key, Metric(key, "{:.2f}", ""))
    shared = {}
    for key, metric in metrics.items():
        if key in first and key in second and (metric.is_like_peoples or PEOPLE not in (one, other)):
            shared[key] = metric
            for scores in (first, second):  # Earlier releases stored intervals that leave the range.
                scores[key] = score_in_range(scores[key], key, metric.template)
    if not shared:
        raise InputError(f"{folder}: {one!r} and {other!r} have no metric in common; choose other rows")

    gaps = differences(first, second, shared)
    notes = [*_interval_notes(gaps, shared, first, second), *_notes(saved, one, other)]
    return Comparison((one, other), (first, second), gaps, shared, notes)


def _read_row(folder: Path, saved: Record, name: str) -> tuple[str, Scores]:
    """A row's stored name, and its scores with any resamples that can be found."""
    rows = saved["baselines"] | saved["agents"]
    if saved["human"]:
        rows = {PEOPLE: saved["human"]} | rows
    if name not in rows:
        name = without_folders(name)
    if name not in rows:
        raise InputError(f"{folder}: has no row {name!r}; choose from {', '.join(map(repr, rows))}")

    scores = {key: Estimate(**fields) for key, fields in rows[name].items()}
    path = folder / outputs.RESAMPLES
    if path.exists():
        resamples = outputs.read_resamples(path, name)
        for key in scores.keys() & resamples.keys():
            fields = rows[name][key]
            interval = fields.get("low", -math.inf), fields.get("high", math.inf)
            scores[key] = Resampled.of(fields["value"], *resamples[key]).within(*interval)
    elif saved["suite"] in ("flicker", "cb-database", "flicker-gaze") and name in saved["agents"]:
        scores |= _flicker_scores(folder / outputs.TRIALS, name, has_versions=saved["suite"] == "cb-database")
    return name, scores


def _flicker_scores(path: Path, agent: str, has_versions: bool) -> Scores:
    """Release 0.1 kept no resamples, but its flicker trials hold all that their scores need."""
    flags = ["has_change", "first_saccade_hit"]
    numbers = ["rt_s", "search_fixations", "fixation_ms", "reward"]
    columns = ["agent", "stimulus", "outcome", *flags, *numbers]
    trials = []
    for row in read_table(path, dict.fromkeys(columns, ()), columns):
        if row.text("agent") == agent:
            measures: Record = {key: row.number(key) for key in numbers}
            measures |= {key: row.text(key).lower() == "true" for key in flags}
            measures["outcome"] = row.text("outcome")
            pair = row.text("stimulus")
            trials.append((pair.partition("_")[0] if has_versions else pair, measures))
    return flicker.flicker_scores(table_of(trials)) if trials else {}


def _interval_notes(gaps: Scores, metrics: dict[str, Metric], *rows: Scores) -> Iterator[str]:
    if any(gap.low is not None for gap in gaps.values()):
        yield "Brackets give 95% intervals. Those of A - B resample the same scenes for both."
    elif any(scores[key].low is not None for scores in rows for key in gaps):
        yield "Brackets give 95% intervals."

    bare = []
    for key, gap in gaps.items():
        if gap.value is not None and gap.low is None:
            bare.append(metrics[key].title)
    if bare:
        yield f"A - B has no interval for {', '.join(bare)}, whose scores were not resampled over the same scenes."


def _notes(saved: Record, *names: str) -> Iterator[str]:
    """Notes on the rows' training seeds, and on whatever makes the comparison unfair."""
    seeds = saved.get("seeds", {})
    counts = [f"{len(seeds[name])} of {name}" for name in names if name in seeds]
    if counts:
        yield f"They are also over the training seeds: {' and '.join(counts)}."

    for name in names:
        for seed in seeds.get(name, [name]):
            if seed in saved["trained_on_test"]:
                yield saved["trained_on_test"][seed]

    first, second = map(saved["conditions"].get, names)
    if first and second:
        of_first = {}
        of_second = {}
        for key in first | second:
            if key not in ("wrappers", "scored_map") and first.get(key) != second.get(key):
                of_first[key] = first.get(key)
                of_second[key] = second.get(key)
        if of_first:
            shown = f"{show_settings(of_first)} against {show_settings(of_second)}"
            yield f"They played under different rules or with different eyes ({shown}), so this is no fair comparison."

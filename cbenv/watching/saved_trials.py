"""A finished benchmark's trials, with the suite that they were played in."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.names import canonical
from ..core.scanpath import Scanpath
from ..core.version import __version__
from ..files.tables import Row, read_table
from ..human.trackers.reading import Reading
from ..scoring.engine import outputs
from ..scoring.engine.suite import Played, Suite, SuiteOptions, stimuli_digest
from ..scoring.suites.lookup import open_suite

_NUMBERS = (
    "seed",
    "rt_s",
    "saccades_allowed",
    "found_at_saccade",
    "display_width",
    "display_height",
    "pixels_per_degree",
)
_FIXATION = ("x", "y", "start_ms", "duration_ms")

ByStimulus = dict[str, dict[str, list[Played]]]
"""For each stimulus, each agent's runs."""


def reopened_suite(saved: Mapping[str, Any], data: Path | None, source: str | None) -> Suite:
    """`data` and `source` take the place of those that the results record. Before release 0.3 they recorded none."""
    try:
        given = saved["parameters"]
        settings = {name: _as_given(name, value) for name, value in given.get("env", {}).items()}
        split = "all" if given.get("fitting") else given.get("split")
        reading = Reading.of({name: _as_given(name, value) for name, value in given.get("reading", {}).items()})
        data = data or (given.get("data") and Path(given["data"]))
        options, name = SuiteOptions(data, given.get("limit"), settings, split, (), reading), str(saved["suite"])
        source = source or str(given.get("source") or name)
    except (AttributeError, KeyError, TypeError):
        raise InputError(f"{outputs.RESULTS} is damaged; run the benchmark again") from None
    try:
        return open_suite(source, options)[1]
    except InputError as error:
        remedy = "give a task or data set of your own as --suite file.py:Class, or a folder that has moved as --data"
        raise InputError(f"the stimuli of {name} were not found ({str(error).partition(';')[0]}); {remedy}") from None


def has_changed(suite: Suite, saved: Mapping[str, Any]) -> bool:
    """Whether the suite is known not to be the one that was played. Another release's digests say nothing, and nor
    does one of an eye that JSON holds only in part.
    """
    given, versions = saved["parameters"], saved.get("versions")
    is_this_release = isinstance(versions, dict) and versions.get("cbenv") == __version__
    if not is_this_release or "stimuli_digest" not in given or given.get("env", {}).get("eye") not in (None, "human"):
        return False
    return bool(given["stimuli_digest"] != stimuli_digest(suite))


def read_trials(folder: Path, factors: Sequence[str] = ()) -> ByStimulus:
    for name in (outputs.FIXATIONS, outputs.TRIALS):
        if not (folder / name).is_file():
            raise InputError(f"{folder}: has no {name}, so no agent's trials; run the benchmark again with an agent")
    rows: dict[tuple[str, ...], list[list[float]]] = {}
    for row in _rows(folder / outputs.FIXATIONS, "subject", _FIXATION):
        fixation = [*map(row.number, _FIXATION[:2]), *map(row.optional_number, _FIXATION[2:])]
        rows.setdefault(_key(row, "subject"), []).append(fixation)
    trials: ByStimulus = {}
    for row in _rows(folder / outputs.TRIALS, "agent", (*_NUMBERS, "outcome", "has_change", "answer", *factors)):
        if (key := _key(row, "agent")) not in rows:
            raise row.error(f"this trial is not in {outputs.FIXATIONS}; run the benchmark again")
        measures: dict[str, Any] = {"outcome": row.text("outcome"), "has_change": row.text("has_change") != "False"}
        measures |= {name: value for name in _NUMBERS if not math.isnan(value := row.optional_number(name))}
        measures |= {"seed": int(row.number("seed")), "answer": row.text("answer")}
        measures["condition"] = ", ".join(f"{factor}={row.text(factor)}" for factor in factors)
        fixations = np.array(rows.pop(key))
        played = Played(measures, Scanpath(fixations[:, :2], fixations[:, 2], fixations[:, 3]))
        trials.setdefault(key[1], {}).setdefault(key[0], []).append(played)
    if rows:
        stray = f"the trial {next(iter(rows))} is not in {outputs.TRIALS}"
        raise InputError(f"{folder / outputs.FIXATIONS}: {stray}; run the benchmark again")
    return trials


def _rows(path: Path, who: str, columns: tuple[str, ...]) -> Any:
    return read_table(path, dict.fromkeys([who, "stimulus", "trial", *columns], ()), [who, "stimulus", "trial"])


def _key(row: Row, who: str) -> tuple[str, ...]:
    return row.text(who), canonical(row.text("stimulus")), canonical(row.text("trial"))


def _as_given(name: str, value: Any) -> Any:
    """JSON has no tuples, and holds an eye only as text. Which eye it was does not change the stimulus."""
    if name == "eye" and value:
        return "human"
    return tuple(value) if isinstance(value, list) else value

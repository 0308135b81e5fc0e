"""A finished benchmark's trials, with the suite that they were played in."""

import ast
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.eye import Eye
from ..core.names import canonical
from ..core.scanpath import Scanpath
from ..core.user_code import is_our_code
from ..files import migrate
from ..files.tables import Row, read_table
from ..human.trackers.reading import Reading
from ..scoring.engine import outputs
from ..scoring.engine.suite import Played, Suite, SuiteOptions, stimuli_digest
from ..scoring.suites.lookup import open_suite
from ..task.registry import ENVIRONMENTS

_NUMBERS = (
    "seed",
    "rt_s",
    "saccades_allowed",
    "found_at_saccade",
    "display_width",
    "display_height",
    "pixels_per_degree",
)
_SCORECARDS_SUITE = re.compile(r"cbenv\.scorecard\.suites:\w+")
_FIXATION = ("x", "y", "start_ms", "duration_ms")

ByStimulus = dict[str, dict[str, list[Played]]]
"""For each stimulus, each agent's runs."""


def reopened_suite(folder: Path, saved: Mapping[str, Any], data: Path | None, source: str | None) -> Suite:
    """The suite as it was played. No code that only the results name is run, and changed stimuli are refused.

    `data` and `source` take the place of those that the results record. Before release 0.3 they recorded none.
    """
    try:
        given = saved["parameters"]
        name = str(saved["suite"])
        stored = dict(given.get("env", {}))
        settings = {key: _as_given(value) for key, value in stored.items()}
        split = "all" if given.get("fitting") else given.get("split")
        reading = Reading.of({key: _as_given(value) for key, value in given.get("reading", {}).items()})
        data = data or (given.get("data") and _found_again(Path(given["data"]), folder))
        options = SuiteOptions(data, given.get("limit"), settings, split, (), reading)
        recorded = str(given.get("source") or migrate.task_id(name))
    except (AttributeError, KeyError, TypeError, ValueError, SyntaxError):
        raise InputError(f"{outputs.RESULTS} is damaged; run the benchmark again") from None
    if source is None and ":" in recorded and not _SCORECARDS_SUITE.fullmatch(recorded):
        raise InputError(
            f"{folder}: names the code {recorded!r}, which was not run; if you trust it, give it as --suite"
        )
    if "scenes" in settings or ".py:" in str(stored):
        raise InputError(
            f"{folder}: has settings that name code or scenes, and are not followed; use cbenv run --picture"
        )
    suite = _opened(name, source or recorded, options)
    if name == "cbenv/VisualSearch-v0":
        raise InputError(f"{folder}: was played on {name}, whose scenes differ from -v1's; run the benchmark again")
    if "stimuli_digest" not in given or given["stimuli_digest"] == stimuli_digest(suite):
        return suite
    if not (source or data or given.get("data")) and _is_generated(suite, saved):
        return suite
    # JSON does not tell a list from a tuple, and some digests do.
    lists = {key: value for key, value in stored.items() if isinstance(value, list)}
    as_lists = replace(options, env_kwargs=settings | lists)
    if lists and given["stimuli_digest"] == stimuli_digest(_opened(name, source or recorded, as_lists)):
        return suite
    raise InputError(
        f"{folder}: its task or stimuli have changed or moved since the benchmark; "
        "give those that were played as --data, or run the benchmark again"
    )


def _is_generated(suite: Suite, saved: Mapping[str, Any]) -> bool:
    """Whether our own code makes the stimuli. Those are the same in every release, though their digests are not."""
    tasks = {migrate.task_id(conditions.get("env")) for conditions in saved["conditions"].values()}
    names_a_file = any(Path(str(value)).suffix[1:].isalpha() for value in saved["parameters"].get("env", {}).values())
    return is_our_code(type(suite)) and tasks <= ENVIRONMENTS.keys() and not (suite._found_in or names_a_file)


def _opened(name: str, source: str, options: SuiteOptions) -> Suite:
    try:
        return open_suite(source, options)[1]
    except InputError as error:
        remedy = "give a task or data set of your own as --suite file.py:Class, or the stimuli's folder as --data"
        raise InputError(f"the stimuli of {name} were not found ({str(error).partition(';')[0]}); {remedy}") from None


def _found_again(data: Path, results: Path) -> Path | None:
    """Results hold the path from the folder that the benchmark ran in, or else only its last part."""
    places = (base / data for base in (Path.cwd(), *results.absolute().parents))
    return next((place for place in places if place.exists()), None)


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


def _as_given(value: Any) -> Any:
    """JSON has no tuples and no infinity, and release 0.3 stored an `Eye` as its `repr`."""
    if isinstance(value, str) and value.startswith("Eye("):
        return Eye(**{key: ast.literal_eval(part) for key, part in re.findall(r"(\w+)=([^,)]+)", value)})
    if value == "Infinity":
        return math.inf
    return tuple(value) if isinstance(value, list) else value

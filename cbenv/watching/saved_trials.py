"""A finished benchmark's trials, with the suite that they were played in."""

import ast
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core import Eye, InputError, Scanpath, canonical, noting
from ..files import migrate
from ..files.tables import Row, read_table
from ..human.trackers.reading import Reading
from ..scoring.engine import outputs
from ..scoring.engine.suite import Played, Suite, SuiteOptions
from ..scoring.suites.lookup import open_suite

_NUMBERS = ("rt_s", "saccades_allowed", "found_at_saccade", "display_width", "display_height", "pixels_per_degree")
_SCORECARDS_SUITE = re.compile(r"cbenv\.scorecard\.suites:\w+")

ByStimulus = dict[str, dict[str, list[Played]]]
"""For each stimulus, each agent's runs."""


def reopen_suite(folder: Path, saved: Mapping[str, Any], data: Path | None, source: str | None) -> Suite:
    """Open the suite as it was played. No code that only the results name is run.

    `data` and `source` take the place of those that the results record. Before release 0.3 they recorded none.
    """
    try:
        given = saved["parameters"]
        name = str(saved["suite"])
        recorded = str(given.get("source") or migrate.task_id(name))
        stored = given.get("env", {})
        settings = _as_given(stored)
        split = "all" if given.get("fitting") else given.get("split")
        reading = Reading.of(_as_given(given.get("reading", {})))
        if not data and given.get("data"):
            data = _found_again(Path(given["data"]), folder)
        options = SuiteOptions(data, given.get("limit"), settings, split, (), reading)
    except (AttributeError, KeyError, TypeError, ValueError, SyntaxError):
        raise InputError(f"{outputs.RESULTS} is damaged; run the benchmark again") from None

    if source is None and ":" in recorded and not _SCORECARDS_SUITE.fullmatch(recorded):
        raise InputError(f"{folder}: names the code {recorded!r}; if you trust it, give it as --suite")
    if "scenes" in settings or ".py:" in str(stored):
        raise InputError(f"{folder}: its settings name code or scenes, which are not followed; use cbenv run --picture")
    if name == "cbenv/VisualSearch-v0":
        raise InputError(f"{folder}: was played on {name}, whose scenes differ from -v1's; run the benchmark again")
    with noting("give a task or data set of your own as --suite file.py:Class, or the stimuli's folder as --data"):
        return open_suite(source or recorded, options)[1]


def check_stimuli(folder: Path, parameters: Mapping[str, Any], suite: Suite) -> bool:
    """Refuse stimuli that have changed since the benchmark. Give False if the results cannot tell.

    Releases 0.1 and 0.2 stored no digest of their stimuli, and 0.3 worked some out in another way.
    """
    if parameters.get("stimuli_digest") == suite._stimuli_digest():
        return True
    if "digest_version" in parameters:
        raise InputError(
            f"{folder}: its task or stimuli have changed or moved since the benchmark; "
            "give those that were played as --data, or run the benchmark again"
        )
    return False


def _found_again(data: Path, results: Path) -> Path | None:
    """Results hold the path from the folder that the benchmark ran in, or else only its last part."""
    for base in (Path.cwd(), *results.absolute().parents):
        if (base / data).exists():
            return base / data
    return None


def read_trials(folder: Path, factors: Sequence[str] = ()) -> ByStimulus:
    """Join the tables of trials and fixations. A row of one with no match in the other is refused."""
    fixations: dict[tuple[str, ...], list] = {}
    columns = ["x", "y", "start_ms", "duration_ms"]
    for key, row in _rows(folder / outputs.FIXATIONS, "subject", columns):
        position = [row.number("x"), row.number("y")]
        times = [row.optional_number("start_ms"), row.optional_number("duration_ms")]
        fixations.setdefault(key, []).append(position + times)

    trials: ByStimulus = {}
    columns = [*_NUMBERS, "seed", "outcome", "has_change", "answer", *factors]
    for key, row in _rows(folder / outputs.TRIALS, "agent", columns):
        if key not in fixations:
            raise row.error(f"this trial is not in {outputs.FIXATIONS}; run the benchmark again")
        measures: dict[str, Any] = {
            "seed": int(row.number("seed")),
            "outcome": row.text("outcome"),
            "has_change": row.text("has_change") != "False",
            "answer": row.text("answer"),
            "condition": ", ".join(f"{factor}={row.text(factor)}" for factor in factors),
        }
        for name in _NUMBERS:
            value = row.optional_number(name)
            if not math.isnan(value):
                measures[name] = value

        values = np.array(fixations.pop(key))
        scanpath = Scanpath(values[:, :2], values[:, 2], values[:, 3])
        agent, stimulus, _ = key
        runs = trials.setdefault(stimulus, {})
        runs.setdefault(agent, []).append(Played(measures, scanpath))

    if fixations:
        stray = f"the trial {next(iter(fixations))} is not in {outputs.TRIALS}"
        raise InputError(f"{folder / outputs.FIXATIONS}: {stray}; run the benchmark again")
    return trials


def _rows(path: Path, who: str, columns: list[str]) -> Iterator[tuple[tuple[str, ...], Row]]:
    """Yield each row of a table with its key: the agent, the stimulus and the trial."""
    if not path.is_file():
        raise InputError(f"{path.parent}: has no {path.name}, so no trials; run the benchmark again with an agent")
    required = [who, "stimulus", "trial"]
    for row in read_table(path, dict.fromkeys(required + columns, ()), required):
        stimulus = canonical(row.text("stimulus"))
        trial = canonical(row.text("trial"))
        yield (row.text(who), stimulus, trial), row


def _as_given(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Restore settings. JSON has no tuples and no infinity, and release 0.3 stored an `Eye` as its `repr`."""
    settings = dict(stored)
    for name, value in stored.items():
        if isinstance(value, list):
            settings[name] = tuple(value)
        elif value == "Infinity":
            settings[name] = math.inf
        elif isinstance(value, str) and value.startswith("Eye("):
            fields = re.findall(r"(\w+)=([^,)]+)", value)
            settings[name] = Eye(**{key: ast.literal_eval(text) for key, text in fields})
    return settings

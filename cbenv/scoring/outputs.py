"""The folder that a benchmark writes."""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count
from pathlib import Path
from typing import Any

from ..atomic import atomic_path
from ..errors import InputError
from .plan import Task
from .suite import Played

FORMAT = 1
JOURNAL, RESULTS, REPORT, TRIALS, FIXATIONS = FILES = (
    "journal.sqlite",
    "results.json",
    "report.html",
    "trials.csv",
    "fixations.csv",
)


def default_folder(suite: str, plan_id: str) -> Path:
    """results/SUITE, or the first of results/SUITE-2, -3, ... that holds no other benchmark."""
    folders = (Path("results", suite if number == 1 else f"{suite}-{number}") for number in count(1))
    return next(folder for folder in folders if not _holds_other_results(folder, plan_id))


def claim_folder(folder: Path, plan_id: str, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; give a folder as --out")
    if overwrite:
        for name in FILES:
            (folder / name).unlink(missing_ok=True)
    elif _holds_other_results(folder, plan_id):
        raise InputError(
            f"{folder}: holds results for other agents, data or settings; choose another --out, or pass --overwrite"
        )
    folder.mkdir(parents=True, exist_ok=True)


def _holds_other_results(folder: Path, plan_id: str) -> bool:
    if not (folder / RESULTS).exists():
        return not (folder / JOURNAL).exists() and any((folder / name).exists() for name in FILES)
    try:
        return json.loads((folder / RESULTS).read_bytes())["plan"] != plan_id
    except (ValueError, KeyError, TypeError):
        return True


def write_trials(path: Path, trials: Iterable[tuple[Task, Played]]) -> None:
    _write_csv(
        path,
        (
            {"agent": task.entrant.name, "stimulus": task.stage.name, "trial": task.run, "seed": task.seed}
            | played.measures
            for task, played in trials
        ),
    )


def write_fixations(path: Path, trials: Iterable[tuple[Task, Played]]) -> None:
    """In the same columns as a table of people's fixations, with the agent as the subject."""
    _write_csv(
        path,
        (
            {"subject": task.entrant.name, "stimulus": task.stage.name, "trial": task.run}
            | {"x": round(x, 3), "y": round(y, 3), "start_ms": start_ms, "duration_ms": duration_ms}
            for task, (_, scanpath) in trials
            for (x, y), start_ms, duration_ms in zip(
                scanpath.xy.tolist(), scanpath.start_ms.tolist(), scanpath.duration_ms.tolist(), strict=True
            )
        ),
    )


def _write_csv(path: Path, rows: Iterator[dict[str, Any]]) -> None:
    first = next(rows, None)
    if first is None:
        return
    with atomic_path(path) as partial, partial.open("w", newline="", encoding="utf-8", errors="replace") as file:
        writer = csv.writer(file)
        writer.writerow([*first, "format"])
        writer.writerows([*_inert(row.values()), FORMAT] for row in chain([first], rows))


def _inert(cells: Iterable[Any]) -> Sequence[Any]:
    """An apostrophe keeps a spreadsheet from running a user's text as a formula."""
    return [f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell for cell in cells]
